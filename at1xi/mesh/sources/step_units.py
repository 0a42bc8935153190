"""The unit of length in a STEP file. OpenCASCADE turns every one into millimetres."""

import re

_PREFIXES = {"$": 1e3, ".KILO.": 1e6, ".DECI.": 100, ".CENTI.": 10, ".MILLI.": 1, ".MICRO.": 1e-3,
             ".NANO.": 1e-6}  # fmt: skip


def length_units(data: bytes) -> dict[float, str]:
    """The name of each that the file's shapes are given in, by its size in millimetres."""
    text = re.sub(r"\s+", "", data.decode("latin-1")).upper()
    entities = dict(re.findall(r"(#\d+)=([^;]*(?:UNIT|CONTEXT)[^;]*);", text))

    def unit(reference: str, depth: int = 0) -> tuple[float, str] | None:
        entity = entities.get(reference, "") if depth < 10 else ""
        if (si := re.search(r"SI_UNIT\(([^,]*),\.METRE\.", entity)) and si[1] in _PREFIXES:
            return _PREFIXES[si[1]], si[1].strip(".$").lower() + "metre"
        if named := re.search(r"CONVERSION_BASED_UNIT\('([^']*)',(#\d+)", entity):
            measure = re.search(r"([-+.\dE]+)\)?,(#\d+)", entities.get(named[2], ""))
            if measure and (base := unit(measure[2], depth + 1)):
                return float(f"{float(measure[1]) * base[0]:.12g}"), named[1].lower()
        return None

    assigned = " ".join(re.findall(r"GLOBAL_UNIT_ASSIGNED_CONTEXT\(\(([^)]*)\)", text))
    return dict(filter(None, map(unit, set(re.findall(r"#\d+", assigned)))))
