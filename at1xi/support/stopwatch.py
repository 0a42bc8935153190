"""Wall time by phase."""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager


class Stopwatch:
    """Time within a nested phase counts for the inner phase alone."""

    def __init__(self, started: float | None = None) -> None:
        self._started = self._mark = time.perf_counter() if started is None else started
        self._phase = "start_up"
        self._seconds: dict[str, float] = defaultdict(float)

    def switch(self, phase: str) -> None:
        now = time.perf_counter()
        self._seconds[self._phase] += now - self._mark
        self._mark, self._phase = now, phase

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        outer = self._phase
        self.switch(name)
        try:
            yield
        finally:
            self.switch(outer)

    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    def by_phase(self) -> dict[str, float]:
        self.switch(self._phase)
        return dict(self._seconds)
