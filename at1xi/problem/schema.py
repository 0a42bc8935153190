"""Declaring and checking the keys of a problem's sections.

A section is a frozen dataclass whose fields are made by `key`. The same declaration checks a
Python call and a case file, and is what the case-file reference is tested against.
"""

import dataclasses
import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, ClassVar, NoReturn, Self

import numpy as np

from ..errors import InputError, suggest
from ..support.textfile import fold
from . import expression, parameters

Check = Callable[[Any], Any]
_POSITIONS = (
    "point",
    "segment",
    "box",
    "start",
    "end",
    "centre",
    "normal",
    "corners",
    "at",
    "minus",
)


def key(check: Check, default: Any = dataclasses.MISSING, **traits: Any) -> Any:
    """A field of a section. `check` returns the value as it is to be kept, or raises InputError."""
    return dataclasses.field(default=default, metadata={"check": check, **traits})


class _UnsaidText(str):
    pass


class _UnsaidNumber(float):
    pass


def unsaid(default: str | float) -> Any:
    """A default that `accuracy` may replace, as it can be told from the same value given."""
    return _UnsaidText(default) if isinstance(default, str) else _UnsaidNumber(default)


def known_keys(table: Any, known: Iterable[str], where: str) -> dict[str, Any]:
    """The table with its keys spelt as in `known`; any other key is refused."""
    if not isinstance(table, Mapping):
        raise InputError(f"{where} must be a table of keys, not {_show(table)}")
    prefix = f"{where}." if where else ""
    result, spellings = {}, {fold(name): name for name in known}
    for given, item in table.items():
        name = spellings.get(fold(str(given)))
        if name is None:
            hint = suggest(fold(str(given)), spellings.values())
            raise InputError(f"unknown key {prefix + str(given)!r}. {hint}")
        if name in result:
            raise InputError(f"{prefix}{name} is given twice, in different letter case; keep one")
        result[name] = item
    return result


@dataclasses.dataclass(frozen=True)
class Section:
    """Base of the sections: checks and normalises each field."""

    section: ClassVar[str]

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            given = getattr(self, field.name)
            is_left_out = given is field.default is None or _is_unsaid(given)
            if "check" not in field.metadata or is_left_out:
                continue
            try:
                object.__setattr__(self, field.name, field.metadata["check"](given))
            except InputError as error:
                self.refuse(field.name, str(error))
        self.check_together()

    def check_together(self) -> None:
        """Rules that span several keys."""

    def refuse(self, name: str, reason: str) -> NoReturn:
        raise InputError(f"{self.section}.{name}: {reason}") from None

    def given(self, *names: str) -> list[str]:
        return [name for name in names if getattr(self, name) is not None]

    def said(self, name: str) -> bool:
        """Whether the user gave the key, even if only as its default."""
        value = getattr(self, name)
        return value is not None and not _is_unsaid(value)

    def positions(self) -> dict[str, np.ndarray]:
        """The keys given that hold one point or several."""
        names = [f.name for f in dataclasses.fields(self) if f.name in _POSITIONS]
        return {name: np.array(getattr(self, name)) for name in self.given(*names)}

    def loads(self) -> dict[str, Any]:
        """The keys given that may depend on t."""
        names = [f.name for f in dataclasses.fields(self) if f.metadata.get("check") is load]
        return {name: getattr(self, name) for name in self.given(*names)}

    @classmethod
    def from_table(cls, table: Any) -> Self:
        fields = dataclasses.fields(cls)
        values = known_keys(table, [field.name for field in fields], cls.section)
        for field in fields:
            is_needed = field.default is field.default_factory is dataclasses.MISSING
            if is_needed and field.name not in values:
                raise InputError(f"{cls.section}.{field.name} is missing; add it")
        return cls(**values)


def _is_unsaid(value: Any) -> bool:
    return isinstance(value, _UnsaidText | _UnsaidNumber)


def _show(given: Any) -> str:
    return "a huge integer" if isinstance(given, int) and abs(given) > 1e308 else repr(given)[:80]


def is_list(given: Any) -> bool:
    return isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim > 0)


def real(given: Any) -> float:
    given = parameters.as_number(given)
    if isinstance(given, bool) or not isinstance(given, numbers.Real):
        raise InputError(f"must be a number, not {_show(given)}")
    if (isinstance(given, int) and abs(given) > 1e308) or not math.isfinite(given):
        raise InputError(f"must be a finite number, not {_show(given)}")
    return float(given)


def between(low: float, high: float, closed: bool = False) -> Check:
    """A number above `low` (or equal to it, if `closed`) and below `high`."""

    def check(given: Any) -> float:
        number = real(given)
        if not (low < number < high or (closed and number == low)):
            upper = f" and below {high:g}" if high < math.inf else ""
            bound = "at least" if closed else "above"
            raise InputError(f"must be {bound} {low:g}{upper}, not {number:g}")
        return number

    return check


def positive(given: Any) -> float:
    # Products of several such values must stay within double precision.
    number: float = between(0, math.inf)(given)
    if not 1e-50 < number < 1e50:
        raise InputError(f"{number:g} is outside 1e-50 to 1e50; choose other units")
    return number


def count(given: Any) -> int:
    given = parameters.as_number(given)
    if real(given) < 1 or given != int(given) or given > 2**31:
        raise InputError(f"must be a whole number from 1 to 2^31, not {_show(given)}")
    return int(given)


def flag(given: Any) -> bool:
    if not isinstance(given, bool | np.bool_):
        raise InputError(f"must be true or false, not {_show(given)}")
    return bool(given)


def text(given: Any) -> str:
    if not isinstance(given, str) or not given.strip() or "\0" in given:
        raise InputError(f"must be a name in quotes, not {_show(given)}")
    return given


def path(given: Any) -> Path:
    return given if isinstance(given, Path) else Path(text(given))


def choice(*options: str) -> Check:
    def check(given: Any) -> str:
        for option in options:
            if fold(text(given)) == fold(option):
                return option
        raise InputError(f"unknown value {_show(given)}. {suggest(given, options)}")

    return check


def pair(given: Any) -> tuple[float, float]:
    if not is_list(given) or len(given) != 2:
        raise InputError(f"must be two numbers in brackets, not {_show(given)}")
    return real(given[0]), real(given[1])


def position(given: Any) -> tuple[float, ...]:
    if not is_list(given) or len(given) not in (2, 3):
        raise InputError(f"must be two numbers in brackets, or three in 3D, not {_show(given)}")
    return tuple(map(real, given))


def increasing(times: list[float]) -> None:
    for earlier, later in zip(times, times[1:], strict=False):
        if later <= earlier:
            raise InputError(f"times must increase, but {later:g} follows {earlier:g}")


def field_of(number: Check) -> Check:
    """A property: a number that passes the given check, or an expression or function of x, y."""

    def check(given: Any) -> Any:
        given = parameters.filled_in(given)
        if isinstance(given, str):
            expression.parse(given, "xyz")
            return given
        return given if callable(given) else number(given)

    return check


def load(given: Any) -> Any:
    """A number, an expression or function of x, y and t, or a table [[t, value], ...]."""
    given = parameters.filled_in(given)
    if isinstance(given, str):
        expression.parse(given)
        return given
    if is_list(given):
        if not len(given) or not all(is_list(row) for row in given):
            raise InputError(
                "a table is written [[t, value], ...]; components go in the keys ending _x and _y"
            )
        table = tuple(pair(row) for row in given)
        increasing([t for t, _ in table])
        return table
    return given if callable(given) else real(given)
