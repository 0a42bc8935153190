"""The points of a sweep: every combination of the keys' values, each with a name for its folder."""

import hashlib
import itertools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..errors import InputError
from ..problem.read import names_in
from ..support import limits

_PLAIN = re.compile(r"[A-Za-z0-9_.=+-]{1,100}")


def points(vary: Mapping[str, Iterable[Any]]) -> list[dict[str, Any]]:
    """The last key changes fastest."""
    lists = {key: _values(key, given) for key, given in vary.items()}
    count = math.prod(map(len, lists.values()))
    if count > limits.SWEEP_RUNS:
        raise InputError(f"the sweep has {count:,} runs, past the limit of {limits.SWEEP_RUNS:,}")
    return [dict(zip(lists, row, strict=True)) for row in itertools.product(*lists.values())]


def outermost_first(points: Sequence[Mapping[str, Any]]) -> list[int]:
    """The order in which to start their runs. The longest run is mostly at one end of a range, and
    if it started last, the other cores would stand idle.
    """
    from_the_middle = np.zeros(len(points))
    for key in points[0]:
        texts = [shown(point[key]) for point in points]
        places = {text: place for place, text in enumerate(dict.fromkeys(texts))}
        from_the_middle += [abs(2 * places[text] + 1 - len(places)) / len(places) for text in texts]
    return [int(number) for number in np.argsort(-from_the_middle, kind="stable")]


def _values(key: str, given: Any) -> list[Any]:
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"{key}: give a list of values, not {given!r}")
    values = [own.tolist() if isinstance(own, np.generic | np.ndarray) else own for own in given]
    if not values:
        raise InputError(f"{key}: the list of values is empty; give at least one")
    texts = list(map(shown, values))
    for text in texts:
        if texts.count(text) > 1:
            raise InputError(f"{key}: the value {text} is given twice; keep one")
    return values


def shown(value: Any) -> str:
    """Without the last bits of a float, so that 3 × 0.1 is 0.3."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.12g}"
    return str(getattr(value, "__name__", value))


def label(point: Mapping[str, Any]) -> str:
    """Such as "a = 20, toughness = 0.3". A key is cut to its last part if that is clear."""
    ends = [names_in(key)[-1] for key in point]
    is_clear = [ends.count(end) == 1 and not end.isdigit() for end in ends]
    names = [end if clear else key for key, end, clear in zip(point, ends, is_clear, strict=True)]
    return ", ".join(f"{n} = {shown(v)}" for n, v in zip(names, point.values(), strict=True))


def folder_name(point: Mapping[str, Any]) -> str:
    """It depends on the values alone, so that a sweep with more of them finds its earlier runs."""
    name = label(point).replace(" = ", "=").replace(", ", "_")
    if _PLAIN.fullmatch(name):
        return name
    digest = hashlib.sha256(label(point).encode(errors="replace")).hexdigest()[:8]
    return f"{re.sub(r'[^A-Za-z0-9_=+-]+', '_', name)[:60]}-{digest}"
