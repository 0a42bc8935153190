"""The tips that a mesh has of its own: of slits, of notches narrower than ξ, and of ligaments."""

import weakref
from collections.abc import Callable

import numpy as np

from ..mesh import geometry
from ..mesh.adapted import AdaptedMesh
from ..mesh.base import BaseMesh
from ..mesh.fronts import Fronts, fronts
from ..mesh.notches import Notches, notches
from ..problem import Problem
from .properties import cell_properties, uncorrected_properties
from .symmetry import mirror_sides

# Of the body's width.
_TOUCHING = 1e-4
# Every remesh asks for them. A problem need not be hashable, so the last one is kept beside them.
_FOUND: weakref.WeakKeyDictionary[BaseMesh, tuple[Problem, Notches]] = weakref.WeakKeyDictionary()


def narrow_notches(problem: Problem, base: BaseMesh) -> Notches:
    if base not in _FOUND or _FOUND[base][0] is not problem:
        xi = uncorrected_properties(problem, AdaptedMesh.unrefined(base)).xi_finest
        at_vertices = geometry.least_at_vertices(base.cells, xi, len(base.points))
        mirrors = mirror_sides(problem, base)
        _FOUND[base] = problem, notches(base.points, base.outline, mirrors, at_vertices)
    return _FOUND[base][1]


def slit_fronts(problem: Problem, base: BaseMesh) -> Fronts:
    """The tips that have no width."""
    return fronts(base.points, base.outline, mirror_sides(problem, base))


def crack_fronts(problem: Problem, base: BaseMesh) -> Fronts:
    def in_order(simplices: np.ndarray) -> np.ndarray:
        return simplices if simplices.shape[1] == 1 else np.unique(np.sort(simplices), axis=0)

    return _all_fronts(problem, base, base.points, base.outline, in_order)


def first_tips(problem: Problem, base: BaseMesh) -> np.ndarray:
    """The places in a plane body at which a slit, a narrow notch or an initial crack ends."""
    of_mesh = base.points[crack_fronts(problem, base).ridges.ravel()]
    ends = [np.array([crack.start, crack.end]) for crack in problem.cracks]
    corners, near, tips = base.points[base.cells], _TOUCHING * base.width, []

    def is_on_a_crack(point: np.ndarray, but: np.ndarray | None = None) -> bool:
        others = (own for own in ends if own is not but)
        return any(geometry.to_segment(point[None], *own)[0] < near for own in others)

    for own in ends:
        outwards = (own - own[::-1]) / np.linalg.norm(own[1] - own[0])
        for end, is_within in zip(
            own, geometry.locate(corners, own + near * outwards)[1], strict=True
        ):
            starts_at_a_tip = (np.linalg.norm(of_mesh - end, axis=1) < near).any()
            if is_within and not (starts_at_a_tip or is_on_a_crack(end, but=own)):
                tips.append(end)
    return np.array([*(tip for tip in of_mesh if not is_on_a_crack(tip)), *tips]).reshape(-1, 2)


def xi_along_the_faces(problem: Problem, mesh: AdaptedMesh) -> np.ndarray:
    """By cell, for the nearest tip. A grain lengthens a tip's damage as it narrows its crack."""
    properties, base = cell_properties(problem, mesh), mesh.base
    if not (properties.grain and len((tips := crack_fronts(problem, base)).ridges)):
        return properties.narrowest
    nearest = geometry.tree(base.points[tips.ridges].mean(axis=1)).query(mesh.centroids)[1]
    longer = properties.grain.most / properties.grain.stretch(tips.normals[nearest])
    return np.asarray(properties.narrowest * longer)


def behind_the_tips(problem: Problem, mesh: AdaptedMesh, reach: np.ndarray) -> np.ndarray:
    """Marks the vertices of the cracks' faces that are within their `reach` of a tip."""
    outline = mesh.whole(mesh.outline, flat=True)

    def parts_of(simplices: np.ndarray) -> np.ndarray:
        if simplices.shape[1] > 1:
            simplices = mesh.whole_parts_of(simplices)
        return np.asarray(np.searchsorted(outline.numbers, simplices))

    found = _all_fronts(problem, mesh.base, outline.points, outline.simplices, parts_of)
    reach = mesh.collected(np.unique(mesh.outline), reach)[1]
    return mesh.has(outline.numbers[found.behind(outline.points, reach)])


def _all_fronts(
    problem: Problem,
    base: BaseMesh,
    points: np.ndarray,
    outline: np.ndarray,
    parts_of: Callable[[np.ndarray], np.ndarray],
) -> Fronts:
    """On an outline that is made of the parts of the base's."""
    slits = fronts(points, outline, parts_of(mirror_sides(problem, base)))
    narrow = narrow_notches(problem, base)
    if not len(narrow.ridges):
        return slits
    ridges, middles = parts_of(narrow.ridges), base.points[narrow.ridges].mean(axis=1)
    notch = geometry.tree(middles).query(points[ridges].mean(axis=1))[1]
    return slits._replace(
        ridges=np.concatenate([slits.ridges, ridges]),
        normals=np.concatenate([slits.normals, narrow.normals[notch]]),
        widths=np.concatenate([slits.widths, narrow.widths[notch]]),
    )
