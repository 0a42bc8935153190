"""Sawn notches that are wider than ξ will be, and that stand for cracks.

The last stretch of each becomes a real crack, so its tip stays where the drawing has it.
"""

from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...mesh import geometry
from ...mesh.base import BaseMesh
from ...mesh.notches import Notches, notches
from ...mesh.sources.shifts import REACH
from ...problem import Crack, Problem
from ...problem.schema import Section
from ..clearance import to_outline
from ..symmetry import mirror_sides
from .draft import Choice, Draft, rounded

# Notches are sought up to these parts of the body's width, as each search finds only those that
# are over twice as deep as that.
_WIDTHS = (1 / 400, 1 / 200, 1 / 100, 1 / 50, 1 / 25, 1 / 12)
# The crack is this part of the room around the root long, and no shorter than the notch is wide.
_LENGTH = 0.12


def sawn_notches(problem: Problem, base: BaseMesh) -> list[Notches]:
    """Each holds one, which no initial crack starts from."""
    found: list[Notches] = []
    tips = [end for crack in problem.cracks for end in (crack.start, crack.end) if end]
    for part in _WIDTHS if base.dimension == 2 else ():
        widest = np.full(len(base.points), part * base.width)
        own = notches(base.points, base.outline, mirror_sides(problem, base), widest)
        for notch in (Notches(*parts) for parts in zip(*own, strict=True)):
            taken = [*tips, *(other.roots for other in found)]
            if all(np.linalg.norm(notch.roots - place) > 2 * notch.widths for place in taken):
                found.append(notch)
    return found


def room_around(base: BaseMesh, notch: Notches) -> float:
    corners = base.points[base.outline]
    return to_outline(corners, notch.roots[None], notch.normals, float(notch.widths))


def end_in_a_crack(draft: Draft, base: BaseMesh, notch: Notches) -> None:
    problem, width, room = draft.problem, float(notch.widths), room_around(base, notch)
    length, where = max(width, _LENGTH * room), geometry.show(notch.roots)
    on_a_mirror = np.isin(notch.ridges, mirror_sides(problem, base)).any()
    if on_a_mirror or REACH * length > room or not isinstance(problem.mesh, Section):
        raise InputError(
            f"mesh: the notch at {where} is {width:.3g} wide, and cannot be made a crack here; "
            "draw it as a slit, or give material.strength for the blunt notch that it is"
        )
    root, back = list(map(rounded, notch.roots)), list(map(rounded, -length * notch.headings))
    shifts = [*(getattr(problem.mesh, "shifts", None) or ()), (*root, *back)]
    reason = (
        f"the notch at {where} is {width:.3g} wide, so a real crack takes its last {length:.3g}"
    )
    mesh = replace(problem.mesh, shifts=shifts)  # type: ignore[call-arg]
    draft.change(Choice("mesh.shifts", shifts, reason), mesh=mesh)
    # It starts within the notch, so that no cell between the two is left whole.
    start = list(map(rounded, np.add(root, back) - width / 4 * notch.headings))
    cracks = [*problem.cracks, Crack(start, root)]
    draft.change(Choice("crack", [start, root], "the notch's last stretch"), cracks=cracks)
