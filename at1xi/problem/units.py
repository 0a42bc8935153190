"""[units]: their names, for the figures."""

from dataclasses import dataclass

from .schema import Section, key, text


@dataclass(frozen=True)
class Units(Section):
    """The names of the case's units. They label the axes, and convert nothing."""

    section = "units"
    length: str | None = key(text, None)
    force: str | None = key(text, None)
