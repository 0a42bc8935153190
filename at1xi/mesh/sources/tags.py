"""Names from arrays of whole numbers, which is all that XDMF and VTU files have."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .listing import Listing

# Where several arrays could give the bare numbers, the first of these does.
_USUAL = ("gmsh:physical", "name_to_read", "cellentityids", "materialids", "medit:ref")
_BOOKKEEPING = ("gmsh:dim_tags", "vtk", "globalnodeid", "globalelementid", "bulk_")
_MOST_VALUES = 2000


class Tagged(NamedTuple):
    """A grid's `arrays` on some of a listing's `elements`. `names` go by (value, dimension)."""

    arrays: Mapping[str, np.ndarray]
    elements: np.ndarray
    dimensions: np.ndarray
    names: Mapping[tuple[int, int], str]


def name_elements(listed: Listing, grids: Sequence[Tagged]) -> None:
    """Each value of each array is the group ARRAY=VALUE. One array of a grid gives bare numbers."""
    numbered: dict[tuple[int, int], list[tuple[str, str | None, np.ndarray]]] = defaultdict(list)
    sources: dict[int, set[str]] = defaultdict(set)
    for grid in grids:
        for dimension in map(int, np.unique(grid.dimensions)):
            rows = grid.dimensions == dimension
            tags = {n: v[rows].ravel() for n, v in grid.arrays.items() if _are_tags(n, v[rows])}
            usual = [name for known in _USUAL for name in tags if name.lower() == known]
            main = usual[0] if usual else next(iter(tags)) if len(tags) == 1 else None
            for array, values in tags.items():
                for value, names, members in _groups(listed, array, values, grid.arrays[array]):
                    own = grid.elements[rows][members]
                    if array == main and 0 <= value < 2**31:
                        name = grid.names.get((value, dimension))
                        numbered[dimension, value].append((array, name, own))
                        sources[dimension].add(array)
                        names = names[1:]
                    for name in names:
                        listed.name_elements(name, None, own)
    for (dimension, value), owners in numbered.items():
        full_names = list(dict.fromkeys(f"{array}={value}" for array, *_ in owners))
        if len(full_names) > 1 and dimension < listed.dimension:
            listed.unusable[str(value)] = f"is a value of several arrays; use one of {full_names}"
        for array, name, own in owners:
            if len(sources[dimension]) > 1:
                listed.name_elements(f"{array}={value}", None, own)
            if len(full_names) == 1:
                listed.name_elements(name, value, own)


def name_nodes(listed: Listing, arrays: Mapping[str, np.ndarray], nodes: np.ndarray) -> None:
    for array, values in arrays.items():
        if _are_tags(array, values):
            for _, names, members in _groups(listed, array, values.ravel(), values):
                for name in names:
                    listed.name_nodes(name, None, nodes[members])


def _groups(
    listed: Listing, array: str, values: np.ndarray, whole: np.ndarray
) -> Iterator[tuple[int, list[str], np.ndarray]]:
    """Each value, its names, and its members. `whole` is the array, of which `values` are some."""
    distinct = [int(value) for value in np.unique(values)]
    # meshio joins the names of sets with hyphens, and stores each set's place among them.
    words = array.split("-") if "-" in array else []
    if whole.max() + 1 < len(words):
        for part in ("-".join(words[a:b]) for b in range(len(words) + 1) for a in range(b)):
            if part != array:
                listed.unusable[part] = (
                    f"is a part of the array's name {array!r}, which has more words than sets; "
                    f"use '{array}=N', with the set's place counted from 0"
                )
    for value in distinct:
        names = [f"{array}={value}"]
        if whole.max() + 1 == len(words) and value >= 0:
            names.append(words[value])
        elif distinct in ([0, 1], [-1, 0]) and value == distinct[1]:
            names.append(array)
        yield value, names, np.flatnonzero(values == value)


def _are_tags(name: str, values: np.ndarray) -> bool:
    if name.lower().startswith(_BOOKKEEPING) or values.size != len(values) or not values.size:
        return False
    whole = values.dtype.kind in "iub" or (
        values.dtype.kind == "f" and np.isfinite(values).all() and not np.any(values % 1)
    )
    return bool(whole and len(np.unique(values)) <= _MOST_VALUES)
