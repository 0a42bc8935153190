"""What can go wrong, and the exit status that goes with it."""

import difflib
from collections.abc import Iterable


class At1xiError(Exception):
    """An expected failure: its message is for the user, and every MPI rank raises it together."""

    exit_status = 1
    run_status = "failed"


class InputError(At1xiError, ValueError):
    """The case, the mesh or an argument is wrong."""

    exit_status = 2


class ConvergenceError(At1xiError, RuntimeError):
    """A load step could not be solved."""

    exit_status = 3
    run_status = "not_converged"


class OverloadError(ConvergenceError):
    """The applied forces are more than the specimen can carry: there is no equilibrium."""

    run_status = "overloaded"


class OutputError(At1xiError):
    """A result could not be written."""

    run_status = "write_failed"


class Interrupted(At1xiError):
    """A signal ended the run; its folder can be resumed."""

    run_status = "interrupted"

    def __init__(self, message: str, signal_number: int = 2) -> None:
        super().__init__(message)
        self.exit_status = 128 + signal_number


class At1xiWarning(UserWarning):
    """The run goes on, but the user should know."""


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, then all of them."""
    names = {name.casefold(): name for name in known}
    nearest = difflib.get_close_matches(word.casefold()[:200], names, n=1)
    hint = f"Did you mean {names[nearest[0]]!r}? " if nearest else ""
    return f"{hint}Known: {', '.join(map(repr, names.values())) or 'none'}."
