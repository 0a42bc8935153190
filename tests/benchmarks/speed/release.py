"""Against an earlier release, which is checked out and timed in the same run."""

import subprocess
from pathlib import Path
from statistics import geometric_mean

from ..harness import Case
from ..scoring import Check, at_least, at_most, near
from .solid import SMALL_TWIST
from .timing import Bench, Timed

_RELEASE = "677507d"
_ANSWERS, _AGREEMENT = ("peak_reaction", "peak_strain_energy", "final_surface_energy"), 0.005
_TO_THE_PEAK = {"loading.stop_below": 0.97}
# Its bundled cases, each with what makes a quick run of it, where one load step would not.
_BUNDLED = {
    "bar": None,
    "concrete-beam": None,
    "l-panel": {"adapt.h_min": 4} | _TO_THE_PEAK,
    "notched-shear": None,
    "notched-tension": None,
    "penny-crack": {"length.xi": 0.25, "adapt.h_min": 0.12} | _TO_THE_PEAK,
    "tearing": None,
    "tearing-global-128": None,
    "tearing-global-256": None,
    "tearing-global-512": {"mesh.size": 1 / 32},
    "thermal-shock": {"loading.times": [2e-5, 5e-5], "adapt.h_min": 4.5e-5},
    "three-point-bending": None,
    "twisting-crack": SMALL_TWIST.settings,
}
_AS_RELEASED = {"concrete-beam": {"loading.end": 0.5}}
# The release's answers are wrong here. It lets the sheared slit's faces pass through each other,
# and its correction of the toughness leaves out the shape and the grain of tetrahedra.
_CORRECTED = {"notched-shear", "twisting-crack"}


def _checked_out(bench: Bench) -> Path:
    tree = (bench.findings.folder / f"release-{_RELEASE}").resolve()
    if not (tree / "at1xi").exists():
        archive = subprocess.run(["git", "archive", _RELEASE], stdout=subprocess.PIPE, check=True)
        tree.mkdir(exist_ok=True)
        subprocess.run(["tar", "-x", "-C", tree], input=archive.stdout, check=True)
    return tree


def _both(bench: Bench, name: str, case: Case, small: Case | None) -> tuple[Timed, Timed]:
    """Ours, and the release's."""
    released = case._replace(tree=_checked_out(bench))
    return bench.product(name, case, small), bench.product(f"{name}-released", released, small)


def _same_answers(name: str, ours: Timed, theirs: Timed) -> list[Check]:
    # A body that only a strain from within loads has reactions of rounding errors alone.
    answers = _ANSWERS[1:] if name == "thermal-shock" else _ANSWERS
    return [near(f"{name}: {a}", ours.summary[a], theirs.summary[a], _AGREEMENT) for a in answers]


def _long_crack(xi: float) -> Case:
    path = Path(__file__).with_name("long-crack.toml")
    return Case(str(path), {"length.xi": xi, "adapt.h_min": xi / 4})


def long_crack(bench: Bench) -> None:
    xi, small = 0.02 if bench.quick else 0.005, _long_crack(0.04).changed(_TO_THE_PEAK)
    ours, theirs = _both(bench, "long-crack", _long_crack(xi), small)
    finer = bench.product("long-crack-finer", _long_crack(xi / 4), small)
    checks = [
        at_least("the release's time / ours", theirs.cost.seconds / ours.cost.seconds, 6),
        at_most("its sweeps", ours.summary["sweeps"], 500),
        at_most("time with a quarter of its xi", finer.cost.seconds / ours.cost.seconds, 4.5),
    ]
    bench.ratios("A long crack", checks)
    bench.findings.judge("The same answers", _same_answers("long-crack", ours, theirs))


def bundled(bench: Bench) -> None:
    gains, answers = {}, []
    for name in ("bar", "tearing-global-128") if bench.quick else _BUNDLED:
        case, quickly = Case(name, _AS_RELEASED.get(name, {})), _BUNDLED[name]
        ours, theirs = _both(bench, name, case, Case(name, quickly) if quickly else None)
        gains[name] = theirs.cost.seconds / ours.cost.seconds
        if name not in _CORRECTED:
            answers += _same_answers(name, ours, theirs)
    bench.findings.show("The bundled cases", ["Case", "The release's time / ours"], gains.items())
    checks = [
        at_least("their geometric mean", geometric_mean(gains.values()), 2.5),
        at_least("the least", min(gains.values()), 1.2),
    ]
    bench.ratios("The same, together", checks)
    bench.findings.judge("The same answers", answers)
