"""The syntax of an Abaqus input file: keyword lines with their parameters and data."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from ...errors import InputError
from ...support.textfile import decode, find_file

_DEEPEST = 10


class Block(NamedTuple):
    """`keyword` and the parameters' names are in lower case and without blanks."""

    keyword: str
    written: str
    parameters: dict[str, str]
    rows: list[list[str]]

    def only(self, *known: str) -> dict[str, str]:
        """The parameters by their full names, as they may be cut short. Others are refused."""
        found = {}
        for given, value in self.parameters.items():
            names = [given] if given in known else [n for n in known if n.startswith(given)]
            if len(names) != 1:
                raise InputError(
                    f"{self.written} has the parameter {given!r}, which is not supported; "
                    "write the mesh out without it"
                )
            found[names[0]] = value
        return found

    def get(self, name: str, default: str = "") -> str:
        """One parameter, of a keyword whose others do not matter."""
        fits = (value for given, value in self.parameters.items() if name.startswith(given))
        return self.parameters.get(name) or next(fits, default)


def spelt_out(word: str, known: Collection[str]) -> str:
    """Abaqus takes a word that is cut short. One that starts none of the `known` stays as it is."""
    word = _squeezed(word)
    fits = sorted((name for name in known if name.startswith(word)), key=len)
    if word and not all(name.startswith(fits[0]) for name in fits):
        raise InputError(f"{word!r} could be short for any of {fits}; spell it out")
    return fits[0] if word and fits else word


def real(word: str) -> float:
    """A blank is 0, and Fortran's exponents are allowed."""
    return float(re.sub(r"[dD]", "e", word.replace(" ", "")) or 0)


def _fields(line: str) -> list[str]:
    """A blank field keeps its place, except at the end. Quotes stay, as "1" is a set's name."""
    parts = re.split(r',(?=(?:[^"]*"[^"]*")*[^"]*$)', line) if '"' in line else line.split(",")
    fields = [part.strip() for part in parts]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _squeezed(word: str) -> str:
    return "".join(word.lower().split())


def _lines(path: Path) -> Iterator[str]:
    """Without comments, and with continued keyword lines joined."""
    keyword = ""
    for line in map(str.strip, decode(path.read_bytes())[0].split("\n")):
        if not line or line.startswith("**"):
            continue
        continues = re.match(
            r"[A-Za-z][\w ]*=|(gen|gener\w*|internal|unsorted)\b", line, re.IGNORECASE
        )
        if keyword and continues:
            line = keyword + line
        elif keyword:
            yield keyword
        keyword = line if line.startswith("*") and line.endswith(",") else ""
        if not keyword:
            yield line
    if keyword:
        yield keyword


def blocks(path: Path, keywords: Collection[str]) -> list[Block]:
    """`keywords` are those that matter, and that others could be short for."""
    found: list[Block] = []

    def read(file: Path, depth: int) -> None:
        if depth > _DEEPEST:
            raise InputError("its *Include lines go round in a circle; remove one")
        for line in _lines(file):
            if not line.startswith("*"):
                if found and (row := _fields(line)):
                    found[-1].rows.append(row)
                continue
            written, *options = _fields(line)
            pairs = (option.partition("=") for option in options if option)
            parameters = {_squeezed(n): value.replace('"', "").strip() for n, _, value in pairs}
            keyword = spelt_out(written[1:], [*keywords, "include"])
            inputs = [name for name in parameters if name in ("inp", "inpu", "input")]
            other = parameters.pop(inputs[0]) if inputs else None
            if keyword != "include":
                found.append(Block(keyword, written, parameters, []))
            if other and keyword in ("include", "node", "element", "equation"):
                beside_job = find_file(path.parent, Path(other))
                nested = beside_job if beside_job.exists() else find_file(file.parent, Path(other))
                read(nested, depth + 1)
            elif keyword == "include":
                raise InputError(f"{written} names no input file")

    read(path, 0)
    return found
