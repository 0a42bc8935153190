"""The keys of [material] and of its regions that say how it yields and hardens."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ..errors import InputError
from . import schema
from .expression import Value

if TYPE_CHECKING:
    from .material import Material, Region

KEYS = ("yield_stress", "hardening_modulus", "hardening")
# A data sheet rounds its yield stress.
_SAME_STRESS = 2e-3


class Curve(NamedTuple):
    """`yield_stress` is None for material that stays elastic."""

    yield_stress: Value | None
    hardening_modulus: Value = 0.0
    table: Sequence[Sequence[float]] | None = None


def hardening_table(given: Any) -> tuple[tuple[float, float], ...]:
    if not (schema.is_list(given) and len(given) and all(map(schema.is_list, given))):
        raise InputError("must be a table [[plastic strain, stress], ...]")
    rows = tuple(map(schema.pair, given))
    if rows[0][0] != 0:
        raise InputError(
            f"must start at a plastic strain of 0, not {rows[0][0]:g}. Each row is [plastic "
            "strain, stress], so take stress / youngs_modulus off a total strain"
        )
    if rows[0][1] <= 0:
        raise InputError(
            f"its first stress is the yield stress, and must be above 0, not {rows[0][1]:g}; "
            "leave out the curve's elastic part"
        )
    for (strain, stress), (later_strain, later_stress) in zip(rows, rows[1:], strict=False):
        if later_strain <= strain:
            raise InputError(f"plastic strains must rise, but {later_strain:g} follows {strain:g}")
        if later_stress < stress:
            raise InputError(
                f"the stress falls from {stress:g} to {later_stress:g} at a plastic strain of "
                f"{later_strain:g}; give true stresses, up to necking. Softening comes from damage"
            )
    return rows


def share(given: Any) -> float:
    if not 0 <= (number := schema.real(given)) <= 1:
        raise InputError(f"must be from 0 to 1, not {number:g}")
    return number


def not_negative(given: Any) -> float:
    return float(schema.between(0, math.inf, closed=True)(given))


def curve_of(table: "Material | Region", material: "Material", prefix: str) -> Curve:
    """Of the material, or of a region, which takes from the material what it leaves out."""
    if table.hardening:
        first, given = table.hardening[0][1], table.yield_stress
        if table.hardening_modulus is not None:
            material.refuse(prefix + "hardening", "give it or hardening_modulus, not both")
        is_same = isinstance(given, float) and math.isclose(given, first, rel_tol=_SAME_STRESS)
        if given is not None and not is_same:
            material.refuse(
                prefix + "hardening",
                f"its first stress is {first:g}, but yield_stress is {given!r}; make them agree, "
                "or leave yield_stress out",
            )
        return Curve(first, table=table.hardening)
    if table is material or not material.given(*KEYS):
        if table.yield_stress is None and table.hardening_modulus is not None:
            material.refuse(prefix + "yield_stress", "is missing; hardening_modulus needs it")
        return Curve(table.yield_stress, table.hardening_modulus or 0.0)
    rest = curve_of(material, material, "")
    if table.hardening_modulus is not None:
        return Curve(table.yield_stress or rest.yield_stress, table.hardening_modulus)
    if rest.table and table.yield_stress is not None:
        material.refuse(
            prefix + "yield_stress",
            "is at odds with material.hardening; give this region a hardening or a "
            "hardening_modulus of its own",
        )
    return rest._replace(yield_stress=table.yield_stress or rest.yield_stress)
