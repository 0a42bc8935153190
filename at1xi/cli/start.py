"""What several commands do first."""

import argparse
import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..problem import Problem


def overrides(options: argparse.Namespace) -> dict[str, Any]:
    from ..problem.read import parse_setting

    return dict(map(parse_setting, options.set))


def read_problem(options: argparse.Namespace) -> "Problem":
    from ..problem.read import load_case

    return load_case(options.case, overrides(options))


@contextmanager
def lasting() -> Iterator[None]:
    """Hide what is imported from the garbage collector, which would search it at each remesh."""
    gc.disable()
    try:
        yield
    finally:
        _freeze_once()
        gc.enable()


@cache
def _freeze_once() -> None:
    """A second time, in one process, would keep an earlier run's garbage for ever."""
    gc.freeze()
