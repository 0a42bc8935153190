"""Two cracks that interact: offset edge cracks first pass each other, then hook inwards.

It shows initial cracks, a mesh made in Firedrake, and following a run step by step.
"""

import argparse

import at1xi  # Before Firedrake, as it sets the number of threads.

# isort: split
import firedrake as fd

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("--xi", type=float, default=0.02, help="the cracks are 4 xi wide")
parser.add_argument("-o", "--output", default="runs/two_cracks.pvd", help="a file for ParaView")
options = parser.parse_args()

problem = at1xi.Problem(
    # Any Firedrake mesh will do. This one numbers its bottom 3 and its top 4.
    mesh=fd.UnitSquareMesh(12, 12, diagonal="crossed"),
    material=at1xi.Material(
        kinematics="plane_strain", youngs_modulus=210, poisson_ratio=0.3, toughness=0.0027
    ),
    length=at1xi.Length(xi=options.xi),
    # The mesh is refined along these before the first step.
    cracks=[at1xi.Crack((0, 0.42), (0.25, 0.42)), at1xi.Crack((1, 0.58), (0.75, 0.58))],
    boundaries=[
        at1xi.Boundary(3, name="bottom", displacement=0, phase_field=1),
        at1xi.Boundary(4, name="top", displacement_x=0, displacement_y="t", phase_field=1),
    ],
    loading=at1xi.Loading(step=0.0005, end=0.009),
    adapt=at1xi.Adapt(h_min=options.xi / 3),
)

# at1xi.solve writes nothing: it yields each step, whose fields are Firedrake functions.
for step in at1xi.solve(problem):
    fd.PETSc.Sys.Print(
        f"pulled {step.t:.4f}: force {step.reactions['top'][1]:.3f}, "
        f"crack length {step.crack_length:.3f}, {step.vertices} vertices"
    )

# So all of Firedrake is at hand. How far from mid-height is the damage, on average?
x, y = fd.SpatialCoordinate(step.mesh)
offset = fd.assemble((1 - step.v) * abs(y - 0.5) * fd.dx) / fd.assemble((1 - step.v) * fd.dx)
fd.PETSc.Sys.Print(f"Mean offset of the damage: {offset:.3f}")
fd.VTKFile(options.output).write(step.u, step.v)
