"""Two dimensions: against the yardstick, and as the mesh and the ranks grow."""

from concurrent.futures import ThreadPoolExecutor

from .. import references
from ..harness import CURVES_ONLY, PLATE, Case, execute, python, uniform
from ..scoring import at_least, at_most, near
from .timing import Bench, Timed

# Elastic, first damage and stable growth: a fair sample of sweeps, for meshes too large to break.
_SOME_STEPS = {"loading.times": [0.3, 0.55, 0.6, 0.63]} | CURVES_ONLY
_SPECIMENS = (
    "compact-tension", "centre-crack", "double-cantilever", "single-edge-bend", "four-point-bend",
    "semi-circular-bend", "brazilian-disc", "open-hole",
)  # fmt: skip


def yardstick(bench: Bench) -> None:
    speed, answers = [], []
    for n, factor in ({64: 0} if bench.quick else {128: 12, 256: 20}).items():
        theirs, ours = bench.yardstick(n), bench.product(f"uniform-{n}", uniform(n))
        ratio = theirs.cost.seconds / ours.cost.seconds
        speed.append(at_least(f"n = {n}: yardstick's time / ours", ratio, factor))
        for name in ("peak_strain_energy", "final_surface_energy"):
            answers.append(near(f"n = {n}: {name}", ours.summary[name], theirs.summary[name], 0.01))
    tearing, theirs = bench.product("adaptive-1024", Case("tearing")), bench.yardstick(128)
    share = tearing.cost.seconds / theirs.cost.seconds
    speed.append(at_most("tearing's time / yardstick's at n = 128", share, 0.14))
    answers += references.against_local("tearing", tearing.summary)
    answers.append(at_most("tearing: vertices", tearing.summary["max_vertices"], 40_000))
    answers.append(at_most("tearing: memory in MB", tearing.cost.megabytes, 1000))
    bench.ratios("Against the yardstick", speed)
    bench.findings.judge("The same answers", answers)


def whole_answers(bench: Bench) -> None:
    """What a user gets in the time that the yardstick takes for one coarse run."""
    if bench.quick:
        return
    limit, folder = bench.yardstick(128).cost.seconds, bench.findings.folder / "converge"
    beam = bench.product("concrete-beam", Case("concrete-beam"))
    command = [*python(), "-m", "at1xi", "converge", "tearing", "--sharp", "--overwrite"]
    series = execute([*command, "-o", str(folder)], folder.with_suffix(".log"))
    checks = [
        at_most("concrete-beam's time / yardstick's at n = 128", beam.cost.seconds / limit, 1),
        at_most("converge tearing --sharp / the same", series.seconds / limit, 1),
    ]
    bench.ratios("Whole answers", checks)


def specimens(bench: Bench) -> None:
    """Each as it is bundled, so with its pilot runs and to the default accuracy."""
    limit, checks = bench.yardstick(64 if bench.quick else 128).cost.seconds, []
    for name in _SPECIMENS[:1] if bench.quick else _SPECIMENS:
        seconds = bench.product(name, Case(name), Case(name, {"accuracy": 0.1})).cost.seconds
        checks.append(at_most(f"{name}'s time / yardstick's at n = 128", seconds / limit, 1))
    bench.ratios("The standard specimens", checks)


def h_min(bench: Bench) -> None:
    sizes = (256, 512, 1024) if bench.quick else (512, 1024, 2048, 4096)
    seconds = [
        bench.product(f"adaptive-{n}", Case("tearing", {"adapt.h_min": 1 / n})).cost.seconds
        for n in sizes
    ]
    checks = [
        at_most(f"time at 1/{sizes[i]} / at 1/{sizes[i - 1]}", seconds[i] / seconds[i - 1], 3)
        for i in range(1, len(sizes))
    ]
    bench.ratios("Halving h_min", checks)


def _sample(bench: Bench, n: int, preset: str) -> Timed:
    case = uniform(n).changed(_SOME_STEPS | {"solver.preset": preset})
    return bench.product(f"sample-{n}-{preset}", case)


def vertices(bench: Bench) -> None:
    growth = {}
    for preset in ("auto", "direct"):
        small, large = (
            _sample(bench, n, preset) for n in ((64, 204) if bench.quick else (160, 508))
        )
        memory = large.cost.megabytes / small.cost.megabytes
        growth[preset] = large.per_sweep / small.per_sweep, memory
    rows = [(preset, *ratios) for preset, ratios in growth.items()]
    bench.findings.show("Ten times the vertices", ["Preset", "Time per sweep", "Memory"], rows)
    time, memory = growth["auto"]
    checks = [at_most("time per sweep", time, 15), at_most("memory", memory, 11)]
    bench.ratios("The same, with the default preset", checks)


def ranks(bench: Bench) -> None:
    """A whole run to failure."""
    n = 180 if bench.quick else 508
    case = uniform(n).changed(CURVES_ONLY)
    one, two = (bench.product(f"grid-{n}-on-{r}", case._replace(ranks=r)) for r in (1, 2))
    gain = one.cost.seconds / two.cost.seconds
    bench.ratios("Two ranks", [at_least("time on one rank / on two", gain, 1.7)])

    # Cores that share a memory bus or a host give less than two, whatever the program.
    short = case.changed({"loading.times": [0.3, 0.55]})
    folders = [bench.findings.folder / f"independent-{i}" for i in range(3)]
    alone = short.cost(folders[0]).seconds
    with ThreadPoolExecutor(2) as pool:
        together = max(cost.seconds for cost in pool.map(short.cost, folders[1:]))
    rows = [("two independent runs at once, against in turn", 2 * alone / together)]
    bench.findings.show("What two cores can give", ["Gain of", "Measured"], rows)


def acceleration(bench: Bench) -> None:
    cases = {"tension": (Case("notched-tension"), 5), "plate": (Case(PLATE), 1)}
    if bench.quick:
        cases = {"tension": (Case("notched-tension", {"adapt.h_min": 0.005}), 5)}
    speed, answers = [], []
    for name, (case, factor) in cases.items():
        fast = bench.product(name, case)
        plain = bench.product(f"{name}-plain", case.changed({"solver.acceleration": "none"}))
        gain = plain.cost.seconds / fast.cost.seconds
        speed.append(at_least(f"{name}: plain alternate minimisation's time / ours", gain, factor))
        ours, theirs = (timed.summary["peak_reaction"] for timed in (fast, plain))
        answers.append(near(f"{name}: peak reaction", ours, theirs, 0.01))
    bench.ratios("Acceleration", speed)
    bench.findings.judge("The same answers", answers)
