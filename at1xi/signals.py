"""Ending a run on SIGINT or SIGTERM, on all ranks at the same point."""

import signal
import threading
from typing import Any, Self

from .errors import Interrupted
from .parallel import largest


class SignalWatch:
    """Notes a signal, for `poll` to act on between sweeps."""

    def __init__(self, comm: Any) -> None:
        self._comm, self._received = comm, 0
        self._handlers: dict[int, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                self._handlers[number] = signal.signal(number, self._note)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def _note(self, number: int, _: Any) -> None:
        self._received = number

    def poll(self) -> None:
        if number := int(largest(self._comm, self._received)):
            raise Interrupted(f"stopped by {signal.Signals(number).name}", number)
