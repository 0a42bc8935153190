"""Small physics, written with the public names alone, that between them use all of the seam."""

from dataclasses import dataclass

import firedrake as fd
import numpy as np

import at1xi
from at1xi.keys import key, positive

STRAIN = np.array([[1, 4, 6], [4, 2, 5], [6, 5, 3]]) * 1e-3


def physics_of(coupling, declared=(), **attributes):
    """A physics with no keys. Its coupling gets the `body` as an attribute."""

    def couple(_, body):
        made = coupling()
        made.body = body
        return made

    members = {"section": "mine", "fields": lambda *_: declared, "couple": couple}
    return type("Mine", (at1xi.Physics,), members | attributes)()


@dataclass(frozen=True)
class Clocks(at1xi.Physics):
    """Fields that add up, so that a step which is counted twice, or not undone, shows.

    The run in fixtures/run-own-physics has them.
    """

    section = "clocks"
    rate: float = key(positive, 1.0)
    columns = ("mass",)

    def fields(self, problem):
        return [
            at1xi.Field("elapsed"),
            at1xi.Field("place", ["x", "y"], shape=(2,)),
            at1xi.Field("steps", [0, 1, 2, 3], in_cells=True, shape=(2, 2)),
            at1xi.Field("density", "1 + sin(40*x*y)", in_cells=True),
        ]

    def couple(self, body):
        return _Ticking(body, self.rate)


class _Ticking(at1xi.Coupling):
    def __init__(self, body, rate):
        self.body, self.rate = body, rate

    def begin_step(self, start, end):
        self.body.fields["elapsed"].dat.data[:] += self.rate * (end - start)

    def end_step(self):
        self.body.fields["steps"].dat.data[:] += 1

    def readings(self):
        return {"mass": fd.assemble(self.body.fields["density"] * self.body.dx)}


@dataclass(frozen=True)
class Maxwell(at1xi.Physics):
    """A dashpot in series, for anti-plane shear along x. It is implicit, so acts in the sweeps."""

    section = "maxwell"
    relaxation_time: float = key(positive)

    def fields(self, problem):
        return [at1xi.Field("flow", in_cells=True)]

    def couple(self, body):
        return _Flowing(body, self.relaxation_time)


class _Flowing(at1xi.Coupling):
    def __init__(self, body, time):
        self.body, self.flow, self.time, self.part = body, body.fields["flow"], time, fd.Constant(0)

    def free_strain(self):
        return self.flow / 2 * fd.as_matrix([[0, 0, 1], [0, 0, 0], [1, 0, 0]])

    def longest_step(self):
        return self.time / 4

    def begin_step(self, start, end):
        self.part.assign((end - start) / self.time)

    def after_sweep(self):
        before, last = self.flow.dat.data_ro.copy(), self.body.previous["flow"]
        self.flow.interpolate((last + self.part * self.body.u.dx(0)) / (1 + self.part))
        return np.abs(self.flow.dat.data_ro / before - 1).max() if before.all() else 1.0
