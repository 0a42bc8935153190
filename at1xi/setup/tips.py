"""The tips that a mesh has of its own: of slits, of notches narrower than ξ, and of ligaments."""

import weakref
from dataclasses import replace

import numpy as np

from ..mesh import geometry
from ..mesh.adapted import AdaptedMesh
from ..mesh.base import BaseMesh
from ..mesh.fronts import Fronts, fronts
from ..mesh.notches import Notches, notches
from ..problem import Problem
from .properties import cell_properties
from .symmetry import mirror_sides

# Every remesh asks for them. A problem need not be hashable, so the last one is kept beside them.
_FOUND: weakref.WeakKeyDictionary[BaseMesh, tuple[Problem, Notches]] = weakref.WeakKeyDictionary()


def narrow_notches(problem: Problem, base: BaseMesh) -> Notches:
    if base not in _FOUND or _FOUND[base][0] is not problem:
        as_given = replace(problem, adapt=replace(problem.adapt, correct_toughness=False))
        xi = cell_properties(as_given, AdaptedMesh.unrefined(base)).xi_finest
        at_vertices = geometry.least_at_vertices(base.cells, xi, len(base.points))
        mirrors = mirror_sides(problem, base)
        _FOUND[base] = problem, notches(base.points, base.cells, mirrors, at_vertices)
    return _FOUND[base][1]


def slit_fronts(problem: Problem, mesh: AdaptedMesh) -> Fronts:
    """The tips that have no width."""
    return fronts(mesh.flat, mesh.cells, mesh.parts_of(mirror_sides(problem, mesh.base)))


def crack_fronts(problem: Problem, mesh: AdaptedMesh) -> Fronts:
    slits, narrow = slit_fronts(problem, mesh), narrow_notches(problem, mesh.base)
    if not len(narrow.ridges):
        return slits
    ridges = narrow.ridges if mesh.dimension == 2 else mesh.parts_of(narrow.ridges)
    middles = mesh.base.points[narrow.ridges].mean(axis=1)
    notch = geometry.tree(middles).query(mesh.flat[ridges].mean(axis=1))[1]
    return slits._replace(
        ridges=np.concatenate([slits.ridges, ridges]),
        normals=np.concatenate([slits.normals, narrow.normals[notch]]),
        widths=np.concatenate([slits.widths, narrow.widths[notch]]),
    )
