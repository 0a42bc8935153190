"""All of a problem's physics on one mesh. The solver calls them through here alone."""

import difflib
import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import firedrake as fd
import numpy as np

from ...errors import ConvergenceError, InputError
from ...model import Expr
from ...model.coupling import Coupling, Flowing, PlasticWork
from ...model.energy import Additions, Density
from ...problem.life import Tally
from ...support import private
from ...support.parallel import anywhere, largest, least_of, warn
from ...support.stopwatch import Stopwatch
from .body import Body
from .domain import Domain
from .fields import Fields

# Ranks may round a sum differently. More than this means that it was not summed over them.
_AGREEMENT = 1e-9
# Names this alike differ by a letter or two.
_ALIKE = 0.85


class _Coupled(NamedTuple):
    body: Body
    coupling: Coupling

    @property
    def name(self) -> str:
        return self.body.physics.section

    def overrides(self, hook: str) -> bool:
        method = getattr(self.coupling, hook)
        return getattr(method, "__func__", method) is not getattr(Coupling, hook)


class Couplings:
    """It gathers their terms of the energy, calls their hooks, and checks what those give."""

    def __init__(
        self, bodies: Sequence[Body], domain: Domain, fields: Fields, watch: Stopwatch
    ) -> None:
        self._domain, self._fields, self._watch, self._comm = domain, fields, watch, domain.comm
        self._all = [_couple(body) for body in bodies]
        self._driven = [one for one in self._all if one.body.physics.drive]
        self.drives = np.zeros(len(self._driven))
        self.strokes: list[Density] = [one.coupling.stroke_density for one in self._driven]
        couplings = (one.coupling for one in self._all)
        self.flowing = next((own for own in couplings if isinstance(own, Flowing)), None)
        self.after_refresh: Callable[[], None] = lambda: None

        factors = self._given(lambda coupling: coupling.toughness_factor())
        self._toughness = _ToughnessFactor(domain, factors) if factors else None
        energies = self._given(lambda coupling: coupling.energy_density(fields.u, fields.v))
        self.additions = Additions(
            free_strains=self._free_strains(),
            substitutes=[*self._given(lambda coupling: coupling.substitute_elasticity()).values()],
            energies=[_of_any_motion(energy, fields.u) for energy in energies.values()],
            works=[_work(one) for one in self._driven],
            toughness_factor=self._toughness.function if self._toughness else 1,
            plastic_work=self.flowing.plastic_work() if self.flowing else PlasticWork(),
        )
        self.refresh()

    def _given(self, term: Callable[[Coupling], Expr | None]) -> dict[str, Expr]:
        """By the name of each physics that has that term."""
        terms = {one.name: term(one.coupling) for one in self._all}
        return {name: own for name, own in terms.items() if own is not None}

    def _free_strains(self) -> list[Expr]:
        strains = self._given(lambda coupling: coupling.free_strain())
        for name, strain in strains.items():
            shape = fd.as_ufl(strain).ufl_shape
            if shape not in ((), (3, 3)):
                raise InputError(f"{name}: a free strain is one number or 3 × 3, not {shape}")
            if not shape and not self._domain.problem.kinematics.opens:
                raise InputError(f"{name}: a swelling does not act in anti-plane shear")
        return list(strains.values())

    @property
    def look_back(self) -> bool:
        """Whether the energy may depend on the last accepted step, and so change as one is."""
        return any(one.body.looks_back for one in self._all)

    @property
    def toughness_factors(self) -> np.ndarray | None:
        """In this rank's cells."""
        return np.asarray(self._toughness.function.dat.data_ro) if self._toughness else None

    def set_drives(self, forces: np.ndarray) -> None:
        self.drives = forces
        for one, force in zip(self._driven, forces, strict=True):
            one.body.drive.assign(force)

    def refresh(self) -> None:
        """After any change to the physics' fields."""
        for one in self._all:
            one.coupling.refresh()
        if self._toughness:
            self._toughness.update()
        self.after_refresh()

    @cached_property
    def _last_t(self) -> float:
        return self._domain.problem.stepping.times()[-1]

    def longest_step(self) -> float:
        longest = math.inf
        for one in self._all:
            own = float(one.coupling.longest_step())
            own = least_of(self._comm, np.array([0.0 if math.isnan(own) else own]))
            if own < math.inf and own <= 1e-12 * self._last_t:
                raise InputError(f"{one.name}: its longest step, {own:g}, is too small to change t")
            longest = min(longest, own)
        return longest

    def begin_step(self, start: float, end: float) -> None:
        """It is called again on each new mesh, so it first undoes what it did on the last."""
        self._fields.undo_own(self._fields.own)
        for one in self._all:
            if one.overrides("begin_step"):
                with self._watch.phase(one.name):
                    one.coupling.begin_step(start, end)
        self._after_a_change()

    @property
    def adds_forces(self) -> bool:
        return any(one.overrides("extra_nodal_forces") for one in self._all)

    def with_their_forces(self, forces: np.ndarray) -> np.ndarray:
        for one in self._all:
            if (own := one.coupling.extra_nodal_forces()) is not None:
                forces = forces + own
        return forces

    @property
    def act_in_sweeps(self) -> bool:
        return any(one.overrides("after_sweep") for one in self._all)

    def after_sweep(self) -> float | None:
        """The largest relative change, or None if no physics acts within a sweep."""
        changes = []
        for one in self._all:
            if one.overrides("after_sweep"):
                with self._watch.phase(one.name):
                    change = one.coupling.after_sweep()
                if change is None:
                    raise InputError(f"{one.name}: after_sweep must return its relative change")
                changes.append(math.inf if math.isnan(change) else abs(change))
        if not changes:
            return None
        self._after_a_change()
        return largest(self._comm, max(changes))

    def end_step(self) -> None:
        acting = [one for one in self._all if one.overrides("end_step")]
        for one in acting:
            with self._watch.phase(one.name):
                one.coupling.end_step()
        if acting:
            self._after_a_change()

    def _after_a_change(self) -> None:
        for name, function in self._fields.own.items():
            if anywhere(self._comm, ~np.isfinite(function.dat.data_ro)):
                raise ConvergenceError(f"the field {name} is no longer finite")
        self.refresh()

    def size_factors(self) -> np.ndarray | None:
        """For each of this rank's cells, the size that the physics allow over the one it has."""
        sizes = self._given(lambda coupling: coupling.largest_cells())
        if not sizes:
            return None
        factors = np.full(len(self._domain.cell_sizes), np.inf)
        for own in sizes.values():
            factors = np.fmin(factors, own / self._domain.cell_sizes)
        return factors

    def tally(self, earlier: Tally, t: float) -> Tally:
        """That of the physics which counts cycles, if one does."""
        for one in self._all:
            if one.body.physics is self._domain.problem.life:
                with self._watch.phase(one.name):
                    return one.coupling.tally(earlier, t)
        return {}

    def readings(self, tally: Tally) -> dict[str, float]:
        """The physics' own columns of the history."""
        found = {}
        for one in self._all:
            own, names = one.coupling.readings(), list(one.body.physics.columns)
            if one.body.physics is self._domain.problem.life:
                own = {name: tally[name] for name in names}
            if sorted(own) != sorted(names):
                raise InputError(f"{one.name}: its columns are {names}, but it reads {list(own)}")
            for name in names:
                found[name] = self._agreed(float(own[name]), f"{one.name}: its reading {name}")
        return found

    def _agreed(self, value: float, what: str) -> float:
        values = self._comm.allgather(value)
        if not np.allclose(values, values[0], rtol=_AGREEMENT, atol=0, equal_nan=True):
            raise InputError(f"{what} differs between the ranks; reduce it over all of them")
        return float(values[0])


def _couple(body: Body) -> _Coupled:
    one = _Coupled(body, body.physics.couple(body))
    if not isinstance(one.coupling, Coupling):
        raise InputError(f"{one.name}: couple must return an at1xi.Coupling")
    if body.mesh.comm.rank == 0:
        _warn_of_misspelt_hooks(one)
    for hook in ("begin_step", "longest_step"):
        if body.physics.is_instantaneous and one.overrides(hook):
            raise InputError(f"{one.name}: it has a {hook}, so is_instantaneous must be False")
    return one


def _warn_of_misspelt_hooks(one: _Coupled) -> None:
    """Python would leave such a method unused, and the run would go on without it."""
    kind = type(one.coupling)
    unused = [hook for hook in vars(Coupling) if hook[0] != "_" and not one.overrides(hook)]
    for name in sorted(set(dir(kind)) - set(dir(Coupling))):
        for meant in difflib.get_close_matches(name, unused, n=1, cutoff=_ALIKE):
            warn(f"{one.name}: at1xi does not call {kind.__name__}.{name}; did you mean {meant}?")


def _of_any_motion(energy: Expr, u: fd.Function) -> Density:
    """The check of a mesh's stiffness puts a quadratic displacement in the place of u."""
    return lambda motion, _: energy if motion.u is u else fd.replace(energy, {u: motion.u})


def _work(one: _Coupled) -> Density:
    return lambda motion, v: one.body.drive * one.coupling.stroke_density(motion, v)


class _ToughnessFactor:
    """The product of the physics' factors. ξ's closed form needs it constant in each cell."""

    def __init__(self, domain: Domain, factors: dict[str, Expr]) -> None:
        self._names, self._comm = " and ".join(factors), domain.comm
        self.function = fd.Function(domain.cellwise)
        product = fd.as_ufl(math.prod(factors.values()))
        self._interpolate = private.interpolator(product, self.function)

    def update(self) -> None:
        self._interpolate()
        values = self.function.dat.data_ro
        least = least_of(self._comm, np.where(np.isfinite(values), values, -np.inf))
        if least <= 0:
            found = f"has fallen to {least:.3g}" if np.isfinite(least) else "is not finite"
            raise InputError(f"{self._names}: the toughness factor {found}; keep it above 0")
