"""Saying things once, whatever the number of ranks."""

import os
import sys
import time
from typing import Any

from ..support.printing import show

# Far more than the first rank can lag behind the others in reading a case.
_SECONDS_FOR_THE_FIRST = 10


def is_first_rank() -> bool:
    """Known from the launcher's variables, as starting MPI would delay a quick refusal."""
    if mpi := sys.modules.get("mpi4py.MPI"):
        return bool(mpi.COMM_WORLD.rank == 0)
    return all(os.environ.get(name, "0") == "0" for name in ("PMIX_RANK", "PMI_RANK"))


def say(text: str, stream: Any = None) -> None:
    if is_first_rank():
        show(text, stream)


def let_the_first_rank_speak() -> None:
    """The launcher ends all ranks once one has failed. If MPI has started, they end together."""
    if "mpi4py.MPI" not in sys.modules and not is_first_rank():
        time.sleep(_SECONDS_FOR_THE_FIRST)


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    say(f"at1xi: warning: {message}", sys.stderr)
