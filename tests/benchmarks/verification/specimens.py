"""Cracked specimens drawn at random, each with Griffith's answer from `sharp_crack`."""

import math
from typing import Any, NamedTuple

import numpy as np

import at1xi
from at1xi import Boundary

from .sharp_crack import Half, release_rate

STOP_BELOW = 0.93
_PLANE = ("plane_stress", "plane_strain")
_PULLED = ("traction", "grip", "clamp")


class _Family(NamedTuple):
    """Ranges of the half's height and of the tip's x, in widths; and what there is to choose."""

    heights: tuple[float, float]
    tips: tuple[float, float]
    kinematics: tuple[str, ...]
    loadings: tuple[str, ...]
    fixed: dict[str, Any] = {}


_FAMILIES = {
    "edge crack": _Family((0.8, 2.5), (0.15, 0.65), _PLANE, _PULLED),
    "double cantilever": _Family((0.08, 0.2), (0.3, 0.6), _PLANE, _PULLED[:2], {"mouth": True}),
    "centre crack": _Family((0.8, 2.5), (0.15, 0.65), _PLANE, _PULLED, {"mirror": 0}),
    "sheared strip": _Family((0.5, 2), (0.2, 0.65), ("antiplane",), _PULLED[:2]),
    "compact": _Family((0.45, 0.7), (0.35, 0.65), _PLANE, _PULLED[:2], {"mouth": True}),
    "penny": _Family((1, 2.5), (0.2, 0.6), ("axisymmetric",), _PULLED),
    "bent strip": _Family((1.5, 2.5), (0.2, 0.6), _PLANE, ("bending",)),
    "double edge crack": _Family((1, 2.5), (0.2, 0.7), _PLANE, _PULLED, {"mirror": 1}),
    "torn block": _Family((0.5, 1), (0.45, 0.7), ("antiplane",), _PULLED[:2], {"mouth": True}),
    "ring crack": _Family((1.2, 2.5), (0.4, 0.8), ("axisymmetric",), _PULLED, {"ring": True}),
}


class Specimen(NamedTuple):
    """The `model` is a "half" on a plane of symmetry, or whole with a "slit" or a "[[crack]]"."""

    family: str
    half: Half
    model: str
    width: float
    modulus: float
    toughness: float
    cell_size: float

    def __str__(self) -> str:
        half = self.half
        return f"{self.family} at {half.tip:.2f}, {half.loading}, {half.kinematics}, {self.model}"

    def _critical(self, tip: float) -> tuple[float, float]:
        """The t and the test's force at which a crack of that length grows."""
        half, width = self.half._replace(tip=tip), self.width
        G, energy = release_rate(half)
        around = width if half.kinematics == "axisymmetric" else 1
        if half.is_gripped:
            t = math.sqrt(self.toughness * width / (self.modulus * G))
            return t, 2 * energy * self.modulus * around * t
        t = math.sqrt(self.toughness * self.modulus / (width * G))
        side = math.pi if half.kinematics == "axisymmetric" else half.height if half.mouth else 1
        return t, t if half.loading == "bending" else t * side * width * around

    def truth(self) -> dict[str, float]:
        """The peaks of the force and of t, until the force has fallen to `STOP_BELOW`."""
        step, path = -0.02 if self.half.ring else 0.02, [self._critical(self.half.tip)]
        while path[-1][1] > STOP_BELOW * max(force for _, force in path):
            if not 0.03 < (tip := self.half.tip + step * len(path)) < 0.97:
                break
            path.append(self._critical(tip))
        t, force = np.max(path, axis=0)
        return {"peak_load": float(force), "peak_t": float(t)}

    def problem(self) -> at1xi.Problem:
        half, width = self.half, self.width
        elasticity: dict[str, Any] = {"shear_modulus": self.modulus}
        if half.kinematics != "antiplane":
            elasticity = {"youngs_modulus": self.modulus, "poisson_ratio": half.poisson_ratio}
        stress = math.sqrt(self.toughness * self.modulus / width)
        end = 300 * stress * (width / self.modulus if half.is_gripped else 1)
        mouth = 1.1 if half.ring else -0.1
        crack = at1xi.Crack((width * mouth, 0), (width * half.tip, 0))
        return at1xi.Problem(
            mesh=at1xi.Polygon(self.cell_size * width, (width * self._corners()).tolist()),
            material=at1xi.Material(
                kinematics=half.kinematics, toughness=self.toughness, **elasticity
            ),
            length=at1xi.Length(xi=width / 100),
            cracks=[crack] * (self.model == "[[crack]]"),
            boundaries=self._boundaries(),
            loading=at1xi.Loading(step=end / 100, end=end, stop_below=STOP_BELOW),
        )

    def _corners(self) -> np.ndarray:
        height, tip, gap = self.half.height, self.half.tip, 1e-4
        bottom = 0 if self.model == "half" else -height
        corners: list[tuple[float, float]] = [(0, bottom), (1, bottom), (1, height), (0, height)]
        if self.model == "slit" and self.half.ring:
            corners[2:2] = [(1, -gap), (tip, 0), (1, gap)]
        elif self.model == "slit":
            corners += [(0, gap), (tip, 0), (0, -gap)]
        return np.array(corners)

    def _boundaries(self) -> list[Boundary]:
        half, is_half = self.half, self.model == "half"
        axis = "" if half.kinematics == "antiplane" else "_y"
        gap = 1e-4 * (self.model == "slit")

        def at(*points: tuple[float, float], **values: Any) -> Boundary:
            scaled = (self.width * np.array(points)).tolist()
            place = {"segment": scaled} if len(points) == 2 else {"point": scaled[0]}
            return Boundary(**place, **values)

        found = []
        for sign in (1,) if is_half else (1, -1):
            key = ("displacement" if half.is_gripped else "traction") + axis
            shape = f" * (1 - 2*x/{self.width})" * (half.loading == "bending")
            values = {key: f"{sign}*t{shape}", "phase_field": 1}
            values |= {"displacement_x": 0} if half.loading == "clamp" else {}
            level = sign * half.height
            found.append(at((0, sign * gap) if half.mouth else (1, level), (0, level), **values))
            if half.mirror is not None and axis:
                start = sign * gap * (half.mirror == 0)
                found.append(at((half.mirror, start), (half.mirror, level), displacement_x=0))
            elif axis and half.loading != "clamp" and half.kinematics != "axisymmetric":
                found.append(at((1, level), displacement_x=0))
        held = {f"displacement{axis}": 0}
        if is_half:
            found.append(at((half.tip, 0), (0 if half.ring else 1, 0), **held))
        elif not half.is_gripped:  # The forces balance, so this pin carries none.
            found.append(at((1, -half.height), **held))
        return found


def specimens(seed: int, count: int) -> list[Specimen]:
    """The families take turns, and all else is chance."""
    chance, found = np.random.default_rng(seed), []

    def within(low: float, high: float) -> float:
        return float(f"{math.exp(chance.uniform(math.log(low), math.log(high))):.3g}")

    for number in range(count):
        name, family = list(_FAMILIES.items())[number % len(_FAMILIES)]
        half = Half(
            tip=within(*family.tips),
            height=within(*family.heights),
            kinematics=str(chance.choice(family.kinematics)),
            poisson_ratio=within(0.15, 0.38),
            loading=str(chance.choice(family.loadings)),
            **family.fixed,
        )
        # A [[crack]] would cut the loaded side at its mouth.
        model = str(chance.choice(["half", "slit", "[[crack]]"][: 3 - half.mouth]))
        size = min(half.height, 1) * within(0.06, 0.25)
        material = within(1, 200), within(1e3, 3e5), within(0.01, 20)
        found.append(Specimen(name, half, model, *material, size))
    return found
