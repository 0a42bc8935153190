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
from . import parameters
from .schema import Check, Section, choice, count, flag, is_list, key, pair, path, positive, real


class Shape(Section):
    """A built-in one. Without a `size`, `accuracy` chooses it."""

    section = "mesh"
    size: float | None

    @property
    def cell_size(self) -> float:
        assert self.size is not None
        return self.size

    @property
    def extent(self) -> Sequence[float]:
        raise NotImplementedError

    @property
    def is_drawn(self) -> bool:
        """Whether it has more than straight sides."""
        return any(getattr(self, name, None) for name in ("holes", "slits", "arcs"))

    def check_together(self) -> None:
        if self.is_drawn and getattr(self, "structured", False):
            self.refuse("structured", "a grid can have no holes or slits; remove it")
        if self.size is None:
            return
        width, height, *depth = self.extent
        layers = 3 * max(depth[0] / self.size, 1) if depth else 1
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
    given = parameters.as_number(given)
    return positive(given) if type(given) in (int, float, np.float64) else flag(given)


def _rows(given: Any, words: str, *checks: Check) -> tuple[tuple[float, ...], ...]:
    """A list of rows, each with a number for each of the checks."""
    if not is_list(given) or not all(is_list(row) and len(row) == len(checks) for row in given):
        raise InputError(f"must be a list of {words}")
    return tuple(tuple(check(x) for check, x in zip(checks, row, strict=True)) for row in given)


def _holes(given: Any) -> tuple[tuple[float, ...], ...]:
    return _rows(given, "[x, y, radius], such as [[0, 10, 2.5]]", real, real, positive)


def _arcs(given: Any) -> tuple[tuple[float, ...], ...]:
    return _rows(given, "[side, x, y], with a point that the side passes", count, real, real)


def _shifts(given: Any) -> tuple[tuple[float, ...], ...]:
    return _rows(given, "[x, y, dx, dy]", real, real, real, real)


def _slits(given: Any) -> tuple[tuple[tuple[float, ...], ...], ...]:
    words = "lines through two or more different points, [[[x0, y0], [x1, y1]], ...]"
    slits = tuple(_rows(slit, words, real, real) for slit in given) if is_list(given) else [()]
    if any(len(slit) < 2 or len(set(slit)) < len(slit) for slit in slits):
        raise InputError(f"must be a list of {words}")
    return tuple(slits)


@dataclass(frozen=True)
class SlitSquare(Shape):
    """A square with a zero-width slit from the middle of its top (or left) edge."""

    size: float | None = key(positive, None)
    side: float = key(positive, 1.0)
    slit_length: float | None = key(positive, None)
    slit_from: str = key(choice("top", "left"), "top")
    structured: bool = key(flag, False)
    thickness: float | None = key(positive, None)
    precracked: bool | float | None = key(_flag_or_length, None)
    extrude: float | None = key(positive, None)
    holes: Sequence[Sequence[float]] | None = key(_holes, None)
    slits: Sequence[Sequence[Sequence[float]]] | None = key(_slits, None)
    shifts: Sequence[Sequence[float]] | None = key(_shifts, None)

    @property
    def extent(self) -> Sequence[float]:
        return self.side, self.side

    def check_together(self) -> None:
        super().check_together()
        if not 1e-4 * self.side <= self.depth <= (1 - 1e-4) * self.side:
            self.refuse("slit_length", f"must lie well between 0 and the side, {self.side:g}")

    @property
    def depth(self) -> float:
        return self.side / 2 if self.slit_length is None else self.slit_length


@dataclass(frozen=True)
class Rectangle(Shape):
    """The rectangle from the origin to (width, height)."""

    size: float | None = key(positive, None)
    width: float = key(positive, 1.0)
    height: float = key(positive, 1.0)
    structured: bool = key(flag, False)
    thickness: float | None = key(positive, None)
    precracked: bool | float | None = key(_flag_or_length, None)
    extrude: float | None = key(positive, None)
    holes: Sequence[Sequence[float]] | None = key(_holes, None)
    slits: Sequence[Sequence[Sequence[float]]] | None = key(_slits, None)
    shifts: Sequence[Sequence[float]] | None = key(_shifts, None)

    @property
    def extent(self) -> Sequence[float]:
        return self.width, self.height


@dataclass(frozen=True)
class Disc(Shape):
    """The disc about the origin."""

    size: float | None = key(positive, None)
    radius: float = key(positive, 1.0)
    thickness: float | None = key(positive, None)
    precracked: bool | float | None = key(_flag_or_length, None)
    extrude: float | None = key(positive, None)
    holes: Sequence[Sequence[float]] | None = key(_holes, None)
    slits: Sequence[Sequence[Sequence[float]]] | None = key(_slits, None)
    shifts: Sequence[Sequence[float]] | None = key(_shifts, None)

    @property
    def extent(self) -> Sequence[float]:
        return 2 * self.radius, 2 * self.radius

    @property
    def is_drawn(self) -> bool:
        return True


@dataclass(frozen=True)
class Box(Shape):
    """The box from the origin to (width, height, depth)."""

    size: float | None = key(positive, None)
    width: float = key(positive, 1.0)
    height: float = key(positive, 1.0)
    depth: float = key(positive, 1.0)
    structured: bool = key(flag, False)
    precracked: bool | float | None = key(_flag_or_length, None)

    @property
    def extent(self) -> Sequence[float]:
        return self.width, self.height, self.depth


def _corners(given: Any) -> tuple[tuple[float, float], ...]:
    if is_list(given) and not len(given):
        raise InputError("is missing; add it")
    if not is_list(given) or not 3 <= len(given) <= 2000:
        raise InputError("must be 3 to 2,000 points, [[x0, y0], [x1, y1], ...]")
    return tuple(map(pair, given))


def _is_simple(corners: Sequence[tuple[float, ...]]) -> bool:
    starts = np.array([complex(*corner) for corner in corners])
    along = np.roll(starts, -1) - starts
    # Where each side's line is crossed by the others, in its own coordinates.
    with np.errstate(all="ignore"):
        a = (starts - starts[:, None]) / along[:, None]
        b = np.roll(a, -1, axis=1)
        at = a.real + (b.real - a.real) * a.imag / (a.imag - b.imag)
    apart = (np.subtract.outer(*[np.arange(len(starts))] * 2) + 1) % len(starts) > 2
    crosses = apart & (a.imag * b.imag <= 0) & (at >= 0) & (at <= 1)
    is_flat = not np.nan_to_num(a.imag).any()
    return not (len(set(corners)) < len(corners) or crosses.any() or is_flat)


@dataclass(frozen=True)
class Polygon(Shape):
    """A polygon. Its boundary n runs from corner n to the next, counting from 1.

    Each of the `arcs` bends a side into part of a circle, through a point.
    """

    size: float | None = key(positive, None)
    corners: Sequence[Sequence[float]] = key(_corners, ())
    thickness: float | None = key(positive, None)
    precracked: bool | float | None = key(_flag_or_length, None)
    extrude: float | None = key(positive, None)
    holes: Sequence[Sequence[float]] | None = key(_holes, None)
    slits: Sequence[Sequence[Sequence[float]]] | None = key(_slits, None)
    arcs: Sequence[Sequence[float]] | None = key(_arcs, None)
    shifts: Sequence[Sequence[float]] | None = key(_shifts, None)

    @property
    def extent(self) -> Sequence[float]:
        return list(np.ptp([*self.corners, *(arc[1:] for arc in self.arcs or ())], axis=0))

    def check_together(self) -> None:
        sides = [int(arc[0]) for arc in self.arcs or ()]
        for side in sides:
            if side > len(self.corners) or sides.count(side) > 1:
                self.refuse("arcs", f"name each of the sides 1 to {len(self.corners)} once at most")
        passed = {int(side): tuple(point) for side, *point in self.arcs or ()}
        rough = [p for n, own in enumerate(self.corners, 1) for p in (own, passed.get(n)) if p]
        if not _is_simple(list(map(tuple, rough))):
            self.refuse("corners", "its sides must not touch or cross; give a notch some width")
        super().check_together()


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
    shifts: Sequence[Sequence[float]] | None = key(_shifts, None)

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
    shifts: Sequence[Sequence[float]] | None = key(_shifts, None)


SHAPES: dict[str, type[Section]] = {
    "slit_square": SlitSquare,
    "rectangle": Rectangle,
    "polygon": Polygon,
    "box": Box,
    "disc": Disc,
}
