"""Finds north from GPS motion, since the IMU's zero is never trusted.

One complex number turns and scales dead reckoning's displacements into the map's. The fixes are
linear in it, so least squares finds it from any offset, even half a turn.
"""

import cmath
import math
from collections import deque
from typing import NamedTuple

import numpy as np

from vineyard_planner.drive.localization.dead_reckoning import Reckoned
from vineyard_planner.drive.localization.gps import COARSEST_M

ALIGNED_RAD = 0.12
"""A heading that is this sure will do to drive by."""

_FIXES = 60
_STANDING_FIXES = 6
"""More from one spot would only record how the receiver's bias wanders."""
_APART_S = 0.45
"""Fixes that are closer together share their error."""
_FINEST_M = 0.03


class _Pair(NamedTuple):
    fix: complex
    weight: float
    then: Reckoned
    antenna: complex
    """From the robot's centre, in dead reckoning's frame."""


class HeadingFinder:
    def __init__(self) -> None:
        self._pairs: deque[_Pair] = deque(maxlen=_FIXES)
        self.offset_rad = 0.0
        """From dead reckoning's frame to the map's."""
        self.sigma_rad = math.inf
        self.grip, self.grip_sigma = 0.0, math.inf
        """The share of the wheels' travel that the robot really makes."""
        self.position_sigma_m = math.inf
        self.scatter_m = 0.0
        """Of the fixes about the fitted path. A jump among them makes it large."""
        self._means = (0j, 0j, 0j)
        self._start: tuple[complex, complex, complex] | None = None

    @property
    def has_fix(self) -> bool:
        return bool(self._pairs)

    @property
    def extent_m(self) -> float:
        return abs(self._pairs[-1].then.point - self._pairs[0].then.point) if self._pairs else 0.0

    def add(self, fix: complex, sigma_m: float, then: Reckoned, antenna: complex) -> None:
        pairs = self._pairs
        if pairs and abs(then.stamp_s - pairs[-1].then.stamp_s) < _APART_S:
            return
        if len(pairs) >= _STANDING_FIXES and pairs[-_STANDING_FIXES].then.moving_s == then.moving_s:
            del pairs[-_STANDING_FIXES]
        # A coarse fix drifts smoothly, so it shows a short motion better than it states.
        sigma_m = min(max(sigma_m, _FINEST_M), COARSEST_M)
        pairs.append(_Pair(fix, sigma_m**-2, then, antenna * then.facing))

        weights = np.array([pair.weight for pair in pairs])
        columns = np.array([(pair.fix, pair.then.point, pair.antenna) for pair in pairs])
        means = weights @ columns / weights.sum()
        fixes, points, antennas = (columns - means).T
        path = points + antennas
        spread = float(weights @ np.abs(path) ** 2)
        self._means = complex(means[0]), complex(means[1]), complex(means[2])
        self.position_sigma_m = float(weights.sum()) ** -0.5
        if self._start is None or not then.moving_s:
            self._start = self._means
        if spread > 1e-9:
            gain = complex(weights @ (fixes * path.conj())) / spread
            self.offset_rad, self.grip, self.grip_sigma = cmath.phase(gain), abs(gain), spread**-0.5
            self.scatter_m = math.sqrt(weights @ np.abs(fixes - gain * path) ** 2 / weights.sum())
            self.sigma_rad = self.grip_sigma / min(max(self.grip, 1e-9), 1.0)

    def centroid(self, offset_rad: float) -> tuple[complex, complex]:
        """The robot's mean place on the map, and in dead reckoning's frame."""
        fix, point, antenna = self._means
        return fix - cmath.rect(1.0, offset_rad) * antenna, point

    def presumed_place(self, offset_rad: float, now: Reckoned) -> complex:
        """Where the robot is if it set off with that offset."""
        assert self._start is not None
        fix, point, antenna = self._start
        most_grip = min(1.0, self.grip + 1.5 * self.grip_sigma)
        return fix + cmath.rect(1.0, offset_rad) * (most_grip * (now.point - point) - antenna)
