"""What a life in fatigue costs: against a shorter life, and against a run to the peak load."""

from ..harness import CURVES_ONLY, Case
from ..scoring import at_least, at_most
from ..verification.fatigue import NOTCH
from ..verification.paris import centre_crack, compact_tension
from .timing import Bench


def fatigue(bench: Bench) -> None:
    notch = NOTCH.changed({"adapt.h_min": 0.08, "length.xi": 0.3} if bench.quick else {})
    small = notch.changed({"fatigue.cycles": 4e5})
    short, by_threshold, by_load = (
        bench.product(f"fatigue-{name}", notch.changed(settings), small)
        for name, settings in {
            "short": {"fatigue.threshold": 50},
            "threshold": {"fatigue.threshold": 50_000},
            "load": {"fatigue.threshold": 50, "parameters.stress": 6},
        }.items()
    )
    checks = []
    for how, long in {"a higher threshold": by_threshold, "a lower load": by_load}.items():
        longer = long.summary["cycles_to_failure"] / short.summary["cycles_to_failure"]
        checks += [
            at_least(f"by {how}: the life over the short one", longer, 990),
            at_most("    and the time", long.cost.seconds / short.cost.seconds, 2),
        ]
    for test in (centre_crack(20), compact_tension(25)):
        name, static = test.case.name, Case(test.case.name, CURVES_ONLY)
        peak = bench.product(f"{name}-peak", static, static)
        life = bench.product(f"{name}-life", paris := test.case.changed(CURVES_ONLY), paris)
        ratio = life.cost.seconds / peak.cost.seconds
        checks.append(at_most(f"{name}: time for Paris' life / for the peak", ratio, 2))
    bench.ratios("Fatigue", checks)
