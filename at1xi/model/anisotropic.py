"""Linear elasticity with any stiffness matrix, which may differ from cell to cell."""

import itertools
from collections.abc import Mapping

import numpy as np

from . import Expr, voigt
from .elasticity import Arrays, Linear
from .kinematics import Kinematics
from .principal import unless_negative

# The others take the principal strains, whose axes are not the stress's in such a material.
SPLITS = ("none", "volumetric", "star_convex")
# Waves are tried in so many directions for each dimension.
_DIRECTIONS = 18


class Anisotropic(Linear):
    """ψ = ε · C ε / 2, over the kinematics' own strains.

    Its split keeps ψ⁻ = (1 + γ) K/2 ⟨tr ε⟩₋², where K is the bulk modulus under a pressure. That
    is the least energy of any strain with that trace, so both parts are convex for γ = 0, and an
    isotropic C gives the isotropic split.
    """

    def __init__(self, kinematics: Kinematics, split: str) -> None:
        self.kinematics, self.split = kinematics, split
        self.components, self._rows = kinematics.components, kinematics.voigt_rows
        self._upper = list(itertools.combinations_with_replacement(range(len(self._rows)), 2))
        self._trace = (np.array(self._rows) < 3).astype(float)
        self.moduli = (*(f"c{i}{j}" for i, j in self._upper), "shear", "bulk")

    def coefficients(self, compliance: np.ndarray, axes: np.ndarray) -> dict[str, np.ndarray]:
        """From Voigt's 6 × 6 compliance in its own axes. Either may be one for all the cells."""
        flexible = voigt.block(compliance / np.outer(voigt.WEIGHTS, voigt.WEIGHTS), self._rows)
        own, turn = np.linalg.inv(flexible), voigt.block(voigt.rotation(axes), self._rows)
        stiffness = turn @ own @ np.swapaxes(turn, -1, -2)
        found = {f"c{i}{j}": stiffness[:, i, j] for i, j in self._upper}
        return found | self._invariants(own) | self._under_two_stresses(own)

    def _invariants(self, stiffness: np.ndarray) -> dict[str, np.ndarray]:
        """Those that are μ, K, λ and 2μ in isotropic material; and the extremes of the moduli."""
        trace, count = self._trace, int(self._trace.sum())
        distortions = np.linalg.svd(trace[None])[2][min(count, 1) :]
        shears = np.linalg.eigvalsh(distortions @ stiffness @ distortions.T) / 2
        found = {"shear": np.exp(np.log(shears).mean(axis=1))}
        found["bulk"] = found["of_trace"] = np.zeros(len(stiffness))
        if count:
            found["bulk"] = 1 / (np.linalg.inv(stiffness) @ trace @ trace)
            couplings = stiffness[:, *np.triu_indices(count, 1)]
            found["of_trace"] = np.maximum(couplings.min(axis=1), 0)
        rest = stiffness - found["of_trace"][:, None, None] * np.outer(trace, trace)
        found["of_gradient"] = np.linalg.eigvalsh(rest)[:, -1] / (1 if count else 2)
        moduli = 1 / np.diagonal(np.linalg.inv(stiffness), axis1=1, axis2=2)
        found["softest"], found["hardest"] = moduli.min(axis=1), moduli.max(axis=1)
        if self.kinematics.locks:  # That of isotropic material which locks as much.
            bulk, shear = found["bulk"], found["shear"]
            found["poisson_ratio"] = (3 * bulk - 2 * shear) / (6 * bulk + 2 * shear)
        return found

    def _under_two_stresses(self, stiffness: np.ndarray) -> dict[str, np.ndarray]:
        """The strains, and their trace, under a unit stress along axis 1 and along axis 2.

        In anti-plane shear those are the stresses 13 and 23.
        """
        free = [n for n, row in enumerate(self._rows) if row not in self.kinematics.held_rows]
        strains = np.linalg.inv(voigt.block(stiffness, free))
        strains *= voigt.WEIGHTS[self._rows[0]] ** 2
        traces = strains @ self._trace[free]
        found = {f"s{i + 1}{j + 1}": strains[:, i, j] for i, j in ((0, 0), (0, 1), (1, 1))}
        return found | {"trace1": traces[:, 0], "trace2": traces[:, 1]}

    def energy_density(self, gradient: Expr, moduli: Mapping[str, Expr]) -> tuple[Expr, Expr]:
        return self.parts(gradient, 0, moduli)

    def parts(
        self, gradient: Expr, transverse: Expr, moduli: Mapping[str, Expr]
    ) -> tuple[Expr, Expr]:
        strain = self.kinematics.mandel_strain(gradient, transverse)
        whole = sum(
            moduli[f"c{i}{j}"] * strain[i] * strain[j] / (2 if i == j else 1)
            for i, j in self._upper
        )
        kept = self._kept(sum(strain[: int(self._trace.sum())]), moduli)
        return whole - kept, kept

    def _kept(self, trace: Expr, moduli: Mapping[str, Expr]) -> Expr:
        if self.split == "none":
            return 0
        return (
            (1 + moduli.get("gamma", 0)) * moduli["bulk"] / 2 * unless_negative(trace, 0, trace**2)
        )

    def driving(self, first: Expr, second: Expr, moduli: Arrays) -> np.ndarray:
        """ψ⁺ under stresses along axes 1 and 2. That along 3 is 0, except in plane strain."""
        squares = moduli["s11"] * first**2 + moduli["s22"] * second**2
        trace = np.asarray(moduli["trace1"] * first + moduli["trace2"] * second)
        return np.asarray(squares / 2 + moduli["s12"] * first * second - self._kept(trace, moduli))

    def uniaxial_modulus(self, moduli: Arrays) -> np.ndarray:
        """Along axis 2, which is the pull that opens a crack along the grain."""
        return 1 / (2 * self.driving(0.0, 1.0, moduli))

    def shear_stiffness(self, shape: tuple[int, ...], moduli: Mapping[str, Expr]) -> Expr:
        return moduli["shear"]

    def stiffest(self, moduli: Arrays, dimension: int) -> tuple[np.ndarray, np.ndarray]:
        stiffening = np.maximum(moduli.get("gamma", 0), 0) * moduli["bulk"]
        return moduli["of_trace"] + stiffening, moduli["of_gradient"]

    def _matrix(self, moduli: Arrays) -> np.ndarray:
        """Voigt's, in x, y and z."""
        rows, weights = range(len(self._rows)), voigt.WEIGHTS[list(self._rows)]
        entries = [[moduli[f"c{min(i, j)}{max(i, j)}"] for j in rows] for i in rows]
        return np.moveaxis(np.array(entries), (0, 1), (-2, -1)) / np.outer(weights, weights)

    def plane_compliance(self, moduli: Arrays) -> np.ndarray:
        in_plane = [n for n, row in enumerate(self._rows) if row != 2]
        return np.linalg.inv(voigt.block(self._matrix(moduli), in_plane))

    def wave_moduli(self, moduli: Arrays, dimension: int) -> dict[str, np.ndarray]:
        """The extremes of Christoffel's equation, over the directions in which a wave may run."""
        matrices, cell = np.unique(self._matrix(moduli), axis=0, return_inverse=True)
        moving = range(self.components) if self.kinematics.opens else [2]
        least, most = np.full(len(matrices), np.inf), np.zeros(len(matrices))
        for n in _directions(dimension):
            # The engineering strains of a plane wave, for a motion along each axis.
            strains = [
                [(n[i] * (j == k) + n[j] * (i == k)) / (1 + (i == j)) for k in moving]
                for i, j in (voigt.PAIRS[row] for row in self._rows)
            ]
            found = np.linalg.eigvalsh(np.transpose(strains) @ matrices @ np.array(strains))
            least, most = np.minimum(least, found[:, 0]), np.maximum(most, found[:, -1])
        return {"fastest": most[cell.ravel()], "slowest": least[cell.ravel()]}


def _directions(dimension: int) -> np.ndarray:
    angles = np.linspace(0, np.pi, _DIRECTIONS, endpoint=False)
    turn, tilt = np.meshgrid(angles, angles if dimension == 3 else [0.0])
    found = np.cos(turn) * np.cos(tilt), np.sin(turn) * np.cos(tilt), np.sin(tilt)
    return np.stack(found, axis=-1).reshape(-1, 3)
