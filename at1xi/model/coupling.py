"""What a physics does on one mesh. It is the solver's half of the seam; `Physics` is the other."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from . import Expr
from .elasticity import Elasticity
from .kinematics import Motion


class Substitute(NamedTuple):
    """Another elasticity, and the share of the stored energy in which it replaces the usual one."""

    elasticity: Elasticity
    share: Expr


class CellStrains(NamedTuple):
    """For each of this rank's cells: the mean of g, and the elastic strain's mean, weighted by g.

    `elastic` is Mandel's, in the kinematics' own rows.
    """

    degradation: np.ndarray
    elastic: np.ndarray
    trace: np.ndarray


class PlasticWork(NamedTuple):
    """Densities. The first is degraded like ψ⁺, and so drives damage."""

    driving: Expr = 0
    rest: Expr = 0


class Coupling:
    """Subclass this, and override what your physics needs. Every rank calls each method.

    A remesh makes a new one, and so does a resumed run. So whatever must last is kept in the
    physics' fields, and not in attributes.
    """

    # Terms of the energy. Each is asked for once, as UFL of the body's fields.

    def free_strain(self) -> Expr | None:
        """A strain that causes no stress: a swelling, alike in all directions, or 3 × 3."""
        return None

    def toughness_factor(self) -> Expr | None:
        """What multiplies the cost of a crack. Each cell takes the value at its centre."""
        return None

    def energy_density(self, u: Expr, v: Expr) -> Expr | None:
        """More stored energy, which counts as strain energy. It must be convex in u, and in v."""
        return None

    def substitute_elasticity(self) -> Substitute | None:
        """An elasticity that takes over in some of the cells."""
        return None

    def stroke_density(self, motion: Motion, v: Expr) -> Expr:
        """For a physics with a `Drive`: its integral is the stroke on which that force works."""
        raise NotImplementedError

    # A step.

    def longest_step(self) -> float:
        """The most by which t may rise from the last accepted step."""
        return math.inf

    def begin_step(self, start: float, end: float) -> None:
        """Take the fields from their values at t = `start`, which they have, to those at `end`."""

    def extra_nodal_forces(self) -> np.ndarray | None:
        """Forces on this rank's nodes, at the present fields, to add to the applied ones."""
        return None

    def after_sweep(self) -> float:
        """Follow the new u and v. The sweeps go on until the relative change returned is small."""
        return 0.0

    def end_step(self) -> None:
        """The sweeps have converged. The fields are kept as this leaves them, or else undone."""

    def refresh(self) -> None:
        """The fields have new values, as after an undone step: recompute what is made from them."""

    # The mesh and the history.

    def largest_cells(self) -> np.ndarray | None:
        """The size that each of this rank's cells may have, for the present fields."""
        return None

    def readings(self) -> Mapping[str, float]:
        """The value of each of the physics' `columns`, the same on every rank."""
        return {}

    def tally(self, earlier: Mapping[str, Any], t: float) -> Mapping[str, Any]:
        """For a built-in `Life`: its account of the run, from that before this step at t."""
        raise NotImplementedError


class Flowing(Coupling):
    """That of a built-in `Flow`. Its plastic strain follows u at once, to the least energy.

    So the forces are the energy's derivative at a fixed plastic strain, but the stiffness is lower.
    """

    def plastic_work(self) -> PlasticWork:
        raise NotImplementedError

    def flow(self, strains: CellStrains, onwards: bool) -> None:
        """Set the fields: from the accepted ones, or `onwards` from the present ones."""
        raise NotImplementedError

    def relief(self, strains: Sequence[Expr]) -> Expr:
        """The quadratic form that the flow takes off undamaged material's stiffness."""
        raise NotImplementedError

    def renew_relief(self) -> None:
        """Make it that of the last `flow`."""
        raise NotImplementedError

    def has_flowed(self) -> np.ndarray:
        """Marks this rank's cells."""
        raise NotImplementedError

    def kept_cells(self) -> np.ndarray:
        """Marks those that are not to be coarsened."""
        raise NotImplementedError

    def is_rushed(self) -> bool:
        """Whether a crack has gone too far in this step.

        Within a step the flow is reversible. So a tip that outruns the steps leaves no plastic
        wake, and meets too little resistance.
        """
        raise NotImplementedError

    def has_large_strains(self) -> bool:
        raise NotImplementedError

    def is_unresolved(self) -> bool:
        """Whether the flow matters, and lies in too few cells."""
        raise NotImplementedError
