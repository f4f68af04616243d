"""Holds the heading that the rows give against GPS motion, every few metres.

Vines stand in diagonals too, and rows look the same from either end. But GPS lies as well: across a
gap in the fixes, or a change in their quality, its bias may have moved by as much as the robot has.
"""

import math

from vineyard_planner.drive.localization import gps
from vineyard_planner.drive.localization.dead_reckoning import Reckoned
from vineyard_planner.drive.localization.heading import ALIGNED_RAD, HeadingFinder
from vineyard_planner.model.site.geometry import wrap

_LEAST_M, _USUAL_M, _MOST_M = 2.0, 4.0, 10.0
_SCATTER_M = 0.05
_CONTRADICTED_RAD = 0.12
_GAP_S = 3.0


class HeadingCheck:
    def __init__(self) -> None:
        self.just_passed = False
        self._finder = HeadingFinder()
        self._fix_s, self._sigma_m = -math.inf, 0.0
        self._passed = False
        self._disputed_by: HeadingFinder | None = None

    def add(self, fix: complex, sigma_m: float, then: Reckoned, antenna: complex) -> None:
        if abs(then.stamp_s - self._fix_s) > _GAP_S or gps.is_new_solution(self._sigma_m, sigma_m):
            self._finder = HeadingFinder()
        self._fix_s, self._sigma_m = then.stamp_s, sigma_m
        self._finder.add(fix, sigma_m, then, antenna)

    def overruling(self, offset_rad: float, agrees: bool, confirmed: bool) -> HeadingFinder | None:
        """What to start again from, if the filter's heading is wrong. `agrees` and `confirmed` are
        the RowTracker's. Rows that are confirmed give way only to two checks that say the same."""
        finder, self.just_passed = self._finder, False
        if finder.sigma_rad > ALIGNED_RAD or finder.extent_m < (_LEAST_M, _USUAL_M)[self._passed]:
            return None
        apart_rad = abs(wrap(finder.offset_rad - offset_rad))
        disputed, jumped = _is_far(apart_rad, finder), self._has_jumped()
        if not (disputed or jumped or apart_rad < _CONTRADICTED_RAD or finder.extent_m > _MOST_M):
            return None  # More fixes will tell.
        self._finder = HeadingFinder()
        if jumped:
            return None
        before, had_passed = self._disputed_by, self._passed
        self._disputed_by = finder if disputed else None
        self._passed = self.just_passed = not disputed
        if confirmed:
            again = before and not _is_far(abs(wrap(finder.offset_rad - before.offset_rad)), finder)
            return finder if disputed and again else None
        return finder if disputed and not (had_passed and agrees) else None

    def _has_jumped(self) -> bool:
        return self._finder.scatter_m > _SCATTER_M + 1.5 * self._sigma_m


def _is_far(apart_rad: float, finder: HeadingFinder) -> bool:
    return apart_rad > _CONTRADICTED_RAD + 3 * finder.sigma_rad
