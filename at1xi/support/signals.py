"""Ending a run on SIGINT or SIGTERM, on all ranks at the same point."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Self

from ..errors import Interrupted
from .parallel import Comm, largest


def interruption(number: int) -> Interrupted:
    return Interrupted(f"stopped by {signal.Signals(number).name}", number)


class SignalWatch:
    """Notes a signal, for `poll` to act on between sweeps.

    `mpiexec` kills its ranks a second after signalling them, which a sweep may outlast. So
    `rescue` is called at once, on this rank alone.
    """

    def __init__(self, comm: Comm, rescue: Callable[[Interrupted], None]) -> None:
        self._comm, self._rescue = comm, rescue
        self._received, self._deferring = 0, False
        self._handlers: dict[int, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                self._handlers[number] = signal.signal(number, self._note)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def _note(self, number: int, _: object) -> None:
        self._received = number
        if not self._deferring:
            with self.deferred():
                pass

    @contextmanager
    def deferred(self) -> Iterator[None]:
        """Put `rescue` off until the end of a block that writes the same files."""
        self._deferring = True
        try:
            yield
            if self._received:
                self._rescue(interruption(self._received))
        finally:
            self._deferring = False

    def poll(self) -> None:
        if number := int(largest(self._comm, self._received)):
            raise interruption(number)
