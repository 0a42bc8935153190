"""A notched specimen pulled apart in EasyFEA: AT2, no split. Prints each step's load and force.

It runs in EasyFEA's own environment, and takes the JSON file that easyfea.py writes.
"""

import json
import sys
from pathlib import Path

import numpy as np
from EasyFEA import Mesher, Models, Simulations


def main() -> None:
    given = json.loads(Path(sys.argv[1]).read_text())
    mesh = Mesher().Mesh_Import_mesh(given["mesh"])
    elastic = Models.Elastic.Isotropic(mesh.dim, E=given["E"], v=given["nu"], planeStress=False)
    model = Models.PhaseField(elastic, "Bourdin", "AT2", Gc=given["Gc"], l0=given["xi"])
    simulation = Simulations.PhaseField(mesh, model)
    clamped, grip = (np.flatnonzero(np.abs(mesh.coord[:, 1] - y) < 1e-9) for y in (0, 1))
    print("load,force,sweeps")
    for load in given["loads"]:
        simulation.Bc_Init()
        simulation.add_dirichlet(clamped, [0] * mesh.dim, list("xyz"[: mesh.dim]))
        simulation.add_dirichlet(grip, [load], ["y"])
        u, _, converged = simulation.Solve(given["tolerance"], 2000, convOption=0)
        if not converged:
            sys.exit(f"EasyFEA did not converge at {load}")
        simulation.Save_Iter()
        sweeps = simulation.Get_results(-1)["Niter"]
        forces = simulation.Get_K_C_M_F(simulation.ProblemTypes.elastic)[0] @ u
        print(load, forces[simulation.Bc_dofs_nodes(grip, ["y"])].sum(), sweeps, sep=",")


if __name__ == "__main__":
    main()
