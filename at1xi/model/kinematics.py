"""The ways in which a mesh can stand for a body, and in which that body can move.

Each answers for its own strain, measure and rigid motions, so that nothing else asks which it is.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
import ufl

from . import Expr, principal, voigt
from .principal import Principal

# Within this part of the mesh's extent, a vertex is on the axis of revolution.
_ON_AXIS = 1e-9


class Motion(NamedTuple):
    """A displacement and its derivatives. `hoop` is the strain that it makes across the mesh."""

    u: Expr
    gradient: Expr
    hoop: Expr


class ElasticStrain(NamedTuple):
    """∇u and the strain across the plane, both less the strains that cause no stress."""

    gradient: Expr
    transverse: Expr


class RigidMotions(NamedTuple):
    """`displacements` is indexed by vertex, component and motion."""

    names: list[str]
    displacements: np.ndarray


class Kinematics:
    """The defaults are those of a flat body of some thickness that moves in its own plane."""

    name = "in_plane"
    dimension = 2
    """Of the mesh."""
    components = 2
    """Of the displacement."""
    strained_directions = 3
    """The number of principal strains that the elastic energy takes."""
    has_thickness = True
    """Whether the body is its mesh times a thickness. A crack then has a length, not an area."""
    has_axis = False
    weight_degree = 0
    """The polynomial degree of `weight`."""
    opens = True
    """Whether a crack's faces can part, and so whether a pressure or a swelling can act."""
    locks = True
    """Whether linear cells grow too stiff as Poisson's ratio nears 1/2."""
    voigt_rows: tuple[int, ...] = (0, 1, 2, 5)
    """The strains that an anisotropic energy takes, as rows of a 6 × 6 stiffness."""
    held_rows: tuple[int, ...] = ()
    """Those of them that stay 0 in a test of strength."""

    @property
    def shape(self) -> tuple[int, ...]:
        """Of the displacement's value."""
        return (self.components,)

    @property
    def suffixes(self) -> list[str]:
        """What ends the name of each component, in keys and in the history's columns."""
        return [f"_{axis}" for axis in "xyz"[: self.components]]

    def motion(self, u: Expr) -> Motion:
        return Motion(u, ufl.grad(u), hoop=0)

    def evenly_strained(self, centres: Expr) -> "Kinematics":
        """The same, with one strain all over each of the cells that have these centres."""
        return self

    def hoop_slope(self, x: np.ndarray) -> np.ndarray:
        """About the most hoop strain, for a unit norm of u at the corners of a cell around x."""
        return np.zeros_like(x)

    def less(self, strain: ElasticStrain, free: Expr) -> ElasticStrain:
        """`free` is a swelling, the same in every direction, or else a 3 × 3 strain."""
        size = self.components
        if not ufl.as_ufl(free).ufl_shape:
            within, across = free * ufl.Identity(size), free
        else:
            within = ufl.as_matrix([[free[i, j] for j in range(size)] for i in range(size)])
            across = free[2, 2]
        return ElasticStrain(strain.gradient - within, strain.transverse - across)

    def principal_strains(self, gradient: Expr, transverse: Expr) -> Principal:
        return principal.in_plane(ufl.sym(gradient), transverse)

    def mandel_strain(self, gradient: Expr, transverse: Expr) -> list[Expr]:
        """Its `voigt_rows`, with √2 times each shear."""
        pairs = (voigt.PAIRS[row] for row in self.voigt_rows)
        return [
            transverse
            if i == self.components
            else (gradient[i, i] if i == j else (gradient[i, j] + gradient[j, i]) / math.sqrt(2))
            for i, j in pairs
        ]

    def third_stress(self, first: Expr, second: Expr, poisson: Expr) -> Expr:
        """What a test with two principal stresses has across the plane."""
        return 0 * poisson

    def as_plane_stress(self, young: Expr, poisson: Expr) -> tuple[Expr, Expr]:
        """The constants of a thin sheet that behaves alike near a crack's tip."""
        return young / (1 - poisson**2), poisson / (1 - poisson)

    def weight(self, x: Expr, thickness: Expr) -> Expr:
        """The volume of the body for each unit of the mesh's measure. It takes UFL or arrays."""
        return thickness

    def front_length(self, points: np.ndarray) -> float:
        """Roughly what turns a crack's advance into its growth, in a mesh with these vertices."""
        return 1.0

    def held_by_symmetry(self, points: np.ndarray, extent: float) -> list[tuple[int, int]]:
        """The vertices and components that cannot move, whatever the supports."""
        return []

    def rigid_motions(self, points: np.ndarray) -> RigidMotions:
        axes = range(self.components)
        return _rigid_motions(points, self.components, [*axes], [*itertools.combinations(axes, 2)])

    def objection(self, points: np.ndarray, has_ring_elements: bool) -> str:
        """Why a mesh with these vertices cannot stand for such a body; empty if it can."""
        if points.shape[1] > self.dimension:
            return "the mesh is three-dimensional; use '3d'"
        if points.shape[1] < self.dimension:
            return "the mesh is flat; mesh its volume, or set mesh.extrude"
        if has_ring_elements:
            return "the mesh has axisymmetric (CAX) elements; use 'axisymmetric'"
        return ""


class AntiPlaneShear(Kinematics):
    """One displacement, out of the mesh's plane."""

    name = "antiplane"
    components = 1
    opens = locks = False
    voigt_rows = (4, 3)

    @property
    def shape(self) -> tuple[int, ...]:
        return ()

    @property
    def suffixes(self) -> list[str]:
        return [""]

    def less(self, strain: ElasticStrain, free: Expr) -> ElasticStrain:
        """`free` is 3 × 3, and only its shears xz and yz count."""
        shear = 2 * ufl.as_vector([free[0, 2], free[1, 2]])
        return ElasticStrain(strain.gradient - shear, strain.transverse)

    def mandel_strain(self, gradient: Expr, transverse: Expr) -> list[Expr]:
        return [gradient[axis] / math.sqrt(2) for axis in range(2)]


class PlaneStrain(Kinematics):
    """A slice of a long body, which has no strain along its length."""

    name = "plane_strain"
    held_rows = (2,)

    def third_stress(self, first: Expr, second: Expr, poisson: Expr) -> Expr:
        return poisson * (first + second)


class PlaneStress(Kinematics):
    """A thin sheet, which has no stress across it. The energy does without that strain."""

    name = "plane_stress"
    strained_directions = 2
    voigt_rows = (0, 1, 5)
    locks = False

    def principal_strains(self, gradient: Expr, transverse: Expr) -> Principal:
        return principal.in_plane(ufl.sym(gradient), None)

    def as_plane_stress(self, young: Expr, poisson: Expr) -> tuple[Expr, Expr]:
        return young, poisson


class Ring(Kinematics):
    """A body of revolution about the y axis. x is the radius."""

    name = "axisymmetric"
    has_thickness = False
    has_axis = True
    weight_degree = 1

    def motion(self, u: Expr) -> Motion:
        radius = ufl.SpatialCoordinate(ufl.domain.extract_unique_domain(u))[0]
        return Motion(u, ufl.grad(u), hoop=u[0] / radius)

    def evenly_strained(self, centres: Expr) -> Kinematics:
        return _EvenRing(centres)

    def hoop_slope(self, x: np.ndarray) -> np.ndarray:
        return np.asarray(1 / (math.sqrt(3) * x))

    def weight(self, x: Expr, thickness: Expr) -> Expr:
        return 2 * math.pi * x

    def front_length(self, points: np.ndarray) -> float:
        """An eighth of the largest circumference."""
        return float(np.pi * points[:, 0].max() / 4)

    def held_by_symmetry(self, points: np.ndarray, extent: float) -> list[tuple[int, int]]:
        return [(int(vertex), 0) for vertex in np.flatnonzero(points[:, 0] < _ON_AXIS * extent)]

    def rigid_motions(self, points: np.ndarray) -> RigidMotions:
        return _rigid_motions(points, self.components, slides=[1], turns=[])

    def objection(self, points: np.ndarray, has_ring_elements: bool) -> str:
        if wrong_dimension := super().objection(points, has_ring_elements=False):
            return wrong_dimension
        if points[:, 0].min() < -_ON_AXIS * np.ptp(points, axis=0).max():
            return "x is the radius, but the mesh reaches below x = 0; move it"
        return ""


class _EvenRing(Ring):
    """A linear cell's hoop strain at its centre is also its mean over the ring's volume."""

    def __init__(self, centres: Expr) -> None:
        self._centres = centres

    def motion(self, u: Expr) -> Motion:
        arm = self._centres - ufl.SpatialCoordinate(ufl.domain.extract_unique_domain(u))
        at_centre = u[0] + ufl.dot(ufl.grad(u[0]), arm)
        return Motion(u, ufl.grad(u), hoop=at_centre / self._centres[0])


class Solid(Kinematics):
    """A body that is meshed whole."""

    name = "3d"
    dimension = components = 3
    voigt_rows = (0, 1, 2, 3, 4, 5)
    has_thickness = False

    def principal_strains(self, gradient: Expr, transverse: Expr) -> Principal:
        return principal.in_space(ufl.sym(gradient))

    def front_length(self, points: np.ndarray) -> float:
        return float(np.ptp(points, axis=0).min())


KINEMATICS = {kind.name: kind() for kind in (AntiPlaneShear, PlaneStrain, PlaneStress, Ring, Solid)}
# For an elastic energy of the user's own, which says only how many components u has.
BY_COMPONENTS = {1: AntiPlaneShear(), 2: Kinematics(), 3: Solid()}


def _rigid_motions(
    points: np.ndarray, components: int, slides: list[int], turns: list[tuple[int, int]]
) -> RigidMotions:
    """Along each of the axes `slides`, and within each of the planes `turns`."""
    arms = (points - points.mean(axis=0)) / np.ptp(points, axis=0).max()
    displacements = np.zeros((len(points), components, len(slides) + len(turns)))
    for motion, axis in enumerate(slides):
        displacements[:, axis, motion] = 1
    for motion, (first, second) in enumerate(turns, len(slides)):
        displacements[:, first, motion] = -arms[:, second]
        displacements[:, second, motion] = arms[:, first]
    names = [f"slide in {'xyz'[axis]}" for axis in slides] + ["rotate"] * len(turns)
    return RigidMotions(names, displacements)
