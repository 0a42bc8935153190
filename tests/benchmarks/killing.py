"""Killing a run in a chosen phase of its work.

As a program this is `at1xi` itself, except that it says which phase it enters.
"""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from at1xi import cli
from at1xi.cli.terminal import is_first_rank
from at1xi.results import folder as run_folder
from at1xi.support import hdf5
from at1xi.support.stopwatch import Stopwatch

from .harness import ENVIRONMENT, Case, python


def kill_during(case: Case, folder: Path, phase: str, entry: int, delay: float) -> str | None:
    """Resume the run, and send SIGKILL `delay` seconds after it enters `phase` for the nth time.

    Returns the phase that the kill met, or None if the run ended before it.
    """
    command = [*python(case.ranks), "-m", __name__, *case.arguments(folder), "--resume"]
    ranks, entries, last = [], 0, None
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True, env=ENVIRONMENT
    ) as process:
        for line in process.stdout or ():
            kind, _, value = line.strip().partition(" ")
            if kind == "pid":
                ranks.append(int(value))
            elif kind == "phase":
                last = value
                entries += value == phase
                if entries == entry and value == phase and ranks:
                    time.sleep(delay)
                    while ranks:
                        with suppress(ProcessLookupError):
                            os.kill(ranks.pop(), signal.SIGKILL)
    if entries < entry and process.returncode:
        raise RuntimeError(f"the run in {folder} ended with status {process.returncode}")
    return last if process.returncode else None


def _announce_phases() -> None:
    switch, write_whole, write = Stopwatch.switch, run_folder.write_whole, hdf5.write

    def say(text: str) -> None:
        os.write(1, f"{text}\n".encode())

    def switch_aloud(self: Stopwatch, phase: str) -> None:
        say(f"phase {phase}")
        switch(self, phase)

    def write_aloud(path: Path, content: bytes | str) -> None:
        say("phase output")
        write_whole(path, content)

    def store_aloud(*arguments: Any) -> None:
        say("phase writing")
        write(*arguments)
        say("phase output")

    say(f"pid {os.getpid()}")
    if is_first_rank():
        Stopwatch.switch = switch_aloud  # type: ignore[method-assign]
        run_folder.write_whole, hdf5.write = write_aloud, store_aloud  # type: ignore[assignment]


if __name__ == "__main__":
    _announce_phases()
    sys.exit(cli.main())
