"""The features, and a few runs that between them have every pair of those.

A new feature is one more line in FEATURES or JOINING, and one in REFUSED for each that it does not
go with.
"""

import itertools
import random

from tests.benchmarks.verification.laboratory import written

# A cracked unit square or cube with E = Gc = 1. At t = 1 a load may drive the crack or break it.
ELASTIC = {"material.youngs_modulus": 1, "material.poisson_ratio": 0.2}
FLAT = {"mesh.shape": "rectangle", "crack": [{"start": [-0.1, 0.45], "end": [0.3, 0.45]}]}
SOLID = {
    "mesh.shape": "box",
    "crack": [{"corners": [[-1, 0.45, -1], [0.3, 0.45, -1], [0.3, 0.45, 2], [-1, 0.45, 2]]}],
}
HEATED = {"heat.initial": 0, "material.expansion": 1, "boundary.1.displacement{y}": 0}
CONDUCTING = {"material.conductivity": 1e6, "material.heat_capacity": 1}
# The settings that each option makes. "{y}" stands for "_y", or in anti-plane shear for nothing.
FEATURES = {
    "kinematics": {
        "plane_strain": FLAT | ELASTIC | {"material.kinematics": "plane_strain"},
        "antiplane": FLAT | {"material.shear_modulus": 1},
        "plane_stress": FLAT | ELASTIC | {"material.kinematics": "plane_stress"},
        "axisymmetric": FLAT | ELASTIC | {"material.kinematics": "axisymmetric"},
        "3d": SOLID | ELASTIC | {"material.kinematics": "3d"},
    },
    "law": {
        "AT1": {},
        "AT2": {"material.law": "AT2"},
        "cohesive": {"material.law": "cohesive", "material.strength": 1},
    },
    "split": {
        "no split": {},
        "volumetric": {"material.split": "volumetric"},
        "spectral": {"material.split": "spectral"},
        "no_tension": {"material.split": "no_tension"},
        "star_convex": {"material.split": "star_convex", "material.compressive_strength": 10},
    },
    "length": {
        "local": {},
        "global": {"length.mode": "global"},
        "fixed": {"length.mode": "fixed"},
    },
    "load": {
        "displacement": {"boundary.1.displacement{y}": "t"},
        "traction": {"boundary.1.traction{y}": "0.5*t"},
        "body_force": {"loading.body_force{y}": "1.5*t"},
        "crack_pressure": {"loading.crack_pressure": "0.7*t", "boundary.1.displacement{y}": 0},
        "temperature": HEATED | {"heat.temperature": "-0.8*t"},
        "conduction": HEATED | CONDUCTING | {"boundary.1.temperature": "-0.8*t"},
    },
    "control": {
        "step": {"loading.step": 1 / 24},
        "min_step": {"loading.step": 1 / 12, "loading.min_step": 1 / 48},
        "crack_step": {"loading.crack_step": 0.05, "loading.stop_below": 0.9},
    },
    "mesh": {
        "kept": {},
        "remeshed": {"adapt.h_min": 0.125},
        "corrected": {"adapt.h_min": 0.125, "adapt.correct_toughness": True},
    },
    "resuming": {"unbroken": {}, "resumed": {}},
    "ranks": {"one rank": {}, "two ranks": {}},
}
# It is too small to reach a second row of vertices, so at a fixed v the stress still goes with t.
ROLLER = {"name": "roller", "shape": "cylinder", "centre": [1.1, 0.75], "radius": 0.1}
# Each joins some of those runs.
JOINING = {
    # A physics of one's own. It saturates the body within the first step, which leaves Gc = 1.
    "hydrogen": {
        "hydrogen": {"surface": "top", "diffusivity": 1e6, "loss": 0.2},
        "material.toughness": 1.25,
    },
    "fixture": {"fixture": [ROLLER | {"displacement_x": "-0.05*t"}]},
    "rigid": {"boundary.1.rigid": True},
}
# It takes the control's place in copies of some of the runs, and reads the crack's opening.
GAUGE = {"loading.gauge_step": 0.04, "loading.gauge": "opening{y}"}
# Each joins copies of some of the runs, which then take listed steps. Waves cross in t = 0.1.
DYNAMICS = {
    method: {"dynamics.method": method, "material.density": 0.01}
    for method in ("explicit", "implicit")
}
# Likewise; but "jumps" takes the control's place.
CARRARA = {"fatigue.law": "asymptotic", "fatigue.threshold": 0.05}
FATIGUE = {
    "jumps": CARRARA | {"fatigue.ratio": 0.1, "fatigue.cycles": 20, "loading.end": None},
    "every cycle": CARRARA,
}
# Its path needs cells that are too small for here; physics/test_fatigue.py follows some.
PARIS = {
    "fatigue": {"law": "paris", "coefficient": 1, "exponent": 3, "ratio": 0},
    "loading.end": None,
}
# They join copies of some runs of every kind, all three at once where they may.
DIRECTIONS = {
    "orthotropic": dict.fromkeys([*ELASTIC, "material.shear_modulus"])
    | {"material.youngs_moduli": [2, 1, 1], "material.poisson_ratios": [0.2, 0.2, 0.2]}
    | {"material.shear_moduli": [0.45, 1.2, 0.9]},
    "grain": {"material.toughness_across": 1.5, "material.axis_angle": "5 + 10*x"},
    "interface": {"interface": [{"segment": [[0.7, 0.3], [1, 0.3]], "toughness": 0.9}]},
}
# Each joins copies of some runs of every kind that it goes with.
METAL = {"material.yield_stress": 0.3, "material.hardening_modulus": 1}
MIXED = {"material.poisson_ratio": 0.4, "solver.element": "mixed"}
JOINT_IN_3D = [{"corners": [[0.7, 0.3, 0], [1, 0.3, 0], [1, 0.3, 1]], "toughness": 0.9}]
# What the refusal of each pair must say.
REFUSED = {
    ("antiplane", "volumetric"): "volumetric.*antiplane",
    ("antiplane", "spectral"): "spectral.*antiplane",
    ("antiplane", "no_tension"): "no_tension.*antiplane",
    ("antiplane", "star_convex"): "star_convex.*antiplane",
    ("antiplane", "crack_pressure"): "crack_pressure.*anti-plane",
    ("antiplane", "temperature"): "heat.*anti-plane",
    ("antiplane", "conduction"): "heat.*anti-plane",
    ("temperature", "crack_step"): "crack_step.*heat",
    ("conduction", "crack_step"): "crack_step.*heat",
    ("hydrogen", "crack_step"): "crack_step.*hydrogen",
    ("fixture", "antiplane"): "fixture.*anti-plane",
    ("rigid", "traction"): "rigid boundary takes a total force",
    ("gauge", "temperature"): "gauge.*heat",
    ("gauge", "conduction"): "gauge.*heat",
    ("gauge", "hydrogen"): "gauge.*hydrogen",
    ("orthotropic", "spectral"): "spectral.*anisotropic",
    ("orthotropic", "no_tension"): "no_tension.*anisotropic",
}
REFUSED |= {
    (method, control): f"{control}.*dynamics"
    for method in DYNAMICS
    for control in ("min_step", "crack_step", "gauge")
}
REFUSED |= {
    (name, other): "fatigue.*dynamics" for name in (*FATIGUE, "paris") for other in DYNAMICS
}
REFUSED |= {
    (name, other): f"fatigue.ratio.*{words}"
    for name in ("jumps", "paris")
    for other, words in {
        "temperature": "heat",
        "conduction": "heat",
        "hydrogen": "hydrogen",
    }.items()
}
REFUSED |= {("jumps", own): "with fatigue.ratio" for own in (*FEATURES["control"], "gauge")}
REFUSED |= {("every cycle", own): f"{own}.*fatigue" for own in ("crack_step", "gauge")}
REFUSED |= {("paris", own): "Paris' law follows" for own in ("step", "min_step", "gauge")}
REFUSED |= {
    ("paris", "3d"): "Paris' law.*3D",
    ("paris", "cohesive"): "strength.*Paris",
    ("paris", "fixture"): "Paris.*by a force",
}
REFUSED |= {
    ("plastic", other): f"plasticity.*{words}"
    for other, words in {
        "spectral": "spectral",
        "no_tension": "no_tension",
        "star_convex": "star_convex",
        "orthotropic": "anisotropic",
        "crack_pressure": "crack_pressure",
        **dict.fromkeys([*FATIGUE, "paris"], "fatigue"),
    }.items()
}
REFUSED[("plastic", "crack_step")] = "crack_step.*plasticity"
REFUSED |= {
    ("mixed", other): f"'mixed' does not work with.*{other.replace('orthotropic', 'anisotropic')}"
    for other in ("antiplane", "plane_stress", "no_tension", "orthotropic", "crack_pressure")
}
# These take long to compile, so once is enough.
SLOW = {("3d", "spectral"), ("3d", "no_tension")}
SETTINGS = {name: own for options in FEATURES.values() for name, own in options.items()}
SETTINGS |= JOINING | DYNAMICS | FATIGUE | DIRECTIONS | {"gauge": GAUGE, "paris": PARIS}
SETTINGS |= {"plastic": METAL, "mixed": MIXED}


def pairs_in(options):
    return set(itertools.combinations(options, 2))


def every_pair():
    features = itertools.combinations(FEATURES.values(), 2)
    return {pair for first, second in features for pair in itertools.product(first, second)}


def merit(options, missing):
    """The pairs that they add, less what they cost in time without need."""
    pairs = pairs_in(options)
    return len(pairs & missing) - 9 * len(pairs & SLOW - missing) - 0.5 * ("two ranks" in options)


def covering(seed):
    """Few choices of one option of each feature, which between them have every allowed pair."""
    chance, missing, chosen = random.Random(seed), every_pair() - set(REFUSED), []
    while missing:
        wanted = set(chance.choice(sorted(missing)))
        drawn = (
            tuple(chance.choice(sorted(wanted & set(own) or own)) for own in FEATURES.values())
            for _ in range(400)
        )
        allowed = [options for options in drawn if pairs_in(options).isdisjoint(REFUSED)]
        chosen.append(max(allowed, key=lambda options: merit(options, missing)))
        missing -= pairs_in(chosen[-1])
    return chosen


def few_to_meet(name, runs):
    """As few of the runs as it takes to meet every option of theirs that `name` goes with."""
    barred = {other for own, other in REFUSED if own == name}
    missing, chosen = set().union(*runs) - barred, []
    while missing:
        best = max(filter(barred.isdisjoint, runs), key=lambda run: len(missing & set(run)))
        assert missing & set(best), f"no run that can take {name} has {missing}"
        chosen.append(best)
        missing -= set(best)
    return chosen


def without_control(run):
    return tuple(option for option in run if option not in FEATURES["control"])


def with_directions(runs):
    """Copies of a few. Between them, the three meet every option of the runs that they go with."""
    barred = {other for own, other in REFUSED if own == "orthotropic"}
    whole = [tuple("volumetric" if o in barred else o for o in run) for run in runs]
    copies = [(*run, *DIRECTIONS) for run in few_to_meet("orthotropic", whole)]
    for split in sorted(barred & set().union(*runs)):
        run = min((run for run in runs if split in run), key=lambda run: "3d" in run)
        copies.append((*run, "grain", "interface"))
    return copies


def with_material(name, runs):
    """Copies of a few, in which each option that it does not go with gives way to a plain one."""
    plain = dict.fromkeys(FEATURES["split"], "volumetric") | {"crack_pressure": "displacement"}
    plain |= {"crack_step": "step", "antiplane": "plane_strain", "plane_stress": "plane_strain"}
    runs = [tuple(plain[o] if (name, o) in REFUSED else o for o in run) for run in runs]
    # A sheet that yields takes no split.
    unsplit = dict.fromkeys(FEATURES["split"], "no split")
    runs = [tuple(unsplit.get(o, o) for o in run) if "plane_stress" in run else run for run in runs]
    return [(*run, name) for run in few_to_meet(name, runs)]


def static_runs():
    runs = covering(seed=0)
    for name in JOINING:
        joined = few_to_meet(name, runs)
        runs = [(*run, name) if run in joined else run for run in runs]
    return runs + [(*run, "gauge") for run in few_to_meet("gauge", [*map(without_control, runs)])]


def every_run():
    runs = static_runs()
    stepped = [(*without_control(run), "step") for run in runs if "gauge" not in run]
    runs += [(*run, name) for name in DYNAMICS for run in few_to_meet(name, stepped)]
    plastic, mixed = with_material("plastic", runs), with_material("mixed", runs)
    grained = [(*own[0], "grain", "interface") for own in (plastic, mixed)]
    return runs + with_directions(runs) + plastic + mixed + grained


def fatigue_runs():
    runs = [run for run in static_runs() if {"gauge", "crack_step"}.isdisjoint(run)]
    runs += [(*without_control(run), "step") for run in static_runs() if "gauge" not in run]
    jumping = few_to_meet("jumps", [*map(without_control, runs)])
    stepping = few_to_meet("every cycle", runs)
    kinds = [[(*run, "jumps") for run in jumping], [(*run, "every cycle") for run in stepping]]
    copies = [(with_directions(kind)[0], with_material("mixed", kind)[0]) for kind in kinds]
    return [run for kind in (*kinds, *copies) for run in kind]


def paris_runs():
    runs = [run for run in static_runs() if "gauge" not in run]
    kept = [tuple(o for o in without_control(run) if o not in FEATURES["mesh"]) for run in runs]
    barred = {other for own, other in REFUSED if own == "paris"}
    plain = [
        tuple("AT1" if o == "cohesive" else o for o in run if o not in JOINING) for run in kept
    ]
    chosen = few_to_meet("paris", [run for run in kept + plain if barred.isdisjoint(run)])
    return [*chosen, with_directions(chosen)[0]]


def accuracy_runs():
    chosen = few_to_meet("accuracy", static_runs())
    return chosen + with_directions(chosen)[:2]


def case_of(options, folder):
    table = {
        "mesh": {"size": 0.25, "structured": True},
        "material": {"toughness": 1},
        "length": {"xi": 0.2},
        "boundary": [{"on": "bottom", "displacement": 0}, {"on": "top", "phase_field": 1}],
        "loading": {"end": 1},
        "output": {"figures": False},
    }
    y = "" if "antiplane" in options else "_y"
    settings = {key.format(y=y): v for name in options for key, v in SETTINGS[name].items()}
    if {"orthotropic", "antiplane"} <= set(options):
        settings |= {"material.youngs_moduli": None, "material.poisson_ratios": None}
    if "plastic" in options:
        settings["output.fields_every"] = 1
    if {"plastic", "cohesive"} <= set(options):  # Plastic work shortens the Irwin length.
        settings["material.strength"] = 0.6
    if "mixed" in options and {"antiplane", "orthotropic"} & set(options):
        settings["material.poisson_ratio"] = None
    if {"interface", "3d"} <= set(options):
        settings["interface"] = JOINT_IN_3D
    if "gauge" in options:
        z = [0.5] * ("3d" in options)
        table["probe"] = [{"name": "opening", "at": [0.25, 0.75, *z], "minus": [0.25, 0.25, *z]}]
        settings["loading.end"] = 0.8
        settings["loading.gauge"] = settings["loading.gauge"].format(y=y)
    if {"rigid", "displacement"} <= set(options) and settings.get("loading.end", 1):
        settings["loading.end"] = 1.6  # A grip that may turn has further to go.
    # Of the keys that an option removes, only this one is in the table.
    given = {key: own for key, own in settings.items() if own is not None or key == "loading.end"}
    return written(table, folder / "case.toml").changed(given)
