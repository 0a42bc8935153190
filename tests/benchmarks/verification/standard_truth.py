"""The standard specimens' critical forces, by sharp cracks in cubic elements.

It uses nothing of at1xi. Each is a half, with its crack on y = 0 and its ligament towards larger x.
A pin is a pressure that goes as the cosine, and a roller a narrow even one.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import firedrake as fd
import numpy as np
from netgen.geom2d import SplineGeometry

from .sharp_crack import Half, release_rate

Point = tuple[float, float]
_FREE, _LIGAMENT, _PIN, _ROLLER, _PUNCH = "free", "ligament", "pin", "roller", "punch"
# A roller's half-width, in the specimen's.
_SPOT = 0.004


class _Half(NamedTuple):
    """`outline` runs anticlockwise from the tip; each point has the kind of the side it starts."""

    outline: Sequence[tuple[Point, str]]
    room: float
    hole: tuple[float, float, float] | None = None


def _mesh(half: _Half) -> tuple[fd.MeshGeometry, dict[str, tuple[int, ...]]]:
    """With the numbers of the sides of each kind."""
    loops, geometry = [half.outline], SplineGeometry()
    if half.hole:
        x, y, radius = half.hole
        turns = np.linspace(0, -2 * math.pi, 120, endpoint=False)
        loops.append([((x + radius * math.cos(a), y + radius * math.sin(a)), _PIN) for a in turns])
    for loop in loops:
        sizes = [1e-5 * half.room if loop is half.outline else 1e9, *[1e9] * (len(loop) - 1)]
        ids = [geometry.AppendPoint(*p, maxh=h) for (p, _), h in zip(loop, sizes, strict=True)]
        for first, second, (_, kind) in zip(ids, ids[1:] + ids[:1], loop, strict=True):
            geometry.Append(["line", first, second], bc=kind)
    mesh = geometry.GenerateMesh(maxh=half.room / 5, grading=0.25)
    kinds = mesh.GetRegionNames(codim=1)
    numbers = {kind: tuple(n for n, own in enumerate(kinds, 1) if own == kind) for kind in kinds}
    return fd.Mesh(mesh), numbers


def _release_rate(half: _Half, poisson: float) -> float:
    """In plane stress with E = 1, under a unit force on a pin or on the whole punch."""
    mesh, sides = _mesh(half)
    ds = {kind: fd.ds(numbers, domain=mesh) for kind, numbers in sides.items()}
    space, x = fd.VectorFunctionSpace(mesh, "CG", 3), fd.SpatialCoordinate(mesh)
    u, one = fd.Function(space), fd.Constant(1)
    strain, nu = fd.sym(fd.grad(u)), fd.Constant(poisson)
    stress = (strain + nu / (1 - nu) * fd.tr(strain) * fd.Identity(2)) / (1 + nu)
    density = fd.inner(stress, strain) / 2
    if half.hole:
        inwards = -fd.FacetNormal(mesh)
        traction = fd.max_value(inwards[1], 0) * inwards
        force = fd.Constant(fd.assemble(traction[1] * ds[_PIN]))
        work = fd.dot(traction, u) / force * ds[_PIN]
    else:
        roller, punch = (fd.assemble(one * ds[kind]) for kind in (_ROLLER, _PUNCH))
        work = u[0] * fd.Constant(0.5 / roller) * ds[_ROLLER]
        work -= u[0] * fd.Constant(0.5 / punch) * ds[_PUNCH]
    # The forces along x balance, so a faint spring is enough to stop the slide.
    potential = (density + fd.Constant(1e-11 / half.room**2) * u[0] ** 2) * fd.dx - work
    held = fd.DirichletBC(space.sub(1), 0, sides[_LIGAMENT])
    fd.solve(fd.derivative(potential, u) == 0, u, held, solver_parameters={"snes_type": "ksponly"})

    arm = x - fd.Constant(half.outline[0][0])
    weight = fd.Function(fd.FunctionSpace(mesh, "CG", 1))
    weight.interpolate(fd.min_value(fd.max_value(2 - 4 * fd.sqrt(arm**2) / half.room, 0), 1))
    moved = fd.dot(fd.dot(stress, u.dx(0)), fd.grad(weight))
    return 2 * float(fd.assemble((moved - density * weight.dx(0)) * fd.dx))


def _pinned(a: float, front: float, back: float, top: float, hole: Point) -> _Half:
    corners = [(back, 0), (back, top), (-front, top), (-front, 0)]
    outline = [((a, 0.0), _LIGAMENT), *((corner, _FREE) for corner in corners)]
    return _Half(outline, min(back - a, top, a), (0, *hole))


def _bent(a: float, depth: float, span: float, back: Sequence[Point]) -> _Half:
    """`back` leads from beside the punch to the end of the face that the rollers touch."""
    spot = _SPOT * depth
    outline = [((a, 0.0), _LIGAMENT), ((depth, 0.0), _PUNCH), ((depth, spot), _FREE)]
    outline += [(point, _FREE) for point in back]
    outline += [((0, span / 2 + spot), _ROLLER), ((0, span / 2 - spot), _FREE), ((0, 0), _FREE)]
    return _Half(outline, min(a, depth - a))


def _half_of(name: str, size: Mapping[str, float]) -> _Half:
    a = size["a"]
    if name == "compact-tension":
        W = size["W"]
        return _pinned(a, W / 4, W, 0.6 * W, hole=(0.275 * W, W / 8))
    if name == "double-cantilever":
        h = size["h"]
        return _pinned(a, h, size["L"], h, hole=(h / 2, h / 5))
    if name == "single-edge-bend":
        W, end = size["W"], size["S"] / 2 + size["W"] / 4
        return _bent(a, W, size["S"], [(W, end), (0, end)])
    R, turns = size["R"], np.linspace(0, math.pi / 2, 61)[1:]
    return _bent(a, R, size["S"], [(R * math.cos(turn), R * math.sin(turn)) for turn in turns])


def critical_force(
    name: str, size: Mapping[str, float], modulus: float, poisson: float, toughness: float
) -> float:
    """Of the bundled case of that name, with the parameters `size`."""
    if name == "centre-crack":
        b = size["b"]
        G = release_rate(Half(size["a"] / b, size["H"] / b, poisson_ratio=poisson, mirror=0))[0]
        return math.sqrt(toughness * modulus / (b * G)) * 2 * b * size["B"]
    if name == "ring-cracked-bar":
        R = size["R"]
        G = release_rate(Half(size["c"] / R, size["H"] / R, "axisymmetric", poisson, ring=True))[0]
        return math.sqrt(toughness * modulus / (R * G)) * math.pi * R**2
    # The others are in plane strain.
    G = _release_rate(_half_of(name, size), poisson / (1 - poisson)) * (1 - poisson**2) / modulus
    return math.sqrt(toughness / G) * size["B"]
