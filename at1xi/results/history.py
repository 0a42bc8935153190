"""history.csv: a row for each accepted step."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..problem import history_names
from ..solver.step import LOAD_FACTOR, columns
from ..support.textfile import decode

Row = dict[str, Any]
WHOLE_NUMBERS = ("step", "iterations", "vertices")


def as_text(rows: Sequence[Row], header: bool) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    if header and rows:
        writer.writerow(rows[0])
    writer.writerows(row.values() for row in rows)
    return text.getvalue()


def read_rows(path: Path) -> list[Row]:
    """The whole rows of a file that may be missing, or cut off in the middle of one."""
    try:
        text = decode(path.read_bytes())[0]
        names, *lines = csv.reader(io.StringIO(text[: text.rfind("\n") + 1]))
    except (OSError, ValueError, csv.Error):
        return []
    rows = []
    for line in lines:
        try:
            cells = zip(names, line, strict=True)
            rows.append(
                {name: (int if name in WHOLE_NUMBERS else float)(cell) for name, cell in cells}
            )
        except ValueError:
            break
    return rows if "step" in names else []


def as_arrays(rows: Sequence[Row]) -> dict[str, np.ndarray]:
    return {name: np.array([row[name] for row in rows]) for name in (rows[0] if rows else ())}


def reaction_columns(names: Iterable[str]) -> list[str]:
    return [name for name in names if name.startswith("reaction_")]


def own_columns(names: Iterable[str], probes: Iterable[str], components: int) -> list[str]:
    """Those of the run's physics."""
    of_probes = [column for probe in probes for column in columns(probe, components)]
    return [name for name in names if not history_names.is_taken(name) and name not in of_probes]


def peaks(rows: Sequence[Row], load: str) -> dict[str, object]:
    """What summary.json says about the curves. `load` is the test's force, if that is known."""
    if not rows:
        return {"steps": 0}
    history = as_arrays(rows)
    load = LOAD_FACTOR if load == "t" and LOAD_FACTOR in history else load
    reactions = {name: np.abs(history[name]) for name in reaction_columns(history)}
    strongest = max(reactions.values(), key=np.max, default=0 * history["t"])
    return {
        "steps": len(rows),
        "final_t": rows[-1]["t"],
        **({"load": load, "peak_load": float(np.nanmax(np.abs(history[load])))} if load else {}),
        "peak_strain_energy": float(history["strain_energy"].max()),
        "peak_reaction": float(strongest.max()),
        "peak_reaction_t": float(history["t"][strongest.argmax()]),
        "peak_t": float(history["t"].max()),
        "peak_reactions": {name: float(values.max()) for name, values in reactions.items()},
        "final_surface_energy": rows[-1]["surface_energy"],
        "final_crack_length": rows[-1]["crack_length"],
        "sweeps": int(history["iterations"].sum()),
        "max_vertices": int(history["vertices"].max()),
    }
