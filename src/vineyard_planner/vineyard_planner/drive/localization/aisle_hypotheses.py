"""Which aisle the robot is level with. One looks like the next, so each is a hypothesis.

The hypotheses differ by whole row spacings, and the filter follows the likeliest. They are weighed
by GPS, by where the robot was left, and by the edge of the block, where the rows stop. While the
rows stay in sight the robot counts them as it goes by, so no evidence is lost.
"""

from typing import NamedTuple

import numpy as np

from vineyard_planner.drive.localization.gps import UNADMITTED_M
from vineyard_planner.drive.perception.returns import Returns
from vineyard_planner.drive.perception.trellis_fit import Segments, nearest_segments
from vineyard_planner.drive.perception.trellis_map import Surroundings
from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.site.geometry import Points, Pose

REACH_M = 9.0

_SHIFTS = np.arange(-3, 4)
# Evidence is in nats: a lead of 3 is odds of 20 to 1.
_SURE = 3.0
_STILL_SURE = 0.5
_COMMITMENT, _KEPT = 2.0, 0.7
"""Once decided, later scans fade by this factor, or chance gaps would add up over a whole shift.
Only a row that is missing in scan after scan reopens the question."""
_MISPLACED = 4.5
"""Against a robot that is not where it should have been left."""
_MISSING_ROW, _MOST_MISSING = 2.5, 9.0
_UNMAPPED_ROW, _MOST_UNMAPPED = 1.5, 3.5
"""Weaker, since a fence or the next block may run alongside."""
_BIAS_S = 180.0
"""The receiver's bias averages out over times longer than this."""
_ON_TRELLIS_M = 0.7
_STRETCHES = 4
"""Half metres of a trellis that must be in sight, for it to count as missing."""
_FAR_OFF_GPS = 6.0
"""The most that GPS counts against an aisle: receivers have long tails."""


class Expected(NamedTuple):
    """Where the robot should be, from the estimate."""

    left_m: float
    sigma_m: float
    by_hand: bool
    """This rests on somebody having left it in the right place."""


class AisleHypotheses:
    """Each array has an entry for each shift of the robot, in spacings to the left of the rows."""

    def __init__(self, spacing_m: float, expected: Expected | None) -> None:
        self.sure = self._decided = False
        self._spacing_m = spacing_m
        self._taken = 0
        """The shifts that the filter has been given, in all."""
        self._prior = np.zeros(len(_SHIFTS))
        if expected is not None:
            sigmas = (_SHIFTS * spacing_m - expected.left_m) / expected.sigma_m
            self._prior = np.minimum(0.5 * sigmas**2, _MISPLACED if expected.by_hand else np.inf)
        self._missing, self._unmapped = np.zeros((2, len(_SHIFTS)))
        self._gps_weight = self._gps_sum_m = self._gps_s = 0.0

    def weigh_fix(self, left_m: float, sigma_m: float, step_s: float) -> None:
        """A fix lies `left_m` to the left of the estimate."""
        weight = step_s / (UNADMITTED_M**2 + (2 * sigma_m) ** 2)
        self._gps_sum_m += weight * (left_m + self._taken * self._spacing_m)
        self._gps_weight += weight
        self._gps_s += step_s

    def weigh_scan(self, returns: Returns, pose: Pose, near: Surroundings, left: complex) -> None:
        solid = returns.surely_solid & (np.abs(returns.points) < REACH_M)
        local, covered_m = returns.thinned(solid, 0.3)
        if not len(local):
            return
        weights = np.minimum(covered_m / 0.05, 1.0)
        reach_m = min(REACH_M - 2, float(np.abs(returns.points).max()) - 1)
        missing, unmapped = np.zeros((2, len(_SHIFTS)))
        for index, shift in enumerate((_SHIFTS - self._taken).tolist()):
            place = pose.point + shift * self._spacing_m * left
            nearest, left_m, past_m = nearest_segments(place + pose.facing * local, near.segments)
            on = (np.abs(left_m) < _ON_TRELLIS_M) & (past_m < 2.0)
            unmapped[index] = weights @ ~on
            lines, samples, along = _samples(near.segments, place, reach_m)
            towards = (samples - place) / pose.facing
            in_sight = returns.seen_range_m(towards) > np.abs(towards - returns.origin) - 0.6
            size = near.segments.lines.max() + 1
            # A trellis that is seen end on shows next to nothing.
            face_on = np.minimum(2 * np.abs(np.sin(np.angle((samples - place) / along))), 1.0)
            expected = np.bincount(lines[in_sight], face_on[in_sight], minlength=size)
            seen = np.bincount(near.segments.lines[nearest[on]], weights[on], minlength=size)
            missing[index] = ((expected >= _STRETCHES) & (seen < 0.03 * expected + 0.1)).sum()
        if self._decided:
            self._missing *= _KEPT
            self._unmapped *= _KEPT
        self._missing += _MISSING_ROW * np.minimum(missing - missing.min(), 2)
        excess = (unmapped - unmapped.min() - 1.5) / max(0.08 * weights.sum(), 2.0)
        self._unmapped += _UNMAPPED_ROW * np.clip(excess, 0, 1)
        for costs, most in ((self._missing, _MOST_MISSING), (self._unmapped, _MOST_UNMAPPED)):
            costs[:] = np.minimum(costs - costs.min(), most)

    def decide(self) -> float:
        """How far to the left the filter must move the robot, to follow the likeliest."""
        costs = self._prior + self._missing + self._unmapped + self._gps_costs()
        first, second = np.argsort(costs)[:2].tolist()
        shift = int(_SHIFTS[first]) - self._taken
        lead = costs[second] - costs[first]
        self.sure = bool(lead >= (_STILL_SURE if self.sure and not shift else _SURE))
        if self.sure and not self._decided:
            self._decided = True
            self._prior += (
                self._missing + self._unmapped + _COMMITMENT * (_SHIFTS[first] != _SHIFTS)
            )
            self._missing[:] = self._unmapped[:] = 0.0
        if shift and costs[self._taken - _SHIFTS[0]] - costs[first] < _STILL_SURE:
            return 0.0
        self._taken += shift
        return shift * self._spacing_m

    def _gps_costs(self) -> FloatArray:
        if not self._gps_weight:
            return np.zeros(len(_SHIFTS))
        bias_m2 = self._gps_s / self._gps_weight / (1 + self._gps_s / _BIAS_S)
        map_m = 0.7 * min(0.8, self._spacing_m / 3)
        off_m = _SHIFTS * self._spacing_m - self._gps_sum_m / self._gps_weight
        costs = 0.5 * off_m**2 / (bias_m2 + map_m**2)
        return np.minimum(costs, _FAR_OFF_GPS + 0.1 * costs)


def _samples(segments: Segments, place: complex, reach_m: float) -> tuple[IntArray, Points, Points]:
    """The trellis, the point and the direction, every half metre of those within reach."""
    lengths_m = np.abs(segments.spans)[:, None]
    along = segments.spans[:, None] / lengths_m
    level_m = np.round(((place - segments.starts[:, None]) / along).real * 2) / 2
    marks_m = level_m + np.arange(-REACH_M, REACH_M, 0.5)
    points = segments.starts[:, None] + along * marks_m
    keep = (marks_m >= 0) & (marks_m < lengths_m) & (np.abs(points - place) < reach_m)
    of_segment = np.nonzero(keep)[0]
    return segments.lines[of_segment], points[keep], along[of_segment, 0]
