"""Waiting for a run to get somewhere, and killing it there."""

import json
import os
import signal
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from at1xi.results.checkpoint import stored_steps

PATIENCE = 300  # seconds


def wait_until(happened: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + PATIENCE
    while not happened():
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {PATIENCE} s for {what}")
        time.sleep(0.1)


def last_step(folder: Path) -> int:
    return max(stored_steps(folder), default=0)


def summary(folder: Path) -> Any:
    return json.loads((folder / "summary.json").read_text())


def wait_for_step(folder: Path, number: int) -> None:
    wait_until(lambda: last_step(folder) >= number, f"step {number} in {folder}")


def kill(processes: Iterable[int], number: int = signal.SIGKILL) -> None:
    for process in processes:
        with suppress(ProcessLookupError):
            os.kill(process, number)
