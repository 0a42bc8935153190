"""Abaqus input files: flat ones, and those of Abaqus/CAE with one instance of one part.

meshio reads neither the assembly's sets nor surfaces, which is where CAE puts a user's names.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..textfile import decode
from . import geometry
from .base import CELLS, EDGES, POINTS, BaseMesh, Group, from_elements, refuse_too_many

_SURFACE_TYPE = re.compile(r"(?:CPS|CPE|CPEG|CAX|DC2D|M3D|S|STRI|R3D)([34689])\w*")
_LINE_TYPE = re.compile(r"T[23]D([23])\w*|B[23]([12])\w*")
Block = tuple[str, dict[str, str], list[list[str]]]


def _fields(line: str) -> list[str]:
    parts = line.split(",") if '"' not in line else re.findall(r'(?:"[^"]*"|[^,])+', line)
    return [part.strip().strip('"') for part in parts if part.strip()]


def _lines(path: Path, depth: int = 0) -> Iterator[str]:
    text = re.sub(r"(?m)^(\*[^*\n].*,)[ \t]*\n(?=.*=)", r"\1", decode(path.read_bytes())[0])
    for line in map(str.strip, text.split("\n")):
        included = re.fullmatch(r'\*include\s*,\s*input\s*=\s*"?(.*?)"?', line, re.IGNORECASE)
        if included and depth >= 10:
            raise InputError("its *Include lines go round in a circle; remove one")
        if included:
            yield from _lines(path.parent / included[1], depth + 1)
        elif line and not line.startswith("**"):
            yield line


def _blocks(path: Path) -> list[Block]:
    blocks: list[Block] = []
    for line in _lines(path):
        if line.startswith("*"):
            keyword, *options = _fields(line)
            pairs = (option.partition("=") for option in options)
            settings = {name.strip().lower(): value.strip(' "') for name, _, value in pairs}
            blocks.append((keyword[1:].strip().lower(), settings, []))
        elif blocks and (row := _fields(line)):
            blocks[-1][2].append(row)
    return blocks


class _Deck:
    """What the keywords have defined so far. Set names ignore case, as in Abaqus."""

    def __init__(self) -> None:
        self.nodes: dict[int, list[float]] = {}
        self.elements: dict[int, list[int]] = {}
        self.lines: dict[int, list[int]] = {}
        self.sets: dict[str, dict[str, list[int]]] = {"nset": {}, "elset": {}}
        self.spelling: dict[str, str] = {}
        self.surfaces: dict[str, list[list[int]]] = {}
        self.placement: list[list[float]] = []
        self.midnodes = False

    def add(self, kind: str, settings: dict[str, str], members: list[int]) -> None:
        if name := settings.get(kind):
            self.sets[kind].setdefault(name.lower(), []).extend(members)
            if "internal" not in settings:
                self.spelling.setdefault(name.lower(), name)

    def members(self, kind: str, word: str) -> list[int]:
        word = word.lower()
        word = word if word in self.sets[kind] else word.rpartition(".")[2]
        return [int(word)] if word.isdigit() else self.sets[kind][word]

    def read(self, keyword: str, settings: dict[str, str], rows: list[list[str]]) -> None:
        if keyword == "node":
            for number, *position in rows:
                # An assembly numbers its reference points afresh; the part's nodes come first.
                self.nodes.setdefault(int(number), [*map(float, position), 0.0, 0.0][:3])
            self.add("nset", settings, [int(row[0]) for row in rows])
        elif keyword == "element":
            self.read_elements(settings, [int(word) for row in rows for word in row])
        elif keyword in self.sets and "generate" in settings:
            for first, last, *step in (map(int, row) for row in rows):
                refuse_too_many(last - first)
                self.add(keyword, settings, list(range(first, last + 1, *step)))
        elif keyword in self.sets:
            words = [word for row in rows for word in row]
            self.add(keyword, settings, [n for word in words for n in self.members(keyword, word)])
        elif keyword == "surface" and settings.get("type", "element").lower() == "element":
            edges = self.surfaces.setdefault(settings["name"], [])
            for word, face in (row for row in rows if re.fullmatch(r"[SsEe]\d", row[-1])):
                for corners in (self.elements[n] for n in self.members("elset", word)):
                    side = int(face[1])
                    edges.append([corners[side - 1], corners[side % len(corners)]])
        elif keyword == "instance":
            self.placement = [[float(word) for word in row] for row in rows]

    def read_elements(self, settings: dict[str, str], numbers: list[int]) -> None:
        kind = settings["type"].upper()
        if match := _SURFACE_TYPE.fullmatch(kind):
            count, store = int(match[1]), self.elements
            corners = [0, 1, 2] if count in (3, 6) else [0, 1, 2, 3]
        elif match := _LINE_TYPE.fullmatch(kind):
            count, store = int(match[1] or int(match[2]) + 1), self.lines
            corners = [0, count - 1]
        elif re.match(r"D?C3D", kind):
            raise InputError(f"it is three-dimensional ({kind}); give a flat mesh in the x-y plane")
        else:
            raise InputError(f"elements of type {kind} are not supported; use CPS or CPE elements")
        if len(numbers) % (count + 1):
            raise InputError(f"it is cut off within its {kind} elements; save or copy it again")
        table = np.reshape(numbers, (-1, count + 1))
        store.update(zip(table[:, 0].tolist(), table[:, 1:][:, corners].tolist(), strict=True))
        self.midnodes |= count > len(corners)
        self.add("elset", settings, table[:, 0].tolist())

    def mesh(self) -> BaseMesh:
        vertex = {number: i for i, number in enumerate(self.nodes)}
        row = {number: i for i, number in enumerate(self.elements)}
        points = np.reshape(list(self.nodes.values()), (-1, 3))
        if len(self.placement) > 1:
            raise InputError("its instance is rotated; export the part itself, or a flat file")
        if self.placement:
            points = points + [*self.placement[0], 0.0][:3]
        padded = [[*(vertex[n] for n in corners), -1][:4] for corners in self.elements.values()]
        elements = np.array(padded, int).reshape(-1, 4)

        def edge_group(name: str, edges: list[list[int]]) -> Group:
            return Group(EDGES, name, None, np.array([[vertex[n] for n in e] for e in edges]))

        groups = [edge_group(name, edges) for name, edges in self.surfaces.items()]
        for key, name in self.spelling.items():
            numbers = self.sets["elset"].get(key, [])
            groups.append(Group(CELLS, name, None, np.array([row[n] for n in numbers if n in row])))
            groups.append(edge_group(name, [self.lines[n] for n in numbers if n in self.lines]))
            nodes = np.array([vertex[n] for n in self.sets["nset"].get(key, [])])
            groups.append(Group(POINTS, name, None, nodes))
        return _with_edges(from_elements(points, elements, groups, (), self.midnodes))


def _with_edges(mesh: BaseMesh) -> BaseMesh:
    """Turn each node set that runs along the outline into its edges, so refinement extends it."""
    outline, groups = geometry.outline(mesh.cells), []
    for group in mesh.groups:
        if group.dimension == POINTS:
            edges = outline[np.isin(outline, group.members).all(axis=1)]
            if np.isin(group.members, edges).all():
                group = group._replace(dimension=EDGES, members=edges)
        groups.append(group)
    return BaseMesh(mesh.points, mesh.cells, groups, conversions=mesh.conversions)


def read(path: Path) -> BaseMesh:
    blocks, deck = _blocks(path), _Deck()
    keywords = [keyword for keyword, _, _ in blocks]
    if keywords.count("part") > 1 or keywords.count("instance") > 1:
        raise InputError("it has several parts or instances; merge them into one part")
    for opening in ("part", "assembly"):
        if opening in keywords and f"end {opening}" not in keywords:
            raise InputError(f"it is cut off (*End {opening} is missing); save or copy it again")
    keyword = ""
    try:
        for keyword, settings, rows in blocks:
            deck.read(keyword, settings, rows)
        keyword = "element"
        return deck.mesh()
    except InputError:
        raise
    except (KeyError, ValueError, IndexError, TypeError) as error:
        cause = f"{error} is not defined" if isinstance(error, KeyError) else error
        raise InputError(f"a *{keyword} block is damaged ({cause}); save it again") from None
