"""What a search has found, as fit.json has it, and what should be said of that."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from .search import Search

_MACHINE = "the machine's compliance"
# Two values are confounded if they are this correlated, and each is known no better than this.
_CORRELATED, _LOOSE = 0.9, 0.1
# The error of a logarithm from which a value is as good as unknown.
_UNKNOWN = 0.4
# Of the peak: a misfit in shape that is worth a warning.
_POOR = 0.02
# The part of the curve that should be fitted, and the factor from a guess that calls for a check.
_MOST_OF_IT, _SURPRISING = 0.8, 5


def values(search: Search) -> dict[str, Any]:
    found, unknowns, target = search.found, search.surrogate.unknowns, search.surrogate.target
    (place, slack, compliance), (*errors, of_slack, of_compliance) = found.estimate, found.errors
    result: dict[str, Any] = {
        key: {"value": value, "error": abs(value) * float(np.expm1(min(error, 10)))}
        for (key, value), error in zip(unknowns.values(place).items(), errors, strict=True)
    }
    for name, unit, value, error in (
        ("slack", target.units[0], slack, of_slack),
        ("compliance", target.compliance, compliance, of_compliance),
    ):
        result[name] = {"value": float(unit * value), "error": float(unit * error)}
    return result | {"misfit": found.misfit, "last_run": search.surrogate.anchor.folder.name}


def cautions(search: Search) -> Iterator[str]:
    found, unknowns = search.found, search.surrogate.unknowns
    yield from _undetermined(search)
    if found.wrong_shape > _POOR:
        yield (
            f"the best curve misses the measured one by {found.misfit:.1%} of the peak, so the "
            "model or the specimen is not the test's; look at the plot, and check the law, the "
            "softening and the dimensions"
        )
    used = len(search.surrogate.points) / len(search.surrogate.target.points)
    if used < _MOST_OF_IT:
        yield (
            f"the runs end before the measured curve does, so only {used:.0%} of its points are "
            "fitted; raise loading.end, or lower loading.stop_below"
        )
    for key, change in zip(unknowns.keys, found.estimate.place, strict=True):
        if abs(change) > np.log(_SURPRISING):
            yield (
                f"{key} is {np.exp(change):.2g} times its first guess; check the units, and that "
                "mesh.thickness is the specimen's"
            )


def _undetermined(search: Search) -> Iterator[str]:
    found, keys = search.found, search.surrogate.unknowns.keys
    names, named = dict(enumerate(keys)) | {len(keys) + 1: _MACHINE}, set()
    for one, other in itertools.combinations(names, 2):
        are_loose = min(found.errors[one], found.errors[other]) > _LOOSE
        if are_loose and abs(found.correlations[one, other]) > _CORRELATED:
            named |= {one, other}
            remedy = "take one of them from another test, and leave it out of the fit"
            if names[other] == _MACHINE:
                remedy = "give the compliance, or fit a clip gauge's curve"
                remedy += "; it is taken for rigid here" * (not found.estimate.compliance)
            yield f"the curve cannot tell {names[one]} from {names[other]}; {remedy}"
    for number, key in enumerate(keys):
        if number not in named and found.errors[number] > _UNKNOWN:
            yield f"the curve says next to nothing of {key}; take it from another test"
