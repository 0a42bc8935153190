"""Kill and resume runs, change their ranks, and remesh hundreds of times."""

import argparse
import random
import re
import resource
import shutil
import sys
import time
from collections import Counter
from pathlib import Path
from unittest.mock import patch

import numpy as np

import at1xi
from at1xi.mesh import geometry
from at1xi.support import hdf5
from at1xi.support.files import write_whole

from . import references
from .harness import CURVES_ONLY, Case, run_all
from .killing import kill_during
from .scoring import Check, Findings, at_least, at_most, chosen_parts

_CASE = Case("tearing", {"mesh.size": 1 / 32, "adapt.h_min": 1 / 256, "output.figures": False})
_KILLS = 20


def agreement(run: at1xi.Run, reference: at1xi.Run, within: float) -> list[Check]:
    """The same steps, once each in every file, and the same energies relative to their peaks."""
    ours, theirs = run.history, reference.history
    indexed = re.findall(r"step_(\d+)\.h5:/v<", (run.folder / "fields.xdmf").read_text())
    same = (
        np.array_equal(ours["t"], theirs["t"])
        and list(map(int, indexed)) == run.steps == reference.steps
    )
    checks = [Check("steps in every file", len(ours["t"]), f"= {len(theirs['t'])}", same)]
    for name in ("strain_energy", "surface_energy", "total_energy") if same else ():
        difference = np.abs(ours[name] - theirs[name]).max() / theirs[name].max()
        checks.append(at_most(f"greatest difference in {name}", difference, within))
    return checks


def _moment(kill: int, chance: random.Random, ranks: int) -> tuple[str, int, float]:
    """A phase, which entry into it, and the longest delay; paced so that the run lasts."""
    writing = 0.0005 if ranks == 1 else 0.006  # Several ranks take longer over so small a file.
    if kill < 4:  # Through the elastic steps.
        return "writing", chance.randint(12, 14), writing
    if kill == 4 or kill >= _KILLS - 2:  # The second remesh may be in the last step.
        return "remeshing", 1, 0.1
    return chance.choice(
        [
            ("writing", chance.randint(1, 2), writing),
            ("solves", chance.randint(1, 20), 0.02),
            ("assembly", chance.randint(1, 100), 0.02),
        ]
    )


def _killed_run(folder: Path, ranks: list[int], seed: int) -> tuple[at1xi.Run, Counter[str]]:
    shutil.rmtree(folder, ignore_errors=True)
    chance, met = random.Random(seed), Counter[str]()
    for kill in range(_KILLS):
        phase, entry, longest_delay = _moment(kill, chance, min(ranks))
        case = _CASE._replace(ranks=chance.choice(ranks))
        hit = kill_during(case, folder, phase, entry, chance.uniform(0, longest_delay))
        print(f"  kill {kill + 1}, {case.ranks} rank(s): {hit or 'the run had ended'}", flush=True)
        met.update(["all", hit] if hit else [])
        met["partial"] += any(folder.glob("checkpoints/*.partial"))
    _CASE.cost(folder, "--resume")
    return at1xi.open_run(folder), met


def kills(findings: Findings) -> None:
    (reference,) = run_all({"uninterrupted": _CASE}, findings.folder).values()
    for ranks, within in (([1], 1e-3), ([1, 2, 3], 1e-2), ([2, 3], 1e-2)):
        folder = findings.folder / f"killed-on-{'-'.join(map(str, ranks))}"
        run, met = _killed_run(folder, ranks, seed=len(ranks))
        checks = [
            at_least("kills", met["all"], _KILLS),
            at_least("kills while storing a step", met["writing"] + met["output"], 1),
            at_least("kills while remeshing", met["remeshing"], 1),
        ]
        if min(ranks) > 1:
            checks.append(at_least("kills that left a checkpoint half written", met["partial"], 2))
        findings.judge(
            f"SIGKILL and resume on {ranks} ranks", checks + agreement(run, reference, within)
        )


def moving(findings: Findings) -> None:
    """The branching plate with a longer ξ, killed as its crack runs."""
    case = Case(
        "branching-plate",
        {"length.xi": 0.5, "adapt.h_min": 0.125, "loading.end": 56e-6, "output.figures": False},
    )
    (reference,) = run_all({"moving": case}, findings.folder).values()
    folder, met = findings.folder / "moving-killed", []
    shutil.rmtree(folder, ignore_errors=True)
    for ranks, phase, entry in ((1, "writing", 12), (2, "writing", 6), (3, "remeshing", 3)):
        met.append(kill_during(case._replace(ranks=ranks), folder, phase, entry, delay=0.003))
    case._replace(ranks=2).cost(folder, "--resume")
    run = at1xi.open_run(folder)
    ours, theirs = (np.vstack(own.crack_paths()) for own in (run, reference))
    apart = max(geometry.tree(a).query(b)[0].max() for a, b in ((ours, theirs), (theirs, ours)))
    checks = [
        at_least("kills", sum(map(bool, met)), 3),
        at_most("cracks apart, in xi", apart / 0.5, 2),
    ]
    findings.judge(
        "SIGKILL with inertia, on 1, 2 and 3 ranks", checks + agreement(run, reference, 0.02)
    )


def parallel(findings: Findings) -> None:
    (run,) = run_all({"two-ranks": Case("tearing", CURVES_ONLY, 2)}, findings.folder).values()
    cells = run.summary["cells_by_rank"]
    balance = at_most("largest rank's cells / mean", max(cells) / np.mean(cells), 1.2)
    findings.judge(
        "tearing on 2 ranks", [*references.against_local("2 ranks", run.summary), balance]
    )


def endure(folder: Path, steps: int) -> tuple[list[float], list[float]]:
    """The memory at each remesh and the time to store each step, with a remesh every third step.

    The remeshes are forced on a standing crack, so that the problem's own size stays the same.
    Times are relative to writing a fixed file just after, which cancels the machine's load.
    """
    from at1xi.results.recorder import Recorder
    from at1xi.solver.remeshing.resolution import ResolutionCheck

    memory: list[float] = []
    storing: list[float] = []
    control = {f"array {i}": np.ones(2000) for i in range(10)}
    passes, store = ResolutionCheck.passes, Recorder.store

    def passes_unless_due(self: ResolutionCheck, converged: bool) -> bool:
        if len(storing) // 3 <= len(memory):
            return passes(self, converged)
        pages = int(Path("/proc/self/statm").read_text().split()[1])
        memory.append(pages * resource.getpagesize() / 2**20)
        return False

    def timed_store(self: Recorder) -> None:
        started = time.perf_counter()
        store(self)
        stored = time.perf_counter()
        write_whole(folder / "control.h5", hdf5.to_bytes(control, {}))
        storing.append((stored - started) / (time.perf_counter() - stored))

    settings = {
        "mesh.size": 1 / 16,
        "adapt.h_min": 1 / 64,
        "boundary.0.displacement": "-0.21*cos(t - 1)",
        "boundary.1.displacement": "0.21*cos(t - 1)",
        "loading.step": 1,
        "loading.end": steps,
        "output.figures": False,
    }
    with (
        patch.object(ResolutionCheck, "passes", passes_unless_due),
        patch.object(Recorder, "store", timed_store),
    ):
        at1xi.run(at1xi.load_case("tearing", settings), folder, overwrite=True, progress=False)
    return memory, storing


def endurance(findings: Findings) -> None:
    memory, storing = endure(findings.folder / "endurance", 1000)
    slowdown = float(np.median(storing[-200:]) / np.median(storing[100:300]))
    checks = [
        at_least("remeshes", len(memory), 300),
        at_least("stored steps", len(storing), 1000),
        at_most("memory at the last remesh / at the 30th", memory[-1] / memory[29], 1.2),
        at_most("time to store a step, late / early", slowdown, 1.2),
    ]
    findings.judge("Endurance", checks)


def main() -> int:
    parts = {"kills": kills, "moving": moving, "parallel": parallel, "endurance": endurance}
    _, chosen = chosen_parts(argparse.ArgumentParser(description=__doc__), parts)
    findings = Findings(Path("runs/stress"))
    for part in chosen:
        part(findings)
    return findings.close()


if __name__ == "__main__":
    sys.exit(main())
