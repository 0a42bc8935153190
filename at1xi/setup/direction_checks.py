"""What may surprise the user of a material that has directions."""

import numpy as np

from ..mesh import geometry
from ..mesh.adapted import AdaptedMesh
from ..mesh.base import BaseMesh
from ..problem import Problem
from ..support.parallel import warn
from .directions import own_axes
from .properties import CellProperties
from .symmetry import distance_from_mirrors, mirror_sides
from .tips import crack_fronts

# A strength that differs by this part from the one given is worth a word.
_NOTABLY = 0.1
# The ratio of the toughnesses, times h / ξ, up to which the corrected toughness holds.
_MOST_JAGGED = 3
# Nor does it hold, with any grain, for fewer cells to a ξ.
_FEWEST_CELLS = 2.5
# The sine and the cosine of the angle within which an axis lies in a plane, or across it.
_WITHIN, _ACROSS = 0.02, 0.9998


def _oblique_mirrors(problem: Problem, base: BaseMesh) -> np.ndarray:
    """The centres of the sides of such mirrors as hold a crack."""
    corners = base.points[mirror_sides(problem, base)]
    if not (len(corners) and (problem.cracks or len(crack_fronts(problem, base).ridges))):
        return np.zeros((0, base.dimension))
    centres, normals = corners.mean(axis=1), geometry.area_vectors(corners)
    cells = geometry.locate(base.points[base.cells], centres)[0]
    axes = own_axes(problem, AdaptedMesh.unrefined(base))[cells, :, : base.dimension]
    cosines = (
        np.abs(np.einsum("cai,ci->ca", axes, normals)) / np.linalg.norm(normals, axis=1)[:, None]
    )
    is_oblique = (cosines[:, 0] > _WITHIN) & (cosines[:, 0] < _ACROSS)
    if problem.material.is_anisotropic:
        is_oblique = cosines.max(axis=1) < _ACROSS
    holds_a_crack = distance_from_mirrors(problem, base, centres) < 1e-6 * base.width
    return np.asarray(centres[is_oblique & holds_a_crack])


def _check_lengths(problem: Problem, base: BaseMesh, properties: CellProperties) -> None:
    finest = np.minimum(geometry.cell_sizes(base.points[base.cells]), problem.adapt.h_min or np.inf)
    narrowest, ratio = properties.narrowest, properties.grain_ratio
    allowed = narrowest / np.maximum(ratio / _MOST_JAGGED, _FEWEST_CELLS)
    if (ratio > 1).any() and (finest / allowed)[ratio > 1].min() > 1 + 1e-6:
        warn(
            f"cells of {finest.min():.3g} are too coarse for a joint, or for a toughness that "
            "varies so much with direction: a crack that takes the cheapest way may be a tenth "
            f"too tough; set adapt.h_min to {allowed.min() / 2:.2g} or less"
        )
    widest = (narrowest * ratio)[ratio > 1].max(initial=0)
    if problem.material.has_grain and widest > base.width / 4:
        warn(
            f"across the grain a crack has a xi of {widest:.3g}, and along it a tip's damage is "
            f"twice that long, which is large against the specimen, {base.width:g} across; lower xi"
        )


def warn_of_surprises(problem: Problem, base: BaseMesh, properties: CellProperties) -> None:
    material, given = problem.material, properties.material
    if problem.has_grain:
        _check_lengths(problem, base, properties)
    has_axes = material.is_anisotropic or material.has_grain
    if has_axes and len(oblique := _oblique_mirrors(problem, base)):
        warn(
            f"a crack runs along the plane of symmetry near {geometry.show(oblique[0])}, but the "
            "material's axes are oblique to it, so the whole body has no such symmetry; mesh it all"
        )
    if material.is_anisotropic and material.strength is not None:
        ratios = np.sqrt(given["s22"] / given["s11"])
        if abs(np.log(ratio := ratios[np.abs(np.log(ratios)).argmax()])) > _NOTABLY:
            warn(
                "material.strength is that along axis 2. Damage starts at one energy in every "
                f"direction, so along axis 1 the model has {ratio:.3g} times that strength; check "
                "that the stress along axis 1 stays below it"
            )
