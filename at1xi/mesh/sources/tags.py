"""Names from arrays of whole numbers, which is all that XDMF and VTU files have."""

from collections.abc import Iterator, Mapping

import numpy as np

# Where several arrays could give the bare numbers, the first of these does.
_USUAL = ("gmsh:physical", "name_to_read", "cellentityids", "materialids", "medit:ref")
_BOOKKEEPING = ("gmsh:dim_tags", "vtk", "globalnodeid", "globalelementid", "bulk_")
_MOST_VALUES = 2000


def tagged(
    arrays: Mapping[str, np.ndarray], names: Mapping[int, str], numbered: bool = True
) -> Iterator[tuple[str | None, int | None, np.ndarray]]:
    """The name, number and members of each group.

    Each value of each array is the group ARRAY=VALUE, and an array of 0 and 1 is also the group
    ARRAY. If `numbered`, one array's values are the groups' numbers, which `names` may name.
    """
    tags = {name: values.ravel() for name, values in arrays.items() if _are_tags(name, values)}
    usual = [name for known in _USUAL for name in tags if name.lower() == known]
    main = usual[0] if usual else next(iter(tags)) if len(tags) == 1 else None
    for array, values in tags.items():
        distinct = [int(value) for value in np.unique(values)]
        # meshio joins the names of sets with hyphens, and stores each set's place among them.
        sets = array.split("-") if "-" in array and distinct[-1] <= array.count("-") else []
        for value in distinct:
            members = np.flatnonzero(values == value)
            if array == main and numbered and 0 <= value < 2**31:
                yield names.get(value), value, members
            else:
                yield f"{array}={value}", None, members
            if sets and value >= 0:
                yield sets[value], None, members
            elif distinct in ([0, 1], [-1, 0]) and value == distinct[1]:
                yield array, None, members


def _are_tags(name: str, values: np.ndarray) -> bool:
    if name.lower().startswith(_BOOKKEEPING) or values.size != len(values) or not values.size:
        return False
    whole = values.dtype.kind in "iub" or (
        values.dtype.kind == "f" and np.isfinite(values).all() and not np.any(values % 1)
    )
    return bool(whole and len(np.unique(values)) <= _MOST_VALUES)
