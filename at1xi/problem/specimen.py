"""Where a problem's base mesh comes from: a built-in shape, a file or a Netgen geometry."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..support import limits
from .schema import Section, choice, flag, is_list, key, pair, path, positive


class _Shape(Section):
    section = "mesh"
    size: float
    structured: bool

    def check_size(self, width: float, height: float, layers: float = 1) -> None:
        cells = 2 * layers * (width / self.size) * (height / self.size)
        if cells > limits.CELLS:
            self.refuse(
                "size",
                f"{self.size:g} gives about {cells:.2g} cells, past the limit of "
                f"{limits.CELLS:,}; use a larger size and let adapt.h_min refine",
            )
        if self.size > min(width, height):
            self.refuse("size", f"{self.size:g} is larger than the specimen; use a smaller size")


def _flag_or_length(given: Any) -> bool | float:
    return positive(given) if type(given) in (int, float, np.float64) else flag(given)


@dataclass(frozen=True)
class SlitSquare(_Shape):
    """A square with a zero-width slit from the middle of its top (or left) edge."""

    size: float = key(positive)
    side: float = key(positive, 1.0)
    slit_length: float | None = key(positive, None)
    slit_from: str = key(choice("top", "left"), "top")
    structured: bool = key(flag, False)
    thickness: float | None = key(positive, None)
    precracked: bool | float | None = key(_flag_or_length, None)
    extrude: float | None = key(positive, None)

    def check_together(self) -> None:
        self.check_size(self.side, self.side)
        if not 1e-4 * self.side <= self.depth <= (1 - 1e-4) * self.side:
            self.refuse("slit_length", f"must lie well between 0 and the side, {self.side:g}")

    @property
    def depth(self) -> float:
        return self.side / 2 if self.slit_length is None else self.slit_length


@dataclass(frozen=True)
class Rectangle(_Shape):
    """The rectangle from the origin to (width, height)."""

    size: float = key(positive)
    width: float = key(positive, 1.0)
    height: float = key(positive, 1.0)
    structured: bool = key(flag, False)
    thickness: float | None = key(positive, None)
    precracked: bool | float | None = key(_flag_or_length, None)
    extrude: float | None = key(positive, None)

    def check_together(self) -> None:
        self.check_size(self.width, self.height)


@dataclass(frozen=True)
class Box(_Shape):
    """The box from the origin to (width, height, depth)."""

    size: float = key(positive)
    width: float = key(positive, 1.0)
    height: float = key(positive, 1.0)
    depth: float = key(positive, 1.0)
    structured: bool = key(flag, False)
    precracked: bool | float | None = key(_flag_or_length, None)

    def check_together(self) -> None:
        self.check_size(self.width, self.height, 3 * max(self.depth / self.size, 1))


def _simple_polygon(given: Any) -> tuple[tuple[float, float], ...]:
    if not is_list(given) or not 3 <= len(given) <= 2000:
        raise InputError("must be 3 to 2,000 points, [[x0, y0], [x1, y1], ...]")
    corners = tuple(map(pair, given))
    starts = np.array([complex(*corner) for corner in corners])
    along = np.roll(starts, -1) - starts
    # Where each side's line is crossed by the others, in its own coordinates.
    with np.errstate(all="ignore"):
        a = (starts - starts[:, None]) / along[:, None]
        b = np.roll(a, -1, axis=1)
        at = a.real + (b.real - a.real) * a.imag / (a.imag - b.imag)
    apart = (np.subtract.outer(*[np.arange(len(starts))] * 2) + 1) % len(starts) > 2
    crosses = apart & (a.imag * b.imag <= 0) & (at >= 0) & (at <= 1)
    if len(set(corners)) < len(corners) or crosses.any() or not np.nan_to_num(a.imag).any():
        raise InputError("its sides must not touch or cross; give a notch some width")
    return corners


@dataclass(frozen=True)
class Polygon(_Shape):
    """A polygon. Its boundary n runs from corner n to the next, counting from 1."""

    size: float = key(positive)
    corners: Sequence[Sequence[float]] = key(_simple_polygon)
    thickness: float | None = key(positive, None)
    precracked: bool | float | None = key(_flag_or_length, None)
    extrude: float | None = key(positive, None)

    def check_together(self) -> None:
        self.check_size(*np.ptp(self.corners, axis=0))


GEOMETRY_FORMATS = (".geo", ".in2d", ".step")
_MESH_FORMATS = (".msh", ".inp", ".vol", ".xdmf", ".vtu", ".exo", ".med", ".xml", ".h5")
_ALSO_CALLED = dict.fromkeys((".e", ".g", ".ex2", ".exii", ".gen"), ".exo") | {".xmf": ".xdmf"}
_ALSO_CALLED |= dict.fromkeys((".stp", ".brep"), ".step") | {".pvtu": ".vtu"}


@dataclass(frozen=True)
class MeshFile(Section):
    """A mesh or geometry file. `size` caps the cell size where the file is still to be meshed.

    `facets` is the second file in which FEniCS keeps the boundaries' numbers.
    """

    section = "mesh"
    file: Path = key(path)
    size: float | None = key(positive, None)
    facets: Path | None = key(path, None)
    thickness: float | None = key(positive, None)
    precracked: bool | float | None = key(_flag_or_length, None)
    extrude: float | None = key(positive, None)

    def check_together(self) -> None:
        if self.format not in GEOMETRY_FORMATS + _MESH_FORMATS:
            self.refuse(
                "file",
                f"{self.file.name!r} is of no known kind; use Gmsh (.msh, .geo), Abaqus (.inp), "
                "Netgen (.vol, .vol.gz, .in2d), .step, .xdmf, .vtu, .pvtu, Exodus II (.exo, .e, "
                ".g), .med or DOLFIN (.xml, .xml.gz)",
            )
        if self.size is not None and self.format not in GEOMETRY_FORMATS:
            self.refuse("size", f"{self.file.name} is meshed already; remove size")
        if self.facets is not None and self.format not in (".xdmf", ".xml"):
            self.refuse("facets", "only an XDMF or DOLFIN mesh has a file of facets; remove it")

    @property
    def format(self) -> str:
        suffix = Path(re.sub(r"(\.vol|\.xml)\.gz$", r"\1", self.file.name.lower())).suffix
        return _ALSO_CALLED.get(suffix, suffix)

    def check_readable(self) -> None:
        if not os.path.isfile(self.file) or not os.access(self.file, os.R_OK):
            self.refuse("file", f"cannot read {self.file}; check the path")
        if self.file.stat().st_size == 0:
            self.refuse("file", f"{self.file} is empty; save the mesh again")
        if self.file.stat().st_size > limits.MESH_FILE_BYTES:
            self.refuse(
                "file",
                f"{self.file} is past the limit of {limits.MESH_FILE_BYTES // 2**30} GiB; "
                "use a coarser mesh and let adapt.h_min refine",
            )


def _geometry(given: Any) -> Any:
    if not hasattr(given, "GenerateMesh"):
        raise InputError(f"must be a Netgen geometry, not a {type(given).__name__}")
    return given


@dataclass(frozen=True)
class NetgenGeometry(Section):
    """A Netgen geometry (SplineGeometry, CSG2d, OCCGeometry) and a cell size."""

    section = "mesh"
    geometry: Any = key(_geometry)
    size: float | None = key(positive, None)
    thickness: float | None = key(positive, None)
    precracked: bool | float | None = key(_flag_or_length, None)
    extrude: float | None = key(positive, None)


SHAPES: dict[str, type[Section]] = {
    "slit_square": SlitSquare,
    "rectangle": Rectangle,
    "polygon": Polygon,
    "box": Box,
}
