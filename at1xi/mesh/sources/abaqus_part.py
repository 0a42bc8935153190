"""The nodes, elements, sets and surfaces that Abaqus keywords define within one scope."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ..base import refuse_too_many
from . import listing
from .abaqus_text import Block, real, spelt_out
from .listing import SIDES, Shape

# A node or an element: its instance ("" in a flat file or the assembly), and its number there.
Label = tuple[str, int]
Side = tuple[Label, ...]

_PLANE = dict.fromkeys((3, 6), listing.TRIANGLE) | dict.fromkeys((4, 8, 9), listing.QUADRILATERAL)
_SOLID = {4: listing.TETRAHEDRON, 10: listing.TETRAHEDRON, 5: listing.PYRAMID}
_SOLID |= dict.fromkeys((6, 15), listing.WEDGE) | dict.fromkeys((8, 20, 27), listing.HEXAHEDRON)
_COMBINATIONS = ("union", "intersection", "difference")


class Element(NamedTuple):
    shape: Shape
    nodes: tuple[Label, ...]

    def sides(self) -> list[Side]:
        return [tuple(self.nodes[c] for c in side) for side in SIDES.get(self.shape, ())]


def element_type(name: str, user_types: dict[str, tuple[Shape, int]]) -> tuple[Shape, int]:
    """The shape and the number of nodes."""
    if name in user_types:
        return user_types[name]
    if match := re.fullmatch(r"(?:CPS|CPEG?|D?CAX|DC2D|M3D|S|STRI|R3D)([34689])\w*", name):
        return _PLANE[int(match[1])], int(match[1])
    if (match := re.fullmatch(r"D?C3D(\d+)\w*", name)) and int(match[1]) in _SOLID:
        return _SOLID[int(match[1])], int(match[1])
    if match := re.fullmatch(r"T[23]D([23])\w*|B[23]([12])\w*", name):
        return listing.LINE, int(match[1] or int(match[2]) + 1)
    raise InputError(f"elements of type {name} are not supported; use CPS or CPE elements")


def user_type(block: Block) -> dict[str, tuple[Shape, int]]:
    """A *User Element is taken for the continuum element with as many nodes."""
    name, nodes = block.get("type").upper(), int(block.get("nodes"))
    given = [value for key, value in block.parameters.items() if key.startswith("coord")]
    shapes = _SOLID if given and int(given[0]) == 3 else _PLANE
    if nodes not in shapes:
        raise InputError(f"the user element {name}, of {nodes} nodes, is of no known shape")
    return {name: (shapes[nodes], nodes)}


def _unquoted(word: str) -> str:
    return word.replace('"', "")


def _point(words: Iterable[str]) -> np.ndarray:
    return np.array([*map(real, words), 0, 0, 0][:3])


def _integers(row: list[str], defaults: list[int]) -> list[int]:
    words = itertools.zip_longest(row[: len(defaults)], defaults, fillvalue="")
    return [int(word or default) for word, default in words]


class Scope:
    """A flat file, an instance of a part, or the assembly. Names ignore case, as in Abaqus."""

    def __init__(self, name: str, user_types: dict[str, tuple[Shape, int]]) -> None:
        self.name, self._user_types = name, user_types
        self.instances: dict[str, Scope] = {}
        self.nodes: dict[Label, np.ndarray] = {}
        self.elements: dict[Label, Element] = {}
        self.sets: dict[str, dict[str, list[Label]]] = {"nset": {}, "elset": {}, "nodes": {}}
        self.surfaces: dict[str, list[Side]] = {}
        self.spelling: dict[str, str] = {}
        self._origin, self._axes = np.zeros(3), np.eye(3)
        self.readers: dict[str, Callable[[Block], None]] = {
            "system": self._system, "node": self._node, "ngen": self._ngen, "nfill": self._nfill,
            "element": self._element, "elgen": self._elgen, "elcopy": self._elcopy,
            "nset": self._set, "elset": self._set, "surface": self._surface,
        }  # fmt: skip

    def members(self, kind: str, word: str, instance: str = "") -> list[Label]:
        """A number or a set's name, either of which may follow an instance's name and a dot."""
        scope, word = self.instances[instance.lower()] if instance else self, word.lower()
        if word.isdigit():
            return [(scope.name, int(word))]
        if _unquoted(word) in scope.sets[kind]:
            return scope.sets[kind][_unquoted(word)]
        owner, rest = self._qualified(word)
        return self.members(kind, rest, owner)

    def _qualified(self, word: str) -> tuple[str, str]:
        """The instance that a name starts with, and the rest. Either may have dots of its own."""
        word = word.lower().removeprefix("assembly.")
        for dot in (at for at, letter in enumerate(word) if letter == "."):
            if _unquoted(word[:dot]) in self.instances:
                return _unquoted(word[:dot]), word[dot + 1 :]
        raise KeyError(word)

    def set_named(self, kind: str, name: str, instance: str = "") -> list[Label]:
        """For a parameter's value, which is a name even if it is all digits."""
        return self.members(kind, f'"{name}"' if name.isdigit() else name, instance)

    def element(self, label: Label) -> Element | None:
        return self.instances.get(label[0].lower(), self).elements.get(label)

    def _add(self, kind: str, name: str | None, labels: Iterable[Label], show: bool = True) -> None:
        if name:
            self.sets[kind].setdefault(name.lower(), []).extend(list(labels))
            if show:
                self.spelling.setdefault(name.lower(), name)

    def _system(self, block: Block) -> None:
        """The origin, a point on the local x-axis, and one in the local x-y plane."""
        block.only()
        first, second = [*block.rows, [], []][:2]
        self._origin, self._axes = _point(first[:3]), np.eye(3)
        if len(first) > 3:
            x = _point(first[3:]) - self._origin
            z = np.cross(x, _point(second) - self._origin) if second else np.array([0, 0, 1.0])
            y = np.cross(z, x)
            axes = np.array([np.cross(y, z), y, z])
            self._axes = axes / np.linalg.norm(axes, axis=1, keepdims=True)

    def _node(self, block: Block) -> None:
        given = block.only("nset", "system")
        labels = [(self.name, int(row[0])) for row in block.rows]
        at = np.reshape([_point(row[1:4]) for row in block.rows], (-1, 3))
        system = given.get("system", "R")[:1].upper()
        if system in ("C", "S"):
            radius, around, up = at[:, 0], np.radians(at[:, 1]), np.radians(at[:, 2])
            flat = radius * np.cos(up) if system == "S" else radius
            height = radius * np.sin(up) if system == "S" else at[:, 2]
            at = np.column_stack([flat * np.cos(around), flat * np.sin(around), height])
        elif system != "R":
            raise InputError(f"*Node has the unknown system {system!r}")
        self.nodes.update(zip(labels, self._origin + at @ self._axes, strict=True))
        self._add("nset", given.get("nset"), labels)

    def _fill(self, first: int, step: int, fractions: np.ndarray) -> list[Label]:
        refuse_too_many(len(self.nodes) + len(fractions))
        labels = [(self.name, first + step * i) for i in range(len(fractions))]
        start, end = self.nodes[labels[0]], self.nodes[labels[-1]]
        self.nodes.update(zip(labels, start + fractions[:, None] * (end - start), strict=True))
        return labels

    def _ngen(self, block: Block) -> None:
        given = block.only("nset", "line")
        if given.get("line", "L").upper() != "L":
            raise InputError("*Ngen along a curve is not supported; write the nodes out")
        for first, last, step in (_integers(row, [0, 0, 1]) for row in block.rows):
            refuse_too_many(abs(last - first))
            fractions = np.linspace(0, 1, (last - first) // step + 1)
            self._add("nset", given.get("nset"), self._fill(first, step, fractions))

    def _nfill(self, block: Block) -> None:
        given = block.only("nset", "bias")
        for row in block.rows:
            intervals, step = _integers(row[2:], [1, 1])
            refuse_too_many(intervals)
            lengths = real(given.get("bias", "1")) ** -np.arange(float(intervals))
            fractions = np.append(0, np.cumsum(lengths)) / lengths.sum()
            starts, ends = (sorted(set(self.members("nset", word))) for word in row[:2])
            for (_, first), (_, last) in zip(starts, ends, strict=True):
                if last != first + step * intervals:
                    raise InputError("*Nfill's increments do not lead from one bound to the other")
                self._add("nset", given.get("nset"), self._fill(first, step, fractions))

    def _element(self, block: Block) -> None:
        given = block.only("type", "elset")
        kind = given["type"].upper()
        shape, count = element_type(kind, self._user_types)
        # A beam may have one more node, which only turns its section.
        rows = [row[: count + 1] for row in block.rows] if shape == listing.LINE else block.rows
        words = [word for row in rows for word in row]
        if len(words) % (count + 1):
            raise InputError(f"it is cut off within its {kind} elements; save or copy it again")
        for start in range(0, len(words), count + 1):
            nodes = [
                (self.name, int(word)) if word.isdigit() else self.members("nset", word)[0]
                for word in words[start + 1 : start + 1 + count]
            ]
            ordered = (nodes[0], nodes[-1]) if shape == listing.LINE else tuple(nodes)
            self.elements[self.name, int(words[start])] = Element(shape, ordered)
        self._add("elset", given.get("elset"), ((self.name, int(n)) for n in words[:: count + 1]))

    def _copy(self, element: int, shift: int, node_shift: int) -> Label:
        shape, nodes = self.elements[self.name, element]
        shifted = tuple((owner, number + node_shift) for owner, number in nodes)
        self.elements[self.name, element + shift] = Element(shape, shifted)
        return self.name, element + shift

    def _elgen(self, block: Block) -> None:
        name = block.only("elset").get("elset")
        for row in block.rows:
            master, *rest = _integers(row, [0] + [1] * 9)
            counts, node_steps, steps = np.reshape(rest, (3, 3)).T
            refuse_too_many(np.prod(counts, dtype=float))
            places = np.ndindex(*counts)
            made = [self._copy(master, int(steps @ at), int(node_steps @ at)) for at in places]
            self._add("elset", name, made)

    def _elcopy(self, block: Block) -> None:
        given = block.only("oldset", "newset", "elementshift", "shiftnodes")
        shifts = int(given["elementshift"]), int(given["shiftnodes"])
        old = self.set_named("elset", given["oldset"])
        self._add("elset", given.get("newset"), [self._copy(n, *shifts) for _, n in old])

    def _set(self, block: Block) -> None:
        kind = block.keyword
        given = block.only("nset", "elset", "instance", "generate", "internal", "unsorted")
        instance, labels = given.get("instance", ""), []
        owner = self.instances[instance.lower()] if instance else self
        if kind == "nset" and "elset" in given:
            elements = map(self.element, self.set_named("elset", given["elset"], instance))
            labels += [node for element in elements if element for node in element.nodes]
        for row in block.rows:
            if "generate" in given:
                first, last, step = _integers(row, [0, 0, 1])
                refuse_too_many(last - first)
                labels += [(owner.name, number) for number in range(first, last + 1, step)]
            else:
                labels += [m for word in row if word for m in self.members(kind, word, instance)]
        self._add(kind, given[kind], labels, show=kind == "nset" or "internal" not in given)

    def _surface(self, block: Block) -> None:
        kind = spelt_out(block.get("type", "element"), ("element", "node"))
        if kind not in ("element", "node"):  # An analytical surface is no part of the mesh.
            return
        given = block.only("name", "type", "internal", "trim", "combine", "property")
        name = given["name"]
        if kind == "node":
            self._add("nodes", name, (m for r in block.rows for m in self.members("nset", r[0])))
            return
        self.spelling.setdefault(name.lower(), name)
        if "combine" in given:
            parts = [self._named_surface(word) for row in block.rows for word in row]
            how = spelt_out(given["combine"], _COMBINATIONS) or "union"
            if how not in _COMBINATIONS:
                raise InputError(f"*Surface has the unknown combine={how}")
            sides = getattr(set(parts[0]), how)(*parts[1:])
        else:
            sides = [side for row in block.rows for side in self._sides(row)]
        self.surfaces.setdefault(name.lower(), []).extend(sorted(sides))

    def _named_surface(self, word: str) -> list[Side]:
        if _unquoted(word.lower()) in self.surfaces:
            return self.surfaces[_unquoted(word.lower())]
        owner, name = self._qualified(word)
        return self.instances[owner].surfaces[_unquoted(name)]

    def _sides(self, row: list[str]) -> list[Side]:
        elements = [e for e in map(self.element, self.members("elset", row[0])) if e]
        face = row[1].upper() if len(row) > 1 else ""
        if re.fullmatch(r"[SE]\d", face):
            return [element.sides()[int(face[1]) - 1] for element in elements]
        if face not in ("", "EDGE"):
            if any(element.shape != listing.LINE for element in elements):
                raise InputError(f"*Surface has the face {face}, which is not an element's side")
            return [element.nodes for element in elements]
        # Without a face, the surface is what the elements have of the outline.
        everything = (e for s in (self, *self.instances.values()) for e in s.elements.values())
        layers = {frozenset(element.nodes): element for element in everything}
        count = Counter(frozenset(side) for e in layers.values() for side in e.sides())
        return [side for e in elements for side in e.sides() if count[frozenset(side)] == 1]
