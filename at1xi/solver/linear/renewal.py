"""When to keep a preconditioner, and when to build a new one.

Costs are counted in iterations, not in seconds, so that a run can be repeated.
"""

_LONGEST_WAIT = 7


class Renewal:
    """`setup_cost` is the number of iterations that take as long as a new preconditioner."""

    def __init__(self, setup_cost: int) -> None:
        self.due = True
        self.patience = 0
        """The iterations after which a solve should give the old preconditioner up."""
        self.setup_cost = setup_cost
        self._solves = self._spent = self._wait = self._waiting = 0

    def renewed(self, iterations: int) -> None:
        self._solves = 1
        self._spent = self.patience = self.setup_cost + iterations
        self.due = self._waiting > 0
        self._waiting = max(self._waiting - 1, 0)

    def reused(self, iterations: int, converged: bool) -> None:
        if self._solves == 1:
            # While a crack runs, not even the last sweep's is of use; try ever less often.
            self._wait = self._waiting = 0 if converged else min(2 * self._wait + 1, _LONGEST_WAIT)
        self._solves, self._spent = self._solves + 1, self._spent + iterations
        # Due once a solve costs more than the average since the last renewal.
        self.due = iterations * self._solves > self._spent


class Ageing:
    """A renewal keeps multigrid's aggregates, which a growing crack cuts through.

    `cost` is the number of iterations that take as long as finding new ones.
    """

    def __init__(self, cost: float) -> None:
        self._cost, self._pace, self._lost = cost, 0.0, 0.0

    def renewed(self, iterations: int, decades: float) -> None:
        """A solve after a renewal has cut its error by this many powers of ten."""
        if decades > 1:
            self._pace = self._pace or iterations / decades
            self._lost = max(self._lost + iterations - 1.2 * self._pace * decades, 0)

    @property
    def is_over(self) -> bool:
        return self._lost > self._cost
