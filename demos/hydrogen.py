"""A physics of your own: hydrogen diffuses in from a surface, and lowers the toughness.

A cracked steel plate is stretched, less than would break it, and held. Hydrogen enters through
the slit's faces, and the crack creeps on as far as the hydrogen has reached. Units: mm, N, s.
"""

import argparse
from dataclasses import dataclass

import at1xi  # Before Firedrake, as it sets the number of threads.
from at1xi.keys import between, key, load, positive, text

# isort: split
import firedrake as fd
import numpy as np
from ufl.core.expr import Expr


@dataclass(frozen=True)
class Hydrogen(at1xi.Physics):
    """The concentration c is 1 in saturated steel, which has lost `loss` of its toughness."""

    section = "hydrogen"
    surface: str = key(text)
    diffusivity: float = key(positive)
    loss: float = key(between(0, 1))
    at_surface: float | str = key(load, 1.0)

    columns = ("uptake",)

    def fields(self, problem: at1xi.Problem) -> list[at1xi.Field]:
        return [at1xi.Field("concentration", initial=0.0)]

    def couple(self, body: at1xi.Body) -> at1xi.Coupling:
        return Embrittlement(self, body)


class Embrittlement(at1xi.Coupling):
    """What hydrogen does on one mesh: ∂c/∂t = div(D ∇c), and Gc becomes Gc (1 − loss c)."""

    def __init__(self, hydrogen: Hydrogen, body: at1xi.Body) -> None:
        self.body, self.c = body, body.fields["concentration"]
        self.loss = fd.Constant(hydrogen.loss)
        self.diffusion = body.diffusion("concentration", hydrogen.diffusivity)
        self.at_surface = body.on_boundary(hydrogen.surface, hydrogen.at_surface)

    def toughness_factor(self) -> Expr:
        return 1 - self.loss * self.c

    def begin_step(self, start: float, end: float) -> None:
        self.diffusion.advance(start, end, held=self.at_surface)

    def largest_cells(self) -> np.ndarray:
        return self.body.sizes_to_resolve(self.c, change=0.08)

    def readings(self) -> dict[str, float]:
        return {"uptake": fd.assemble(self.c * self.body.dx)}


def plate(xi: float, end: float) -> at1xi.Problem:
    return at1xi.Problem(
        mesh=at1xi.SlitSquare(size=0.1, slit_from="left", precracked=True),
        material=at1xi.Material(
            kinematics="plane_strain", youngs_modulus=210e3, poisson_ratio=0.3, toughness=2.7
        ),
        length=at1xi.Length(xi=xi),
        boundaries=[
            at1xi.Boundary("bottom", displacement=0),
            at1xi.Boundary("top", displacement_y=[[0, 0], [1, 0.004]]),
        ],
        physics=[Hydrogen(surface="slit", diffusivity=1e-4, loss=0.8)],
        loading=at1xi.Loading(step=20, min_step=1, end=end),
        adapt=at1xi.Adapt(h_min=xi / 3),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--xi", type=float, default=0.025)
    parser.add_argument("--end", type=float, default=3000, help="the longest wait, in seconds")
    parser.add_argument("--resume", action="store_true", help="carry on, on any number of ranks")
    options = parser.parse_args()
    problem = plate(options.xi, options.end)
    run = at1xi.run(problem, "runs/hydrogen", resume=options.resume, overwrite=not options.resume)
    if fd.COMM_WORLD.rank == 0:
        print(f"At t = {run.summary['final_t']:.0f} s {run.summary['ended_by']}.")
