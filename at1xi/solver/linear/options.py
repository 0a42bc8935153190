"""The PETSc options of the two subproblems. A user's options override them key by key."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from firedrake.petsc import PETSc

from ...errors import ConvergenceError, InputError
from ...problem import Solver
from ...support.parallel import Comm, warn

_CG = {"ksp_type": "cg", "ksp_norm_type": "natural", "ksp_max_it": 2000}
_MULTIGRID = {
    "pc_type": "gamg",
    "pc_gamg_threshold": 0.02,
    # Chebyshev's estimate of the spectrum falls short in a cracked body, and CG then breaks down.
    "mg_levels_ksp_type": "richardson",
    "mg_levels_ksp_max_it": 1,
    "mg_levels_pc_type": "sor",
}
# Coarse levels are dear to renew, and blur a crack. A large factor takes their place.
_COARSE = {
    "pc_type": "cholesky",
    "pc_factor_mat_solver_type": "mumps",
    "mat_mumps_icntl_14": 100,
    "mat_mumps_icntl_24": 1,
}
_BY_COMPONENTS: dict[int, dict[str, Any]] = {
    1: {"pc_gamg_coarse_eq_limit": 2_000},
    2: {"pc_gamg_coarse_eq_limit": 10_000},
    # Smoothed aggregates would halve the iterations, but take five times as long to renew.
    3: {"pc_gamg_coarse_eq_limit": 20_000, "pc_gamg_agg_nsmooths": 0, "pc_mg_cycle_type": "w"},
}
_MUMPS = {"pc_type": "cholesky", "pc_factor_mat_solver_type": "mumps", "mat_mumps_icntl_14": 100}
# Solves outnumber factorisations, and are twice as fast with the factor in simplicial form.
_CHOLMOD = {
    "pc_type": "cholesky",
    "pc_factor_mat_solver_type": "cholmod",
    "mat_cholmod_final_asis": False,
    "mat_cholmod_final_super": False,
    "mat_cholmod_final_resymbol": True,
}
# A factor that is renewed often, or has the mixed element's wide rows, is best left supernodal.
_SUPERNODAL = {
    "pc_type": "cholesky",
    "pc_factor_mat_solver_type": "cholmod",
    "mat_cholmod_nmethods": 3,
}
# Choosing another method drops the defaults that belong to ours.
_FOLLOWERS = {
    "pc_type": ("pc_", "mat_", "mg_", "sub_", "telescope_"),
    "ksp_type": ("ksp_norm_type",),
}


def displacement_options(
    preset: str, ranks: int, components: int, keeps_volume: bool = False
) -> dict[str, Any]:
    direct = _SUPERNODAL if keeps_volume else _CHOLMOD
    if preset == "multigrid":
        preconditioner = _MULTIGRID | _BY_COMPONENTS[components] | _coarse_level(ranks, components)
    elif ranks == 1:
        preconditioner = direct
    else:
        # CHOLMOD on one rank applies a factor three times as fast as MUMPS does on two.
        inner = {f"telescope_{name}": value for name, value in direct.items()}
        preconditioner = {"pc_type": "telescope", "pc_telescope_reduction_factor": ranks, **inner}
    return {**_CG, "ksp_rtol": 1e-2, **preconditioner}


def _coarse_level(ranks: int, components: int) -> dict[str, Any]:
    """A solid's factor is large enough to be worth sharing. Otherwise one rank has it."""
    if ranks == 1 or components < 3:
        return {f"mg_coarse_sub_{name}": value for name, value in _COARSE.items()}
    shared = {"pc_gamg_parallel_coarse_grid_solver": True, "mg_coarse_ksp_type": "preonly"}
    return shared | {f"mg_coarse_{name}": value for name, value in _COARSE.items()}


def phase_field_options(solver: Solver, ranks: int) -> dict[str, Any]:
    options = {
        "snes_type": "vinewtonrsls",
        "snes_linesearch_type": "basic",
        "snes_vi_zero_tolerance": 1e-13,
        "snes_rtol": 1e-2,
        "snes_atol": 1e-5 * min(solver.tolerance, 1e-5),
        "snes_stol": 1e-13,
        # The damage's rim moves by one layer of cells an iteration.
        "snes_max_it": 1000,
        "snes_max_funcs": 100_000,
        "snes_divergence_tolerance": 1e300,
    }
    if solver.irreversibility == "projection":
        return options | {"ksp_type": "preonly", **(_CHOLMOD if ranks == 1 else _MUMPS)}
    # The free nodes are a band a few ξ wide, so a one-level method needs few iterations.
    local = {"pc_type": "bjacobi", "sub_pc_type": "icc"} if ranks > 1 else {"pc_type": "icc"}
    return options | _CG | {"ksp_rtol": 3e-3} | local


@contextmanager
def inserted(
    prefix: str, defaults: Mapping[str, Any], solver: Solver, used: set[str]
) -> Iterator[None]:
    """Put the options in PETSc's database for a while, and report PETSc's failures as ours.

    The user's options that PETSc reads meanwhile are added to `used`.
    """
    options = {prefix + name: value for name, value in defaults.items()}
    own = {name: value for name, value in (solver.petsc or {}).items() if name.startswith(prefix)}
    for choice, followers in _FOLLOWERS.items():
        if own.get(prefix + choice, defaults.get(choice)) != defaults.get(choice):
            options = {n: v for n, v in options.items() if not n[2:].startswith(followers)}
    database = PETSc.Options()
    options = {name: value for name, value in options.items() if name not in database} | own
    for name, value in options.items():
        # PETSc takes "true" after a monitor's name for a file to write.
        database[name] = None if value is True else value
    try:
        yield
    except PETSc.Error as error:
        lines = [line.partition("] ")[2] for line in str(error).splitlines()]
        cause = " ".join(line for line in lines if line and "() at " not in line)
        # Wrong arguments, unknown types and unsupported requests.
        if own and error.ierr in (56, 62, 63, 86, 92):
            raise InputError(f"solver.petsc: {cause}; correct {', '.join(own)}") from None
        raise ConvergenceError(f"PETSc failed: {cause}") from error
    finally:
        used.update(name for name in own if database.used(name))
        for name in options:
            del database[name]


def report_unused(solver: Solver, used: set[str], comm: Comm) -> None:
    unused = sorted(set(solver.petsc or ()).difference(*comm.allgather(used)))
    if unused and comm.rank == 0:
        warn(
            f"solver.petsc: PETSc did not use {', '.join(unused)} on the first mesh; check the "
            "spelling, and that it belongs to the chosen preset"
        )
