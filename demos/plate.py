"""Your own specimen: a plate from a Gmsh file, with a hole and a tough inclusion.

The crack leaves the notch, has to go round the inclusion, and is drawn into the hole. Nothing
tells the mesh so: it follows the crack. `at1xi run demos/plate.toml` runs the same case.
"""

import argparse
from pathlib import Path

import numpy as np

import at1xi

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("--h-min", type=float, default=0.0004, help="in metres")
parser.add_argument("-o", "--output", default="runs/plate", help="the run's folder")
parser.add_argument("--overwrite", action="store_true", help="replace an earlier run there")
options = parser.parse_args()

# 1. The case file names the Gmsh file, and refers to its physical groups. Any key can be
#    overridden here, as with --set on the command line.
problem = at1xi.load_case(Path(__file__).with_name("plate.toml"), {"adapt.h_min": options.h_min})

# 2. Checking takes seconds, and says whether the numbers make sense.
facts = at1xi.check(problem)
print(f"Boundaries: {', '.join(facts['boundaries'])}. Regions: {', '.join(facts['regions'])}.")
print(f"xi sets the matrix's strength to {facts['elastic_limit'][0] / 1e6:.1f} MPa.")

# 3. Run it. Later, at1xi.open_run(folder) gives the same object back.
run = at1xi.run(problem, options.output, overwrite=options.overwrite)

# 4. The history is a dictionary of arrays. Forces are for a metre of thickness.
force = run.history["reaction_Upper grip_y"]
print(
    f"Peak force {force.max() / 1e3:.1f} kN/m at {run.history['t'][force.argmax()] * 1e3:.3f} mm."
)

# 5. Sample v on a line through the inclusion, to see where the crack passed.
points, v = run.sample("v", start=(0.044, 0.0), end=(0.044, 0.08), points=800)
print(f"The crack passes x = 44 mm at y = {points[np.nanargmin(v), 1] * 1e3:.1f} mm.")
print(f"The pictures are in {run.folder / 'report.html'}")
