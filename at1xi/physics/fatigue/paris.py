"""Paris' law, da/dN = C ΔK^m, along the path of the brittle crack.

At each step of a followed path K = √(E′ Gc), so under the loads of t = 1 it is that over t.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...errors import InputError
from ...mesh import geometry
from ...model import Expr
from ...model.coupling import Coupling
from ...model.elasticity import Linear
from ...problem import Field, Problem
from ...problem.life import COLUMNS, CYCLES, DELTA_K, GROWTH, RATE, Standing, Tally
from ...problem.stepping import AlongPath, Stepping
from .growth import CRACK_DENSITY, Growth
from .integral import Curve, Point, integrate, sharp_curve
from .keys import Keys

if TYPE_CHECKING:
    from ...setup.preview import Preview
    from ...solver.state.body import Body

_BALANCE = "tip_balance"
# A step may change K by about this part, which leaves under 0.5% of error in the life.
_MOST_CHANGE = 0.12
# A tip that is a ξ ahead of the others is made tougher by this part.
_RESTRAINT = 0.2
# Tips are alike while their K are within this part of each other.
_ALIKE = 0.04
# The least and the most that a single crack's length can cost, in Gc.
_COSTS = (0.7, 1.7)
# In ξ: with less room around it, a tip is never a steady one.
_LEAST_ROOM = 10
# In ξ: where the stress shows whether a tip is pressed shut.
_NEAR = 4
# A step that adds less than this part to the life is not judged, as when a ligament gives way.
_NEGLIGIBLE = 0.02
_CARRARA = "one of Carrara's laws has no such limit"


@dataclass(frozen=True)
class Paris(Keys):
    is_instantaneous = follows_the_path = spares_the_tips = True

    @property
    def sensitivity(self) -> float:
        return self.exponent or 0.0

    def stepping(self, problem: Problem) -> Stepping:
        loading = problem.loading
        return AlongPath(loading, loading.crack_step or math.inf, _MOST_CHANGE)

    def check(self, problem: Problem) -> None:
        super().check(problem)
        loading, material = problem.loading, problem.material
        if problem.dimension == 3:
            self.refuse("law", f"Paris' law does not hold for a crack's front in 3D; {_CARRARA}")
        if not isinstance(material.elasticity, Linear):
            self.refuse("law", f"Paris' law needs the K of a built-in elasticity; {_CARRARA}")
        if material.strength is not None:
            material.refuse(
                "strength", "Paris' law is for a brittle crack, which has none; remove it"
            )
        of_steps = ["step"] * (not loading.crack_step) + ["times", "min_step", "gauge"]
        for name in loading.given(*of_steps, "stop_below"):
            loading.refuse(
                name, "Paris' law follows the crack's path until that is critical; remove it"
            )
        for fixture in problem.fixtures:
            for name, value in fixture.loads().items():
                if name.startswith("displacement") and value != 0:
                    fixture.refuse(
                        name,
                        "Paris' law needs a K that goes with the load, which a contact's travel "
                        "does not give; drive the fixture by a force",
                    )

    def check_on_mesh(self, preview: "Preview") -> None:
        super().check_on_mesh(preview)
        if not len(preview.first_tips):
            self.refuse(
                "law",
                "Paris' law needs a crack to start from; draw a slit or a [[crack]], or let one "
                "of Carrara's laws start it",
            )
        if self.range_over_peak > 1:
            preview.warn(
                "with a ratio below 0, Paris' law takes the whole range of K, though the crack is "
                "shut for part of it; if C was fitted to the tensile part alone, give ratio = 0"
            )

    def fields(self, problem: Problem) -> Sequence[Field]:
        return [Field(CRACK_DENSITY, in_cells=True), Field(_BALANCE, 1.0, in_cells=True)]

    def couple(self, body: "Body") -> Coupling:
        return (_AlikeTips if len(body.first_tips) > 1 else _OneTip)(self, body)

    def standing(self, tally: Tally) -> Standing:
        cycles = tally[CYCLES]
        if tally["is_settled"] and cycles > self.cycles:
            return Standing(self.cycles, "that is fatigue.cycles")
        if tally["is_settled"] and tally["is_critical"]:
            where = f" after a growth of {tally[GROWTH]:.4g}" if tally[GROWTH] else ""
            return Standing(cycles, f"K reaches the toughness{where}", has_failed=True)
        return Standing(cycles)


class _OneTip(Coupling):
    def __init__(self, keys: Paris, body: "Body") -> None:
        self._keys, self._body, self._growth = keys, body, Growth(body)

    def end_step(self) -> None:
        self._growth.note_density()

    def tally(self, earlier: Tally, t: float) -> Tally:
        paths, tips = self._growth.paths(), len(self._body.first_tips)
        points = [Point(*own) for own in earlier.get("points", ())]
        at_first, cracks = earlier.get("at_first", (paths.length, max(paths.number, tips)))
        if not points:
            self._check_the_room()
            self._check_that_it_opens()
            points.append(Point(t, 0.0, 0.0, 0.0))
        elif (added := self._growth.added()).length > 0:
            cost = points[-1].cost + added.length * paths.halves / tips
            toughness = math.sqrt(max(added.k_squared, 0) / added.length)
            points.append(Point(t, cost, (paths.length - at_first) / tips, toughness))
        found = dict.fromkeys(COLUMNS, 0.0) | {"is_critical": False, "is_settled": False}
        if curve := sharp_curve(points, self._growth.xi * self._growth.of_the_grain):
            found = self._columns(curve) | {"is_settled": curve.is_settled}
            if curve.is_settled and found[CYCLES] > (1 + _NEGLIGIBLE) * earlier[CYCLES]:
                _check_the_cracks(paths.number - cracks, curve.cost_of_a_length)
        return found | {"points": list(map(list, points)), "at_first": [at_first, cracks]}

    def _check_the_room(self) -> None:
        if (room := self._body.room_around_tips()) < _LEAST_ROOM * self._growth.xi:
            raise InputError(
                f"length.xi: Paris' law needs one below {room / _LEAST_ROOM:.3g}, as the tips have "
                f"a room of {room:.3g} around them; leave it out, and at1xi chooses it"
            )

    def _check_that_it_opens(self) -> None:
        body = self._body
        if not body.problem.kinematics.opens:
            return
        is_near = geometry.tree(body.first_tips).query(body.centroids)[0] < _NEAR * self._growth.xi
        traces = np.einsum("cii->c", body.stress().dat.data_ro) * body.cell_areas * is_near
        if body.total(traces) < -body.total(np.abs(traces)) / 2:
            raise InputError(
                "fatigue.law: the loads of t = 1 press the crack shut, so Paris' law has no K to "
                "go by; check their signs, and let the load that opens it be the largest"
            )

    def _columns(self, curve: Curve) -> dict:
        keys = self._keys
        assert keys.coefficient and keys.exponent
        life = integrate(curve, keys.coefficient, keys.exponent, keys.range_over_peak)
        delta_k = keys.range_over_peak * math.exp(
            np.interp(life.growth, curve.growth, np.log(curve.k))
        )
        return {
            CYCLES: life.cycles,
            GROWTH: life.growth,
            DELTA_K: delta_k,
            RATE: keys.coefficient * delta_k**keys.exponent,
            "is_critical": life.is_critical,
        }


def _check_the_cracks(new: int, cost: float) -> None:
    if new > 0 or not _COSTS[0] < cost < _COSTS[1]:
        sign = "another has begun" if new > 0 else f"a length of this one costs {cost:.2g} Gc"
        raise InputError(
            f"fatigue.law: Paris' law needs one thin crack at each tip, but {sign}. If there is "
            "damage elsewhere, protect that place by phase_field = 1, or take a shorter xi and "
            "smaller cells"
        )


class _AlikeTips(_OneTip):
    """A brittle crack leaves all but one of its tips behind, at the least unevenness of the mesh.

    Fatigue drives them all. So a tip that leads is made tougher, and by how much shows if the tips
    are alike.
    """

    def __init__(self, keys: Paris, body: "Body") -> None:
        super().__init__(keys, body)
        self._factor = body.fields[_BALANCE]
        nearest = geometry.tree(body.first_tips).query(body.centroids)[1]
        self._around = [nearest == tip for tip in range(len(body.first_tips))]

    def toughness_factor(self) -> Expr:
        return self._factor

    def after_sweep(self) -> float:
        body, factors = self._body, self._factor.dat.data
        in_cells, before = body.crack_density() * body.cell_areas, factors.copy()
        lengths = np.array([body.total(in_cells[own]) for own in self._around])
        leads = np.clip(_RESTRAINT * (lengths - lengths.mean()) / self._growth.xi, -1, 1)
        for own, lead in zip(self._around, leads, strict=True):
            factors[own] = math.exp(lead)
        return float(np.abs(factors - before).max(initial=0))

    def tally(self, earlier: Tally, t: float) -> Tally:
        """With the mean of each tip's ln K over the life, as the mesh makes it scatter."""
        found, factors = super().tally(earlier, t), self._factor.dat.data_ro
        now = np.log([self._body.extremes(factors[own])[1] for own in self._around]) / 2
        before = earlier.get(CYCLES, 0.0) / found[CYCLES] if found[CYCLES] else 0.0
        means = now + min(before, 1) * (earlier.get("log_k", now) - now)
        unlike = math.expm1(np.ptp(means))
        if unlike > _ALIKE * self._growth.of_the_grain and found["is_settled"]:
            places = " and ".join(map(geometry.show, self._body.first_tips[:4]))
            raise InputError(
                "fatigue.law: Paris' law holds for one tip, or for tips that are alike by "
                f"symmetry, but K differs by {unlike:.0%} or more between those from {places}; "
                f"{_CARRARA}"
            )
        return {**found, "log_k": means.tolist()}
