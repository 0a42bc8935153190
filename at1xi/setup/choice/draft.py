"""A problem that is being filled in."""

from dataclasses import replace
from typing import Any, NamedTuple

from ...problem import Problem


class Choice(NamedTuple):
    key: str
    value: Any
    reason: str

    def __str__(self) -> str:
        return f"{self.key} = {_shown(self.value)}: {self.reason}"


def _shown(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_shown, value))}]"
    return f"{value:.6g}" if isinstance(value, float) else str(value).lower()


def rounded(value: float) -> float:
    """Without the last bits, which differ from machine to machine."""
    return float(f"{value:.9g}")


class Draft:
    """It keeps all that the user has said."""

    def __init__(self, problem: Problem, choices: list[Choice] | None = None) -> None:
        self.problem, self.choices = problem, list(choices or ())

    def copy(self) -> "Draft":
        return Draft(self.problem, self.choices)

    def choose(self, key: str, value: Any, reason: str) -> None:
        """`key` is dotted, as in a case file."""
        section, name = key.split(".")
        own = getattr(self.problem, section)
        if not own.said(name):
            self.change(Choice(key, value, reason), **{section: replace(own, **{name: value})})

    def change(self, choice: Choice, **parts: Any) -> None:
        self.problem = replace(self.problem, **parts)
        self.choices.append(choice)
