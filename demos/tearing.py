"""The paper's experiment, from Python: a slit square torn in anti-plane shear.

python demos/tearing.py                   # the paper's resolution
python demos/tearing.py --h-min 0.008     # a first look, in seconds
"""

import argparse

import at1xi

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("--size", type=float, default=1 / 64, help="base cell size")
parser.add_argument("--h-min", type=float, default=1 / 1024, help="cell size in the crack's core")
parser.add_argument("-o", "--output", default="runs/tearing-script", help="the run's folder")
parser.add_argument("--overwrite", action="store_true", help="replace an earlier run there")
options = parser.parse_args()

problem = at1xi.Problem(
    mesh=at1xi.SlitSquare(size=options.size),
    material=at1xi.Material(shear_modulus=80.8, toughness=2.7),
    # xi is an unknown field. These weights make it 0.0346 in intact material.
    length=at1xi.Length("local", alpha=7900, zeta=9.36),
    boundaries=[
        at1xi.Boundary("top_left", displacement="-0.3*t"),
        at1xi.Boundary("top_right", displacement="0.3*t"),
    ],
    loading=at1xi.Loading(step=0.01, end=1.0),
    adapt=at1xi.Adapt(h_min=options.h_min),
)
run = at1xi.run(problem, options.output, overwrite=options.overwrite)

# A sharp crack has an exact answer, which the model approaches as xi shrinks.
load = 0.3 * run.history["t"][-1]
griffith = at1xi.exact.tearing_failure_load(mu=80.8, toughness=2.7)
print(f"Broken at a grip displacement of {load:.3f}; Griffith's theory gives {griffith:.3f}.")
print(f"The pictures are in {run.folder / 'report.html'}")
