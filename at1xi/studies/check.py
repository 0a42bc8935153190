"""What can be learnt about a problem before it is run."""

import math
import os
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..mesh import geometry
from ..mesh.base import CELLS, PLACES, BaseMesh
from ..model.anisotropic import Anisotropic
from ..model.elasticity import Isotropic
from ..problem import Problem
from ..problem.stepping import Listed
from ..setup import size, waves, yielding
from ..setup.choice.plan import chosen
from ..setup.conditions import base_mesh, on_every_rank
from ..setup.properties import modulus
from ..setup.tips import crack_fronts
from ..solver.state.state import State
from ..solver.steps.simulation import Simulation, communicator
from ..solver.sweeps.shield import shielded_nodes
from ..solver.sweeps.subproblems import Subproblems
from ..support.files import write_whole
from ..support.parallel import Comm, anywhere, at_least_of, bounds_of, least_of, on_root


def check(
    problem: Problem, comm: "Comm | None" = None, envelope: str | os.PathLike[str] | None = None
) -> dict[str, Any]:
    """Refuse what a run would refuse, and describe the mesh, ξ and the elastic limit.

    Ranges are (least, greatest). `elastic_limit` is the stress below which a sheared (anti-plane)
    or pulled (in-plane) sample takes no damage; `first_damage_t` is when the first mesh would.
    `envelope` is a PNG file in which to draw the material's strength envelope.
    """
    comm = comm or communicator(problem)
    draft = chosen(problem, comm)
    problem = draft.problem
    base = on_every_rank(base_mesh(problem, comm), comm)
    solvers = Simulation(problem, base, comm).work.solvers
    facts = _describe(problem, base, solvers.state)
    if envelope:
        _draw_envelope(solvers.state, Path(envelope))
    # With a crack there is damage from the start, and the intact body says nothing of its growth.
    can_tell = not (problem.has_cracks or problem.loading.gauge or problem.flow)
    can_tell &= problem.is_instantaneous
    facts["first_damage_t"] = _first_damage(solvers) if can_tell else None
    if problem.inertia:
        outlook = waves.outlook(problem, base, comm)
        facts |= {"wave_speeds": outlook.speeds, "time_step": outlook.time_step}
        facts["most_cells"] = most = size.cells_if_all_are_fine(problem, base)
        facts["most_gigabytes"] = size.bytes_needed(problem, most, comm.size) / 1e9
        facts["time_steps"] = math.ceil(outlook.steps)
    return facts | {"choices": list(map(str, draft.choices))}


def _draw_envelope(state: State, path: Path) -> None:
    from ..results.report.envelope import envelope
    from ..results.report.figures import png

    material = state.problem.material
    elasticity = material.elasticity
    if not (isinstance(elasticity, Isotropic | Anisotropic) and elasticity.kinematics.opens):
        material.refuse("kinematics", "an envelope is drawn for the built-in plane and solid ones")
    if state.problem.flow:
        material.refuse("yield_stress", "with plasticity the strength has no envelope to draw")
    comm, properties = state.comm, state.domain.properties
    strengths = properties.peak_density
    weakest = {name: at_least_of(comm, strengths, own) for name, own in properties.material.items()}
    least = least_of(comm, strengths)
    on_root(comm, lambda: write_whole(path, png(envelope(elasticity, weakest, least))))


def _describe(problem: Problem, base: BaseMesh, state: State) -> dict[str, Any]:
    def span(values: np.ndarray) -> tuple[float, float]:
        low, high = bounds_of(state.comm, values).tolist()
        return low, high

    sizes, properties = geometry.cell_sizes(base.points[base.cells]), state.domain.properties
    xi, finest = properties.xi_finest, min(problem.adapt.h_min or np.inf, sizes.min())
    stiffness = modulus(problem.material, properties.material) * properties.xi_intact / xi
    if not anywhere(
        state.comm, ~np.isnan(stiffness)
    ):  # An elasticity of the user's own is taken at its word.
        given = properties.material
        stiffness = given.get("shear_modulus", given.get("youngs_modulus", stiffness))
    cells = size.cells_needed(problem, base)

    def names(*dimensions: int) -> dict[str, list[int]]:
        return {
            label: sorted({g.number for g in base.groups if g.label == label and g.number})
            for label in base.labels(*dimensions)
        }

    facts: dict[str, Any] = {
        "vertices": len(base.points),
        "cells": len(base.cells),
        "extent": tuple(base.extent.tolist()),
        "boundary_length": float(
            np.linalg.norm(geometry.area_vectors(base.points[base.outline]), axis=1).sum()
        ),
        "boundaries": names(*PLACES),
        "regions": names(CELLS),
        "bare_tips": 0 if problem.precracked else len(crack_fronts(problem, base).ridges),
        "cell_size": span(sizes),
        "first_mesh_vertices": state.mesh.vertex_count,
        "xi": span(xi),
        "xi_over_h": span(xi / (problem.adapt.h_min or finest)),
        "elastic_limit": span(np.sqrt(2 * stiffness * properties.elastic_density)),
        "strength": span(np.sqrt(2 * stiffness * properties.peak_density)),
        "irwin_length": span(properties.irwin_length),
        "estimated_cells": cells,
        "estimated_gigabytes": size.bytes_needed(problem, cells, state.comm.size) / 1e9,
        "steps": len(problem.schedule()) if isinstance(problem.stepping, Listed) else None,
    }
    if hardening := properties.hardening:
        bar_at = partial(yielding.bar_at, problem, hardening, stiffness)
        stress, strain = bar_at(properties.peak_density)
        facts["strength"] = span(stress)
        facts["elastic_limit"] = span(bar_at(properties.elastic_density)[0])
        facts["plastic_strain_at_strength"] = span(strain)
    return facts


def _first_damage(solvers: Subproblems) -> float | None:
    """The first step's t at which the intact body's energy falls with v, if there is one.

    A few steps are sampled, and the first interval that damages is bisected.
    """
    state = solvers.state
    times = state.problem.schedule()
    free = np.isnan(state.loads.held_phase_field)

    def damages(t: float) -> bool:
        load = state.loads.at(t)
        state.u.dat.data_wo[:] = load.displacements
        state.apply(load)
        solvers.balance(load.forces, exact=True)
        exposed = free & ~shielded_nodes(state) if state.problem.fixtures else free
        return anywhere(state.comm, solvers.phase_field.gradient()[exposed] > 0)

    sampled = np.unique(np.linspace(0, len(times) - 1, 6).astype(int))
    low = -1
    for high in sampled:
        if damages(times[high]):
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (low, middle) if damages(times[middle]) else (middle, high)
            return times[high]
        low = high
    return None
