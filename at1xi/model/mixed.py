"""The mixed element: a linear displacement, and a linear pressure with a lumped compliance.

A linear cell has one volume to keep, and there are more cells than a mesh can move its vertices
for, so it locks. Here the cells around a vertex may pass volume to each other. The energy is least
when they all have the same pressure at that vertex, which leaves one constraint for each vertex.
"""

from collections.abc import Mapping

from . import Expr
from .elasticity import Isotropic
from .kinematics import Kinematics
from .principal import Principal
from .splits import SPLITS, Lame, Parts

# The no-tension split has no part that depends on the volume alone.
MIXED_SPLITS = ("none", "volumetric", "star_convex", "spectral")


class Mixed(Isotropic):
    """`passed` has, for each of a cell's corners, the dilatation that it passes on there.

    The energy of the volume's change counts with the factor `weight`.
    """

    def __init__(self, kinematics: Kinematics, split: str, passed: Expr, weight: Expr = 1) -> None:
        super().__init__(kinematics, split)
        self._passed, self._weight = passed, weight

    def weighted(self, weight: Expr) -> "Mixed":
        return Mixed(self.kinematics, self.split, self._passed, weight)

    def _parted(self, moduli: Mapping[str, Expr]) -> tuple[Lame, Lame]:
        """The constants of the shape's energy, and of the volume's."""
        lame = self._lame(moduli)
        of_shape = 0 * lame.mu if self.split == "spectral" else -2 * lame.mu / 3
        return lame._replace(lam=of_shape), lame._replace(lam=lame.lam - of_shape, mu=0)

    def of_volume(self, trace: Expr, moduli: Mapping[str, Expr]) -> Parts:
        """(ψ⁺, ψ⁻) of a dilatation. It takes UFL or arrays."""
        swelling = Principal(trace, trace**2 / 3, trace / 3, trace / 3)
        return SPLITS[self.split](swelling, self._parted(moduli)[1])

    def _split(self, strain: Principal, moduli: Mapping[str, Expr]) -> Parts:
        degraded, kept = SPLITS[self.split](strain, self._parted(moduli)[0])
        share = self._weight / len(self._passed)
        for passed in self._passed:
            own_degraded, own_kept = self.of_volume(strain.trace - passed, moduli)
            degraded, kept = degraded + share * own_degraded, kept + share * own_kept
        return degraded, kept
