"""Saying things once, whatever the number of ranks."""

import os
import sys
from typing import Any


def is_first_rank() -> bool:
    """Known from the launcher's variables, as starting MPI would delay a quick refusal."""
    if mpi := sys.modules.get("mpi4py.MPI"):
        return bool(mpi.COMM_WORLD.rank == 0)
    return all(os.environ.get(name, "0") == "0" for name in ("PMIX_RANK", "PMI_RANK"))


def say(text: str, stream: Any = None) -> None:
    stream = stream or sys.stdout
    if is_first_rank():
        encoding = stream.encoding or "utf-8"
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    say(f"at1xi: warning: {message}", sys.stderr)
