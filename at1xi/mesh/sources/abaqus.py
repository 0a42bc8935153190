"""Abaqus input files: flat ones, and assemblies of instances.

meshio reads neither the assembly's sets nor surfaces, which is where CAE puts a user's names.
Materials, steps and loads are passed over, as the case file gives those.
"""

from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from ...errors import InputError
from ..base import BaseMesh
from .abaqus_part import Label, Scope, user_type
from .abaqus_text import Block, blocks, real
from .listing import Listing, Shape

_JOINS = "joins parts of the mesh, which is not supported; merge their nodes instead"
_MOVES = "makes or moves nodes in a way that is not supported; write the nodes out"
_CHANGES = "changes the body in a way that is not supported; remove it"
_REFUSED = (
    dict.fromkeys(("tie", "mpc", "embeddedelement", "fastener", "shelltosolidcoupling"), _JOINS)
    | dict.fromkeys(("contactpair", "contact"), "is not supported; remove it, and name supports")
    | dict.fromkeys(("ncopy", "nmap", "imperfection", "adjust", "symmetricmodelgeneration"), _MOVES)
    | dict.fromkeys(("modelchange", "enrichment", "import", "nodalthickness", "rebar"), _CHANGES)
    | {"parametershapevariation": _MOVES}
)
_COUPLINGS = ("coupling", "kinematiccoupling", "distributingcoupling", "rigidbody", "equation")
# What each kind of section makes of elements that are lower in dimension than the body.
_SECTIONS = {
    "solidsection": "truss", "beamsection": "beam", "beamgeneralsection": "beam",
    "framesection": "beam", "shellsection": "shell", "shellgeneralsection": "shell",
    "membranesection": "membrane (shell)", "surfacesection": "surface (shell)",
}  # fmt: skip
_WITH_THICKNESS = ("solidsection", "shellsection", "membranesection")
_NESTED = ("part", "instance", "assembly")
# The last three only look like others that are cut short.
_KEYWORDS = (
    *_REFUSED, *_COUPLINGS, *_SECTIONS, *_NESTED, *(f"end{opening}" for opening in _NESTED),
    *Scope("", {}).readers, "userelement", "rebarlayer", "parameter", "kinematic", "distributing",
)  # fmt: skip


def read(path: Path) -> BaseMesh:
    deck = _Deck()
    try:
        return deck.mesh(blocks(path, _KEYWORDS))
    except InputError:
        raise
    except (KeyError, ValueError, IndexError, TypeError, ZeroDivisionError) as error:
        cause = f"{error} is not defined" if isinstance(error, KeyError) else str(error)
        if "'<" in cause:
            raise InputError(f"{deck.reading} uses a *Parameter; write its value out") from None
        raise InputError(f"a {deck.reading} block is damaged ({cause}); save it again") from None


class _Deck:
    def __init__(self) -> None:
        self.reading = "*Element"
        self._user_types: dict[str, tuple[Shape, int]] = {}
        self._top = Scope("", self._user_types)
        self._couplings: list[tuple[Scope, Block]] = []
        self._sections: list[tuple[Block, set[int]]] = []
        """Each with the dimensions of its elements."""
        self._notes: list[str] = []

    def mesh(self, deck: list[Block]) -> BaseMesh:
        keywords = [block.keyword for block in deck]
        for opening in _NESTED:
            if keywords.count(opening) > keywords.count(f"end{opening}"):
                raise InputError(
                    f"it is cut off (*End {opening} is missing); save or copy it again"
                )
        for block in deck:
            if block.keyword == "userelement":
                self.reading = block.written
                self._user_types |= user_type(block)
        parts: dict[str, list[Block]] = {}
        remaining = iter(deck)
        for block in remaining:
            if block.keyword in ("part", "instance"):
                self.reading, body = block.written, []
                while (inner := next(remaining)).keyword != f"end{block.keyword}":
                    body.append(inner)
                if block.keyword == "instance":
                    given = block.only("name", "part")
                    self._place(given["name"], parts[given["part"].lower()] + body, block.rows)
                else:
                    parts[block.get("name").lower()] = body
            else:
                self._read(self._top, block)
        if parts and not self._top.instances:
            if len(parts) > 1:
                raise InputError("it has several parts but no *Instance to place them")
            self._place(*parts.popitem(), [])
        self.reading = "*Element"
        listed = self._listing()
        types = (block.get("type") for block in deck if block.keyword == "element")
        listed.axisymmetric = any("CAX" in kind.upper() for kind in types)
        return listed.mesh()

    def _read(self, scope: Scope, block: Block) -> None:
        self.reading = block.written
        if block.keyword in _REFUSED:
            raise InputError(f"{block.written} {_REFUSED[block.keyword]}")
        if block.keyword in scope.readers:
            scope.readers[block.keyword](block)
        elif block.keyword in _COUPLINGS:
            self._couplings.append((scope, block))
        elif block.keyword in _SECTIONS:
            elements = map(scope.element, scope.set_named("elset", block.get("elset")))
            self._sections.append((block, {e.shape.dimension for e in elements if e}))
        elif block.keyword == "rebarlayer":
            self._notes.append(f"{block.written} left out, with any load that it would carry")

    def _place(self, name: str, body: list[Block], placement: list[list[str]]) -> None:
        """An instance is moved, and then turned about the axis through two points."""
        scope = self._top.instances[name.lower()] = Scope(name, self._user_types)
        for block in body:
            self._read(scope, block)
        self.reading = "*Instance"
        at = np.reshape(list(scope.nodes.values()), (-1, 3))
        for row in ([real(word) for word in row] for row in placement):
            if len(row) <= 3:
                at = at + [*row, 0, 0][:3]
            else:
                start, axis = np.array(row[:3]), np.subtract(row[3:6], row[:3])
                turn = Rotation.from_rotvec(axis / np.linalg.norm(axis) * row[6], degrees=True)
                at = start + turn.apply(at - start)
        scope.nodes = dict(zip(scope.nodes, at, strict=True))

    def _listing(self) -> Listing:
        scopes = [self._top, *self._top.instances.values()]
        nodes = {label: at for scope in scopes for label, at in scope.nodes.items()}
        vertex = {label: index for index, label in enumerate(nodes)}
        listed = Listing(np.reshape(list(nodes.values()), (-1, 3)))
        alike: dict[tuple[Shape, int], dict[Label, list[int]]] = defaultdict(dict)
        for scope in scopes:
            for label, (shape, ends) in scope.elements.items():
                if missing := [end for end in ends if end not in vertex]:
                    raise KeyError(missing[0][1])
                alike[shape, len(ends)][label] = [vertex[end] for end in ends]
        index: dict[Label, int] = {}
        for (shape, _), rows in alike.items():
            index.update(zip(rows, listed.add(shape, np.array(list(rows.values()))), strict=True))

        meshed = {node for scope in scopes for e in scope.elements.values() for node in e.nodes}
        for scope in scopes:
            for key in scope.spelling:
                node_sets = {
                    words: [label for label in scope.sets[kind].get(key, []) if label in vertex]
                    for kind, words in (("nset", "nodes"), ("nodes", "surface"))
                }
                members = [label for own in node_sets.values() for label in own]
                sides = [[vertex[n] for n in side] for side in scope.surfaces.get(key, ())]
                for name in self._names(scope, key, ("nset", "nodes", "surface")):
                    for words, own in node_sets.items():
                        listed.name_nodes(name, None, np.array([vertex[n] for n in own]), words)
                    listed.name_sides(name, None, sides)
                    if members and meshed.isdisjoint(members):
                        listed.unusable[name] = (
                            "is a reference point, which no element has; name the edge that it "
                            "is coupled to instead"
                        )
                elements = [index[e] for e in scope.sets["elset"].get(key, ()) if e in index]
                for name in self._names(scope, key, ("elset",)):
                    listed.name_elements(name, None, np.array(elements))
        listed.conversions += self._left_out(meshed) + self._of_sections(listed.dimension)
        return listed

    def _names(self, scope: Scope, key: str, kinds: tuple[str, ...]) -> list[str]:
        """An instance's set is Instance.Set, and also Set where no other has that name."""

        def has(other: Scope) -> bool:
            return any(key in other.sets.get(kind, other.surfaces) for kind in kinds)

        name = scope.spelling[key]
        if scope is self._top or not has(scope):
            return [name] * has(scope)
        shared = sum(map(has, (self._top, *self._top.instances.values()))) > 1
        return [f"{scope.name}.{name}"] + [name] * (not shared)

    def _left_out(self, meshed: set[Label]) -> list[str]:
        """A coupling to a reference point is a load, which the case file replaces."""
        notes = list(self._notes)
        for scope, block in self._couplings:
            self.reading = block.written
            tied = [[w for w in row[::3] if w] for row in block.rows if len(row) > 1]
            nodes = {n for row in tied for w in row for n in self._nodes_of(scope, block, w)}
            if (block.keyword == "equation" and nodes <= meshed) or block.get("elset"):
                raise InputError(f"{block.written} {_JOINS}")
            notes.append(f"{block.written} left out, so that its nodes are free unless held")
        return list(dict.fromkeys(notes))

    def _of_sections(self, dimension: int) -> list[str]:
        """Lines and faces without a section only carry names. With one they carry load."""
        notes, thicknesses = [], set()
        for block, dimensions in self._sections:
            self.reading = block.written
            if dimensions - {dimension}:
                notes.append(
                    f"the {_SECTIONS[block.keyword]} elements of {block.get('elset')!r} left out, "
                    "with the load that they would carry"
                )
            if dimension == 2 and 2 in dimensions and block.keyword in _WITH_THICKNESS:
                thicknesses.add((real(block.rows[0][0]) if block.rows else 0) or 1.0)
        if len(thicknesses) > 1:
            raise InputError(
                f"its sections have several thicknesses, {sorted(thicknesses)}; give them "
                "one, and scale each region's modulus and toughness instead"
            )
        notes += [
            f"the section's thickness of {t:g} left to mesh.thickness" for t in thicknesses - {1.0}
        ]
        return list(dict.fromkeys(notes))

    @staticmethod
    def _nodes_of(scope: Scope, block: Block, word: str) -> list[Label]:
        return scope.members("nset", word) if block.keyword == "equation" else []
