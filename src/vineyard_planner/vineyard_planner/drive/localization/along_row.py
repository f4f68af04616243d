"""The robot's place along the rows, which the rows themselves do not show: from the landmarks that
go by, and from the trellises' ends."""

import math

import numpy as np

from vineyard_planner.drive.localization.dead_reckoning import Reckoned
from vineyard_planner.drive.localization.kalman import (
    FOLIAGE,
    GRIP,
    KEYFRAME,
    MAP_ERROR,
    OFFSET,
    POSITION,
    SCAN_SCALE,
    Kalman,
    pair,
    picks,
)
from vineyard_planner.drive.perception import row_ends
from vineyard_planner.drive.perception.returns import Returns
from vineyard_planner.drive.perception.scan_odometry import displacement, landmarks_of
from vineyard_planner.drive.perception.trellis_map import TrellisMap
from vineyard_planner.model.site.geometry import Points, unit

_FRESH_S = 1.5
_KEYFRAME_M = 0.7
_WINDOW_M, _WIDEST_WINDOW_M = 1.6, 4.0
_AS_GPS_M = 1.0
_UNCHECKED_M = 2.5
_MISPLACED_ROBOT_M = 1.0


class AlongRow:
    def __init__(self, kalman: Kalman, trellises: TrellisMap) -> None:
        self._kalman, self._trellises = kalman, trellises
        self._keyframe: tuple[Points, Reckoned] | None = None
        self._matched: Reckoned | None = None
        self._agreed = kalman.reckoned

    @property
    def unwatched_m(self) -> float:
        """How far the wheels have rolled since scans last showed the motion; 0 if they just did."""
        now, then = self._kalman.reckoned, self._matched
        if then is None:
            return now.rolled_m
        return 0.0 if now.moving_s - then.moving_s < _FRESH_S else now.rolled_m - then.rolled_m

    def drop_keyframe(self) -> None:
        self._keyframe = None

    def fit_ends(self, returns: Returns, along: complex, robots: Points) -> None:
        """`robots` are where the others say that they are, in this one's frame."""
        kalman = self._kalman
        pose, doubt_m = kalman.pose, kalman.sigma(POSITION, along)
        ends, outward = self._trellises.ends_near(pose.point, row_ends.REACH_M)
        gps_m = abs((kalman.gps_offset / along).real)
        window_m = min(max(_WINDOW_M + 3 * doubt_m, gps_m + _AS_GPS_M), _WIDEST_WINDOW_M)
        # A robot in line with a trellis looks like its end, and may not be where it says.
        apart_m = np.abs(ends[:, None] - (pose.point + pose.facing * robots))
        free = apart_m.min(axis=1, initial=np.inf) > window_m + _MISPLACED_ROBOT_M
        ends, outward = ends[free], outward[free]
        fit = row_ends.fit_ends(returns, pose, ends, outward, kalman.scalar(FOLIAGE), window_m)
        if fit is None:
            return
        surprise = abs(fit.error_m) / math.hypot(fit.sigma_m, doubt_m)
        error, by_gps_m = fit.error_m * fit.direction, (kalman.gps_offset / fit.direction).real
        if surprise <= 2:
            self._agreed = kalman.reckoned
        elif self._was_misled(fit.error_m, by_gps_m):
            kalman.widen((POSITION, error / 2), (KEYFRAME, error / 2), (MAP_ERROR, -error / 2))
            surprise = 0.0
        elif fit.corroborated and self.unwatched_m > abs(fit.error_m):
            kalman.widen((POSITION, error / 2))  # The wheels have slipped.
            surprise = 0.0
        # An end that is mapped wrongly, or a person beside it, counts for less.
        kalman.correct_along(fit.direction, fit.error_m, fit.sigma_m * max(1.0, surprise / 2))

    def _was_misled(self, error_m: float, by_gps_m: float) -> bool:
        """Whether something else was taken for an end: no end has agreed since, and GPS is further
        off than it can be, by about as much as this end says."""
        unchecked = self._kalman.reckoned.travel_m(self._agreed) > _UNCHECKED_M
        return unchecked and abs(by_gps_m) > _WINDOW_M and abs(by_gps_m - error_m) < _AS_GPS_M

    def measure_motion(self, returns: Returns) -> None:
        kalman, now = self._kalman, self._kalman.reckoned
        before, then = self._keyframe or (None, now)
        rolled = now.point - then.point
        if before is not None and now.travel_m(then) < _KEYFRAME_M:
            return
        landmarks = now.facing * landmarks_of(returns)
        found = (
            displacement(before, landmarks, rolled)
            if before is not None and abs(rolled) > 0.3
            else None
        )
        if found is not None:
            moved, sigma_m = kalman.turn * found[0], found[1]
            scale = 1 + kalman.scalar(SCAN_SCALE)
            error = moved - scale * (kalman.vector(POSITION) - kalman.vector(KEYFRAME))
            jacobian = picks(POSITION) - picks(KEYFRAME)
            jacobian[:, OFFSET], jacobian[:, SCAN_SCALE] = pair(-1j * moved), pair(moved)
            slip_m = (error / unit(moved)).real
            if abs(slip_m) > 0.1 + 2 * sigma_m:
                kalman.widen((POSITION, slip_m * unit(moved)), (GRIP, slip_m / abs(rolled)))
            kalman.correct(jacobian, pair(error), sigma_m)
            self._matched = now
        self._keyframe = landmarks, now
        kalman.take_keyframe()
