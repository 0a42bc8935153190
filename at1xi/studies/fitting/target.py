"""The measured curve, as the points to which a fit is made."""

import numpy as np
from scipy.ndimage import median_filter

from ...errors import InputError
from ...results.measured import Curve
from ...results.record import rising
from .polyline import rise_of

# Parts of the peak: the toe, in which the rig settles; what is left once the specimen has failed;
# the least fall that makes a peak; and a fall from one row to the next that is a jump.
_TOE, _FAILED, _FALLEN, _JUMP = 0.2, 0.03, 0.05, 0.25
# The most points before the peak and after it, and their spacing along a jump.
_RISING_POINTS, _FALLING_POINTS, _JUMP_SPACING = 40, 80, 0.04
_LEAST_ROWS = 8
# Parts of the peak: where the straight rise ends, and how straight it is taken to be at best.
_STRAIGHT, _LEAST_NOISE = 0.6, 0.002
_GREATEST_WEIGHT = 25


class Target:
    """A band stands for its middle. `units` are a displacement and a force of the peak's size."""

    def __init__(self, curve: Curve) -> None:
        self.curve, name = curve, curve["file"]
        if len(curve.get("starts", ())) > 1:
            raise InputError(
                f"{name} has {len(curve['starts'])} curves, and a fit takes one; name its columns "
                "in [output.measured], or give each curve a file of its own"
            )
        rows = np.array(curve["rows"])
        if len(rows) < _LEAST_ROWS:
            raise InputError(f"{name} has {len(rows)} rows, and a fit needs {_LEAST_ROWS} or more")
        # A gauge need not start from zero, so its direction is that in which it moves.
        direction = np.sign(rows[np.abs(rows[:, 1:]).sum(axis=1).argmax(), 0] - rows[0, 0])
        self.rows = np.column_stack([direction * rows[:, 0], rising(rows[:, 1:].mean(axis=1))])

        # Noise must make no peak, and hide none.
        smooth = median_filter(self.rows[:, 1], 1 + 2 * (len(rows) // 60), mode="mirror")
        top = int(smooth.argmax())
        self.peak = float(smooth[top])
        self.last_force = float(min(smooth[top:].min(), max(self.rows[-1, 1], 0)))
        has_dropped = self.last_force < (1 - _JUMP) * self.peak
        if not (has_dropped or smooth[top:].min() < (1 - _FALLEN) * self.peak):
            raise InputError(
                f"{name} has no peak: its force ({curve['columns']}) never falls by "
                f"{_FALLEN:.0%}; a fit needs the record past the peak, or with its drop at failure"
            )
        rise = rise_of(self.rows) if top and self.rows[0, 1] < self.peak / 2 else None
        if rise is None or rise.compliance <= 0:
            raise InputError(
                f"{name} has no peak: its force ({curve['columns']}) does not rise to one from "
                "under half of it, as the displacement grows"
            )
        self.slack, self.compliance = rise
        self.units = np.array([2 * self.compliance * self.peak, self.peak])
        self.points = self._points(top)
        self.is_straight = np.maximum.accumulate(self.points[:, 1]) < _STRAIGHT * self.peak

    def rise_weight(self, wrong_shape: float) -> float:
        """How much more the straight rise should count than a fall that is missed by so much.

        Elasticity is surer than a law of softening, and the modulus must not be bent to suit that.
        """
        rise = self.points[self.is_straight] / self.units
        if len(rise) < 4:
            return 1.0
        across = np.linalg.svd(rise - rise.mean(axis=0), compute_uv=False)[1]
        noise = max(across / np.sqrt(len(rise) - 2), _LEAST_NOISE)
        weight = wrong_shape / noise * np.sqrt(len(self.points) / len(rise))
        return float(np.clip(weight, 1, _GREATEST_WEIGHT))

    def down_to(self, level: float) -> np.ndarray:
        """The points up to where the force has fallen to this part of its peak."""
        displacement, force = self.points.T
        is_fallen = (force < level * force.max()) & (np.arange(len(force)) > force.argmax())
        if not is_fallen.any():
            return self.points
        # A jump is taken whole, as a run that has begun to drop goes on dropping.
        in_a_jump = np.flatnonzero(displacement == displacement[is_fallen.argmax()])
        return self.points[: in_a_jump[-1] + 1 if len(in_a_jump) > 1 else is_fallen.argmax()]

    def _points(self, top: int) -> np.ndarray:
        """Means over even stretches, so that the rate at which rows were logged does not count."""
        displacement, force = self.rows.T
        in_the_toe = np.flatnonzero(force[:top] < _TOE * self.peak)
        failed = top + np.flatnonzero(force[top:] < _FAILED * self.peak)
        number = np.arange(len(force))
        is_used = number > (in_the_toe[-1] if len(in_the_toe) else -1)
        is_used &= number <= (failed[0] if len(failed) else len(force))
        # Unloading and reloading are left out.
        is_used &= displacement >= np.maximum.accumulate(displacement) - 0.01 * self.units[0]
        rows, number = self.rows[is_used], number[is_used]

        first, at_peak, last = rows[0, 0], displacement[top], rows[:, 0].max()
        fine = max(at_peak - first, 0.1 * self.units[0]) / _RISING_POINTS
        coarse = max((last - at_peak) / _FALLING_POINTS, fine)
        stretch = np.floor((rows[:, 0] - at_peak) / np.where(number <= top, fine, coarse))
        # A fall at one displacement is parted by its force.
        lowest = np.minimum.accumulate(np.where(number <= top, self.peak, rows[:, 1]))
        level = np.floor(lowest / (2 * _JUMP_SPACING * self.peak))
        is_jump = np.diff(rows[:, 1]) < -_JUMP * self.peak
        starts = np.flatnonzero((np.diff(stretch) != 0) | (np.diff(level) != 0) | is_jump) + 1

        points = []
        for start, part in zip([0, *starts], np.split(rows, starts), strict=True):
            if start and is_jump[start - 1]:
                points += self._along_a_jump(rows[start - 1], rows[start])
            points.append(part.mean(axis=0))
        return np.array([point for point in points if point[1] >= _FAILED * self.peak])

    def _along_a_jump(self, before: np.ndarray, after: np.ndarray) -> list[np.ndarray]:
        """Where the force drops is all that a brittle specimen shows of its toughness."""
        spacing = _JUMP_SPACING * self.peak
        forces = np.arange(before[1] - spacing, after[1] + spacing, -spacing)
        return [np.array([(before[0] + after[0]) / 2, force]) for force in forces]
