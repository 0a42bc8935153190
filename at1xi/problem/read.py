"""From a TOML file or a bundled name to a Problem."""

import os
import re
import tomllib
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from ..errors import At1xiWarning, InputError, suggest
from ..support import limits
from ..support.textfile import decode, find_file, fold, plain_spaces
from . import parameters
from .physics import Physics, built_in_physics
from .problem import LISTS, SECTIONS, TABLES, Problem, schema
from .specimen import GEOMETRY_FORMATS, SHAPES, MeshFile

_BUNDLED = Path(__file__).parent / "bundled"
_SHAPE_KEYS = {field.name for shape in SHAPES.values() for field in fields(shape)} | {"shape"}
_PATHS = ("file", "facets")
_OF_A_GAUGE = ("gauge", "gauge_step", "gauge_turns")

# Overriding a key removes those that it is an alternative to.
_REPLACES = {
    ("length", "xi"): {"alpha", "calibration"},
    ("length", "alpha"): {"xi", "calibration"},
    ("length", "calibration"): {"xi", "alpha"},
    ("loading", "times"): {"step", "end", "crack_step", *_OF_A_GAUGE},
    ("loading", "crack_step"): {"min_step", *_OF_A_GAUGE},
    ("loading", "min_step"): {"crack_step", *_OF_A_GAUGE},
    ("loading", "gauge"): {"times", "min_step", "crack_step"},
    ("loading", "step"): {"times"},
    ("mesh", "file"): _SHAPE_KEYS - {"size", "thickness", "precracked", "extrude"} | {"facets"},
    ("mesh", "shape"): set(_PATHS),
}


def bundled_cases() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_BUNDLED.glob("*.toml"), key=lambda p: p.stem)}


def bundled_case(name: str) -> Path:
    cases = bundled_cases()
    if fold(name) not in cases:
        raise InputError(f"{name}: no such case file or bundled case. {suggest(name, cases)}")
    return cases[fold(name)]


def load_case(
    case: str | os.PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    physics: Sequence[type[Physics]] = (),
) -> Problem:
    """The problem in a case file or a bundled case.

    `overrides` maps dotted keys, such as "adapt.h_min", to values; None removes a key. `physics`
    are classes of your own, each of which reads the table named by its `section`.
    """
    table, folder = overridden_table(case, overrides or {}), _path_of(case).absolute().parent
    try:
        return problem_from_table(table, folder, physics, list(overrides or ()))
    except InputError as error:
        raise InputError(f"{case}: {error}") from None


def _path_of(case: str | os.PathLike[str]) -> Path:
    is_file = os.path.exists(case) and not os.path.isdir(case)
    return Path(case) if is_file else bundled_case(os.fspath(case))


def overridden_table(case: str | os.PathLike[str], overrides: Mapping[str, Any]) -> dict[str, Any]:
    path = _path_of(case)
    try:
        table = read_table(path)
        for dotted, value in overrides.items():
            _override(table, dotted, value)
    except InputError as error:
        raise InputError(f"{case}: {error}") from None
    return table


def read_table(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(limits.CASE_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})") from None
    if len(data) > limits.CASE_FILE_BYTES:
        raise InputError(
            f"is past the limit of {limits.CASE_FILE_BYTES // 2**20} MiB for a case file; "
            "a mesh goes in mesh.file"
        )
    text, assumed = decode(data)
    try:
        table = parse_toml(text)
    except InputError as error:
        if not assumed:
            raise
        raise InputError(
            f"{error}. The file is in a code page, which may be the cause; save it as UTF-8"
        ) from None
    if assumed and not repr(table).isascii():
        warnings.warn(
            f"{path} is not UTF-8, so its names were read in the code page Windows-1252; "
            "save it as UTF-8 if they look wrong or are not found",
            At1xiWarning,
            stacklevel=2,
        )
    return table


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("is nested too deeply to be a case file") from None
    except ValueError as error:
        if plain_spaces(text) != text:
            return parse_toml(plain_spaces(text))
        where = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(where[1]) - 1].strip() if where else ""
        remedy = "correct that line" if line else "the file may be cut off"
        if "\\" in line:
            remedy = "write paths with / or in 'single quotes'"
        elif re.search(r"= *-?\d+,\d", line):
            remedy = "write decimals with a point"
        elif re.search("[\u201c\u201d\u2018\u2019]", line):
            remedy = "use plain quotes"
        elif re.search("[\u2212\u2013]", line):
            remedy = "use a plain hyphen for a minus sign"
        raise InputError(f"is not valid TOML: {error}: {line[:80]!r}; {remedy}") from None


def parse_setting(setting: str) -> tuple[str, Any]:
    """KEY=VALUE from the command line. A bare word is a string, and nothing removes the key."""
    dotted, equals, value = setting.partition("=")
    if not equals:
        raise InputError(f"--set {setting}: write KEY=VALUE, such as adapt.h_min=0.002")
    try:
        return dotted.strip(), parse_toml(f"value = {value}")["value"]
    except InputError:
        return dotted.strip(), value.strip() or None


def parse_list(setting: str) -> tuple[str, list[Any]]:
    """KEY=V1,V2,... from the command line. A comma within brackets or quotes parts no values."""
    dotted, equals, text = setting.partition("=")
    if not equals:
        raise InputError(f"--vary {setting}: write KEY=V1,V2, such as material.toughness=0.2,0.3")
    parts, depth = [""], 0
    for piece in re.findall(r""""[^"]*"|'[^']*'|.""", text):
        depth += (piece in ("(", "[", "{")) - (piece in (")", "]", "}"))
        if piece == "," and not depth:
            parts.append("")
        else:
            parts[-1] += piece
    values = [parse_setting(f"{dotted}={part}")[1] for part in parts]
    if None in values and len(values) > 1:
        raise InputError(f"--vary {setting}: a value is missing beside a comma")
    return dotted.strip(), [value for value in values if value is not None]


def names_in(dotted: str) -> list[str]:
    names = [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|([^.\[\]]+)', dotted)]
    if not names:
        raise InputError("an override has no key; write it like adapt.h_min=0.002")
    return names


def _override(table: dict[str, Any], dotted: str, value: Any) -> None:
    names = names_in(dotted)
    node: Any = table
    for depth, name in enumerate(names, 1):
        if isinstance(node, list):
            if not (name.isascii() and name.isdigit() and int(name[:9]) < len(node)):
                raise InputError(f"{dotted}: choose an entry by its index, 0 to {len(node) - 1}")
            at: Any = int(name[:9])
        elif isinstance(node, dict):
            alike = (key for key in node if fold(key) == fold(name))
            at = name if name in node else next(alike, name)
        else:
            raise InputError(f"{dotted}: {names[depth - 2]} is a value, not a table")
        if depth < len(names):
            if fold(name) == "measured" and isinstance(node.get(at), str | Path):
                node[at] = {"file": node[at]}
            node = node[at] if isinstance(node, list) else node.setdefault(at, {})
        elif value is not None:
            replaced = _REPLACES.get((fold(names[0]), fold(name)), set())
            if replaced is _REPLACES["mesh", "file"] and not _keeps_size(node, value):
                replaced = replaced | {"size"}
            for key in [k for k in node if isinstance(k, str) and fold(k) in replaced]:
                del node[key]
            node[at] = value
        elif isinstance(node, list) or at in node:
            del node[at]
        else:
            raise InputError(f"{dotted}: there is no such key to remove. {suggest(name, node)}")


def _keeps_size(mesh: Mapping[str, Any], file: object) -> bool:
    """A limit on the cell size passes from one geometry file to the next."""
    return "shape" not in map(fold, mesh) and str(file).lower().endswith(GEOMETRY_FORMATS)


def problem_from_table(
    table: Mapping[str, Any],
    folder: Path,
    physics: Sequence[type[Physics]] = (),
    overridden: Sequence[str] = (),
) -> Problem:
    """`folder` is what a relative mesh path starts from."""
    if not schema.is_list(physics) or not all(map(_is_kind_of_physics, physics)):
        raise InputError(
            "physics must be a list of subclasses of at1xi.Physics, each with a section"
        )
    with_tables = [kind for kind in built_in_physics() if fields(kind)]
    names = [*TABLES, *(kind.section for kind in (*with_tables, *physics))]
    tables = schema.known_keys(table, names, "")
    for name in ("mesh", "material"):
        if name not in tables:
            raise InputError(f"[{name}] is missing; `at1xi new tearing` prints a template")
    named = parameters.Parameters(tables["parameters"]) if "parameters" in tables else None
    with parameters.in_force(named):
        problem = _problem(tables, folder, with_tables, physics)
    for name in named.unused if named else ():
        if fold(f"parameters.{name}") in map(fold, overridden):
            hint = suggest(name, set(tables["parameters"]) - {name})
            raise InputError(f"parameters.{name}: nothing in the case uses it. {hint}")
        warnings.warn(f"parameters.{name}: nothing in the case uses it", At1xiWarning, stacklevel=3)
    return problem


def _problem(
    tables: dict[str, Any],
    folder: Path,
    built_in: Sequence[type[Physics]],
    physics: Sequence[type[Physics]],
) -> Problem:
    sections: dict[str, Any] = {"mesh": _mesh(tables["mesh"], folder)}
    sections |= {name: kind.from_table(tables.get(name, {})) for name, kind in SECTIONS.items()}
    if measured := sections["output"].measured:
        if isinstance(measured, Path):
            measured = find_file(folder, measured)
        else:
            measured = replace(measured, file=find_file(folder, measured.file))
        sections["output"] = replace(sections["output"], measured=measured)
    for kind in built_in:
        if kind.section in tables:
            sections[kind.section] = kind.from_table(tables[kind.section])
    sections |= {name: _entries(listed, tables) for name, listed in LISTS.items()}
    return Problem(
        accuracy=tables.get("accuracy"),
        # A table that is missing is read as empty, so that a physics is never left out unseen.
        physics=[kind.from_table(tables.get(kind.section, {})) for kind in physics],
        **sections,
    )


def _is_kind_of_physics(kind: object) -> bool:
    return isinstance(kind, type) and issubclass(kind, Physics) and hasattr(kind, "section")


def _entries(kind: type[schema.Section], tables: dict[str, Any]) -> list[Any]:
    given, entries = tables.get(kind.section, []), []
    for number, table in enumerate(given if isinstance(given, list) else [given], 1):
        try:
            entries.append(kind.from_table(table))
        except InputError as error:
            raise InputError(f"in [[{kind.section}]] number {number}, {error}") from None
    return entries


def _mesh(table: Any, folder: Path) -> schema.Section:
    keys = schema.known_keys(table, sorted({*_SHAPE_KEYS, *_PATHS}), "mesh")
    if ("shape" in keys) == ("file" in keys):
        raise InputError("mesh.shape: give either shape or file")
    if "file" in keys:
        given = MeshFile.from_table(keys)
        paths = {name: find_file(folder, getattr(given, name)) for name in given.given(*_PATHS)}
        source = replace(given, **paths)  # type: ignore[arg-type]
        source.check_readable()
        return source
    try:
        shape = schema.choice(*SHAPES)(keys.pop("shape"))
    except InputError as error:
        raise InputError(f"mesh.shape: {error}") from None
    return SHAPES[shape].from_table(keys)
