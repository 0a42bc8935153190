"""Progress on standard output: a bar on a terminal, and otherwise a plain line for each step."""

import bisect
import os
import sys
from collections.abc import Sequence

from tqdm import tqdm

from ..solver.step import Step


def _is_terminal() -> bool:
    """mpiexec gives its ranks one with no width, in which a bar would not show."""
    return sys.stdout.isatty() and os.get_terminal_size(sys.stdout.fileno()).columns > 0


class ProgressDisplay:
    """Without `times`, as when a path is followed, it only counts the steps."""

    def __init__(self, times: Sequence[float], t: float, shown: bool) -> None:
        self._times, self._plain = times, shown and not _is_terminal()
        self._bar = tqdm(
            total=len(times) or None,
            initial=bisect.bisect(times, t),
            file=sys.stdout,
            disable=self._plain or not shown,
            miniters=0,
            bar_format=("{bar} step {n}/{total}" if times else "step {n}") + " [{elapsed}] {desc}",
        )

    def sweep(self, t: float, sweeps: int, vertices: int) -> None:
        self._bar.set_description_str(f"t = {t:<7g} sweeps {sweeps:<4} vertices {vertices}", False)
        self._bar.update(0)

    def step(self, step: Step) -> None:
        done = bisect.bisect(self._times, step.t) if self._times else step.number
        self._bar.update(done - self._bar.n)
        if self._plain:
            print(
                f"step {step.number:<4} t = {step.t:<9g} sweeps {step.iterations:<4} "
                f"vertices {step.vertices:<8} strain energy {step.energies.strain:<11.5g} "
                f"surface energy {step.energies.surface:.5g}",
                flush=True,
            )

    def close(self) -> None:
        self._bar.close()
