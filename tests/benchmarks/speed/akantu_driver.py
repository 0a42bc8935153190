"""The branching plate in Akantu's explicit solver, with AT2. Prints the energies at each row.

It runs in Akantu's own environment, and takes the JSON file that akantu.py writes.
"""

import json
import sys
from pathlib import Path

import akantu
import numpy as np

_MATERIAL = """
material phasefield [
    name = plate
    rho = {density}
    E = {E}
    nu = {nu}
    Plane_Stress = false
    eta = 1e-10
]
phasefield exponential [
    name = plate
    E = {E}
    nu = {nu}
    gc = {Gc}
    l0 = {xi}
    isotropic = true
]
"""


def main() -> None:
    job = Path(sys.argv[1])
    given = json.loads(job.read_text())
    job.with_suffix(".dat").write_text(_MATERIAL.format(**given))
    akantu.parseInput(str(job.with_suffix(".dat")))
    mesh = akantu.Mesh(2)
    mesh.read(given["mesh"])
    coupled = akantu.CouplerSolidPhaseField(mesh)
    solid, damage = coupled.getSolidMechanicsModel(), coupled.getPhaseFieldModel()
    solid.initFull(_analysis_method=akantu._explicit_lumped_mass)
    damage.initFull(_analysis_method=akantu._static)
    solid.setTimeStep(given["interval"] / given["steps"])
    for side, pull in (("top", 1.0), ("bottom", -1.0)):
        solid.applyBC(akantu.FromTraction(np.array([0.0, pull])), side)
    print("t,strain_energy,kinetic_energy,surface_energy")
    for row in range(1, given["rows"] + 1):
        for _ in range(given["steps"]):
            coupled.solve("explicit_lumped", "static")
        energies = solid.getEnergy("potential"), solid.getEnergy("kinetic"), damage.getEnergy()
        print(row * given["interval"], *energies, sep=",", flush=True)


if __name__ == "__main__":
    main()
