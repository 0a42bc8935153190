"""The keys of [material] that give it directions, and the compliance that they stand for."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..errors import InputError
from ..model import voigt
from ..model.kinematics import Kinematics
from . import schema

ORTHOTROPIC = ("youngs_moduli", "poisson_ratios", "shear_moduli")
ISOTROPIC = ("youngs_modulus", "poisson_ratio", "shear_modulus")
ELASTIC = (*ISOTROPIC, *ORTHOTROPIC, "stiffness")
AXES = ("axis_angle", "axis_1", "axis_2")
_SYMBOLS = {
    "youngs_moduli": ("E1", "E2", "E3"),
    "poisson_ratios": ("nu12", "nu13", "nu23"),
    "shear_moduli": ("G12", "G13", "G23"),
}
# A data sheet's matrix is symmetric, and its zeros are zero, to this part of its diagonal.
_ROUNDING = 1e-6


def constants(number: schema.Check, lengths: tuple[int, ...] = (1, 2, 3)) -> schema.Check:
    """A list, each of whose entries may vary in space."""

    def check(given: Any) -> tuple[Any, ...]:
        if not schema.is_list(given) or len(given) not in lengths:
            count = "three" if lengths == (3,) else "up to three"
            raise InputError(f"must be {count} numbers or expressions in brackets")
        return tuple(map(schema.field_of(number), given))

    return check


def matrix(given: Any) -> tuple[tuple[float, ...], ...]:
    is_square = schema.is_list(given) and all(
        schema.is_list(row) and len(row) == len(given) for row in given
    )
    if not is_square or len(given) not in (3, 6):
        raise InputError("must be 6 rows of 6 numbers, or in plane stress 3 rows of 3")
    rows = tuple(tuple(map(schema.real, row)) for row in given)
    if np.diag(rows).min() <= 0:
        raise InputError("is not positive definite, as its diagonal is not positive")
    scaled = np.array(rows) / np.sqrt(np.outer(np.diag(rows), np.diag(rows)))
    if (uneven := np.abs(scaled - scaled.T)).max() > _ROUNDING:
        i, j = np.add(np.unravel_index(uneven.argmax(), uneven.shape), 1)
        raise InputError(f"is not symmetric: the entries ({i}, {j}) and ({j}, {i}) differ")
    if np.linalg.eigvalsh(scaled)[0] < 1e-12:
        coupling = np.abs(np.triu(scaled, 1))
        i, j = np.add(np.unravel_index(coupling.argmax(), coupling.shape), 1)
        raise InputError(f"is not positive definite; the entry ({i}, {j}) is the most out of scale")
    return rows


def needed(kinematics: Kinematics) -> dict[str, tuple[str, ...]]:
    """The constants of each list that the kinematics uses. The list may also have all three."""
    if not kinematics.opens:
        return {"shear_moduli": ("G13", "G23")}
    counts = (2, 1, 1) if kinematics.strained_directions == 2 else (3, 3, 1)
    if kinematics.dimension == 3:
        counts = (3, 3, 3)
    return {name: _SYMBOLS[name][:count] for name, count in zip(ORTHOTROPIC, counts, strict=True)}


def description(
    own: Mapping[str, Any], inherited: Mapping[str, Any], kinematics: Kinematics, prefix: str
) -> dict[str, Any]:
    """The one kind of elastic constants that a table gives, with those of that kind that it omits.

    Both have the `ELASTIC` keys that are given. An error names the key after `prefix`.
    """
    isotropic = ISOTROPIC[:2] if kinematics.opens else ISOTROPIC[2:]
    kinds = [isotropic, tuple(needed(kinematics)), ("stiffness",)]
    first = next(iter(own), kinds[1][0])
    kind = next((kind for kind in reversed(kinds) if set(kind) & set(own)), kinds[1])
    for name in own:
        if name not in kind:
            raise InputError(
                f"{prefix}{name}: {kinematics.name} uses only {', '.join(kind)} here; remove it"
            )
    whole = {name: own.get(name, inherited.get(name)) for name in kind}
    for name, value in whole.items():
        if value is None:
            raise InputError(f"{prefix}{name}: is missing; {kinematics.name} needs it with {first}")
        symbols = needed(kinematics).get(name)
        if symbols and len(value) not in (len(symbols), 3):
            raise InputError(
                f"{prefix}{name}: has {len(value)} constant{'s' * (len(value) > 1)}, but "
                f"{kinematics.name} needs [{', '.join(symbols)}]"
            )
    return whole


def compliance(
    given: Mapping[str, Any],
    kinematics: Kinematics,
    prefix: str,
    values: Callable[[str, Any], np.ndarray],
) -> np.ndarray:
    """Voigt's 6 × 6 for each place, or one for all. Only the kinematics' own rows mean anything.

    `given` is a `description`, and `values` evaluates one of a key's constants.
    """
    if "stiffness" in given:
        return _inverse(np.array(given["stiffness"]), kinematics, prefix)[None]
    # What the kinematics does not use is 1, or 0 for a ratio.
    found = {name: np.ones(1) * (name[0] != "n") for own in _SYMBOLS.values() for name in own}
    for name, symbols in needed(kinematics).items():
        if name in given:
            listed = dict(
                zip(_SYMBOLS[name] if len(given[name]) == 3 else symbols, given[name], strict=True)
            )
            found |= {symbol: values(name, listed[symbol]) for symbol in symbols}
    if "youngs_modulus" in given:
        young, poisson = (values(name, given[name]) for name in ISOTROPIC[:2])
        same = young, poisson, young / (2 + 2 * poisson)
        found = {n: own for own, names in zip(same, _SYMBOLS.values(), strict=True) for n in names}
    if "shear_modulus" in given:
        found |= dict.fromkeys(("G13", "G23"), values("shear_modulus", given["shear_modulus"]))
    youngs, ratios, shear = np.split(np.transpose(np.broadcast_arrays(*found.values())), 3, axis=1)
    _check_definite(youngs, ratios, prefix)
    return voigt.orthotropic_compliance(youngs, ratios, shear)


def _inverse(stiffness: np.ndarray, kinematics: Kinematics, prefix: str) -> np.ndarray:
    if len(stiffness) == 3:
        if kinematics.strained_directions != 2:
            raise InputError(f"{prefix}stiffness: has 3 rows, but {kinematics.name} needs all 6")
        whole = np.eye(6)
        whole[np.ix_(kinematics.voigt_rows, kinematics.voigt_rows)] = np.linalg.inv(stiffness)
        return whole
    scaled = stiffness / np.sqrt(np.outer(np.diag(stiffness), np.diag(stiffness)))
    if kinematics.dimension == 2 and np.abs(scaled[[0, 1, 2, 5], 3:5]).max() > _ROUNDING:
        raise InputError(
            f"{prefix}stiffness: couples the strains in the plane to the shears 23 and 13, so the "
            "body warps out of its plane; use kinematics '3d'"
        )
    return np.linalg.inv(stiffness)


def _check_definite(youngs: np.ndarray, ratios: np.ndarray, prefix: str) -> None:
    # Each is ν_ij ν_ji.
    products = np.transpose(
        [ratios[:, n] ** 2 * youngs[:, j] / youngs[:, i] for n, (i, j) in enumerate(voigt.PLANES)]
    )
    determinant = 1 - products.sum(axis=1) - 2 * ratios.prod(axis=1) * youngs[:, 2] / youngs[:, 0]
    is_wrong = (determinant < 1e-12) | (products.max(axis=1) >= 1)
    if not is_wrong.any():
        return
    at = int(is_wrong.argmax())
    plane = int(products[at].argmax())
    i, j = np.add(voigt.PLANES[plane], 1)
    ratio, first, second = ratios[at, plane], youngs[at, i - 1], youngs[at, j - 1]
    bound = f"its size must be below sqrt(E{i}/E{j}) = {(first / second) ** 0.5:.3g}"
    if products[at, plane] < 1:
        bound = "together with the other two ratios it is too large"
    raise InputError(
        f"{prefix}poisson_ratios: the constants are not positive definite: nu{i}{j} = {ratio:g} "
        f"with E{i} = {first:g} and E{j} = {second:g}, and {bound}. nu{i}{j} is the contraction "
        f"along {j} under a pull along {i}; nu{i}{j} and nu{j}{i} may be swapped, and then "
        f"nu{i}{j} = {ratio * first / second:.3g}"
    )
