"""[heat]: the temperature, prescribed or conducted."""

from dataclasses import dataclass

from .expression import Value
from .schema import Section, field_of, key, load, real


@dataclass(frozen=True)
class Heat(Section):
    """`initial` is free of stress. Unless a `temperature` is prescribed, heat is conducted."""

    section = "heat"
    initial: Value = key(field_of(real))
    temperature: Value | None = key(load, None)
