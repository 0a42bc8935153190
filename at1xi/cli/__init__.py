"""The `at1xi` command. Firedrake is imported only once the case has been read and accepted."""

import sys
import time
import traceback
import warnings
from collections.abc import Sequence

from ..errors import At1xiError, At1xiWarning
from .arguments import parser
from .terminal import let_the_first_rank_speak, say, show_warning


def main(arguments: Sequence[str] | None = None) -> int:
    started = time.perf_counter()
    words = list(sys.argv[1:] if arguments is None else arguments)
    options = parser().parse_args(words)
    options.started, options.words = started, words
    argv, sys.argv = sys.argv, sys.argv[:1]  # PETSc reads the command line on import.
    try:
        with warnings.catch_warnings():
            warnings.showwarning = show_warning
            warnings.simplefilter("always", At1xiWarning)
            options.action(options)
    except At1xiError as error:
        say(f"at1xi: {error}", sys.stderr)
        let_the_first_rank_speak()
        return error.exit_status
    except KeyboardInterrupt:
        say("at1xi: stopped before the first step", sys.stderr)
        _abort_other_ranks(130)
        return 130
    except Exception:
        traceback.print_exc()
        _abort_other_ranks(1)
        return 1
    finally:
        sys.argv = argv
    return 0


def _abort_other_ranks(status: int) -> None:
    """They may be waiting for this one."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi and mpi.Is_initialized() and mpi.COMM_WORLD.size > 1:
        sys.stderr.flush()
        mpi.COMM_WORLD.Abort(status)
