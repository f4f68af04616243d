"""Holds the heading that the rows give against GPS motion, every few metres.

Vines stand in diagonals too, and rows look the same from either end. But GPS lies as well: across a
gap in the fixes, or a change in their quality, its bias may have moved by as much as the robot has.
"""

import math

from vineyard_planner.drive.localization import gps
from vineyard_planner.drive.localization.dead_reckoning import Reckoned
from vineyard_planner.drive.localization.heading import ALIGNED_RAD, HeadingFinder
from vineyard_planner.model.site.geometry import wrap

_CHECK_M = 4.0
_SCATTER_M = 0.05
_CONTRADICTED_RAD = 0.15
_GAP_S = 3.0


class HeadingCheck:
    def __init__(self) -> None:
        self._finder = HeadingFinder()
        self._fix_s, self._sigma_m = -math.inf, 0.0
        self._untried = True
        self._disputed_by: HeadingFinder | None = None

    @property
    def passed(self) -> bool:
        """The last check did."""
        return not self._untried and self._disputed_by is None

    def add(
        self, fix: complex, sigma_m: float, then: Reckoned, antenna: complex
    ) -> HeadingFinder | None:
        """Gives what GPS says of the heading, once it has enough to say it."""
        if abs(then.stamp_s - self._fix_s) > _GAP_S or gps.is_new_solution(self._sigma_m, sigma_m):
            self._finder = HeadingFinder()
        self._fix_s, self._sigma_m, finder = then.stamp_s, sigma_m, self._finder
        finder.add(fix, sigma_m, then, antenna)
        if finder.sigma_rad > ALIGNED_RAD or finder.extent_m < _CHECK_M / (2 - self.passed):
            return None
        self._finder = HeadingFinder()
        return finder if finder.scatter_m <= _SCATTER_M + 1.5 * sigma_m else None

    def overrules(
        self, finder: HeadingFinder, offset_rad: float, agrees: bool, confirmed: bool
    ) -> bool:
        """Whether to start again from GPS. `agrees` and `confirmed` are as the RowTracker has them.

        Rows that are confirmed give way only to two checks in turn that say the same.
        """
        before, was_doubted = self._disputed_by, not self.passed
        disputed = _differs(finder, offset_rad)
        self._untried, self._disputed_by = False, finder if disputed else None
        if confirmed:
            return disputed and before is not None and not _differs(finder, before.offset_rad)
        return disputed and (was_doubted or not agrees)


def _differs(finder: HeadingFinder, offset_rad: float) -> bool:
    return abs(wrap(finder.offset_rad - offset_rad)) > _CONTRADICTED_RAD + 3 * finder.sigma_rad
