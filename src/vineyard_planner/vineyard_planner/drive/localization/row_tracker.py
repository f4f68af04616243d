"""Keeps the filter tied to the rows that the scanner sees."""

import math

from vineyard_planner.drive.localization import aisle_hypotheses
from vineyard_planner.drive.localization.aisle_hypotheses import AisleHypotheses, Expected
from vineyard_planner.drive.localization.dead_reckoning import Reckoned
from vineyard_planner.drive.localization.gps import UNADMITTED_M
from vineyard_planner.drive.localization.kalman import (
    BIAS,
    CREEP,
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
from vineyard_planner.drive.perception.in_row import REACH_M
from vineyard_planner.drive.perception.returns import Returns
from vineyard_planner.drive.perception.row_search import reach_m, search_rows
from vineyard_planner.drive.perception.scan_odometry import displacement, landmarks_of
from vineyard_planner.drive.perception.trellis_fit import LEAST_SUPPORT, fit_trellises
from vineyard_planner.drive.perception.trellis_map import Surroundings, TrellisMap
from vineyard_planner.model.site.geometry import Points, unit, wrap

CLOSE_M = 2.4
"""To the nearest trellis. From here the rows are seen well."""

_MAP_ERROR_M = 0.5
_CREEP = 0.02
_UNLOCKED_RAD = 0.1
_PLACED_M = 0.35
_RECKONING_ERROR = 0.025
_LEAST_SHARE = 0.62
"""Half of the returns would fit any pose."""
_GOOD_SHARE = 0.8
_BETTER_SHARE = 0.12
_SEARCH_RAD, _ASTRAY_RAD_PER_M = 0.6, 0.08
_CONFIRMED_M, _DRIFT_RAD_PER_M = 10.0, 0.015
"""No diagonal of vines fits for so far. From then on only the IMU can lead astray."""
_AMONG_VINES_M = 2.5
_NOVEL_M = 1.5
"""After this much travel a scan's errors owe little to the last one's."""
_SEARCH_NOVELTY = 0.4
"""A search takes the best of many fits, so the fit is less sure than it looks."""
_FRESH_S = 1.5
_SEARCH_S = 0.9
_SEARCH_M = 3.9
"""From further off, a small error of heading moves the fit by half an aisle."""
_SETTLING_M, _SETTLED_M, _SETTLED_RAD = 2.5, 20.0, 0.06
_KEYFRAME_M = 0.7
_ENDS_M = 0.4
_ENDS_WINDOW_M = 1.6
_WEIGH_M = 1.5


class RowTracker:
    def __init__(
        self, kalman: Kalman, trellises: TrellisMap, left_at: tuple[complex, Reckoned] | None
    ) -> None:
        """`left_at` is where the robot should have been left, and its reckoning there."""
        self._kalman, self._trellises, self._left_at = kalman, trellises, left_at
        self._aisles: AisleHypotheses | None = None
        self._left = 1j
        """Across the rows. It keeps its sense, though trellises may be drawn either way."""
        self._fitted = self._agreed = self._ends_at = self._weighed_at = kalman.reckoned
        self._fitted_s = self._searched_s = self._fix_s = -math.inf
        self._matched: Reckoned | None = None
        self._first_looks = 0
        self._agreed_m = 0.0
        self._weighed_rad = 0.0
        self._keyframe: tuple[Points, Reckoned] | None = None
        self._unexplained = False
        self._provisional: Reckoned | None = None
        """When the rows were first found, if that was from too far to weigh the aisles well."""

    @property
    def rows_seen(self) -> bool:
        return 0 <= self._kalman.reckoned.stamp_s - self._fitted_s < _FRESH_S

    @property
    def agrees(self) -> bool:
        """The rows have fitted well within the last metre."""
        return self.rows_seen and _travel_m(self._agreed, self._kalman.reckoned) < 1.0

    @property
    def confirmed(self) -> bool:
        return self._agreed_m > _CONFIRMED_M

    @property
    def unwatched_m(self) -> float:
        """How far the wheels have rolled since scans last showed the motion; 0 if they just did."""
        now, then = self._kalman.reckoned, self._matched
        if then is None:
            return math.inf
        return 0.0 if now.moving_s - then.moving_s < _FRESH_S else now.rolled_m - then.rolled_m

    @property
    def aisle_in_doubt(self) -> bool:
        """A scanner that sees nothing of the trellises, as of young vines, leaves it to GPS."""
        if self._aisles is None:
            return self._unexplained
        return not self._aisles.sure

    def take_fix(self, offset: complex, sigma_m: float, stamp_s: float) -> None:
        """The fix lies at `offset` from where the robot's antenna is on the map."""
        if self._aisles is not None and self.rows_seen:
            step_s, self._fix_s = min(max(stamp_s - self._fix_s, 0.01), 1.0), stamp_s
            self._aisles.weigh_fix((offset / self._left).real, sigma_m, step_s)
            self._follow_likeliest(self._aisles)

    def take_scan(self, returns: Returns, fix_sigma_m: float) -> None:
        kalman, now = self._kalman, self._kalman.reckoned
        self._measure_motion(returns)
        near = self._trellises.around(kalman.pose.point, REACH_M)
        if near is None:
            return
        left = 1j * near.along
        self._left = left if (left / self._left).real > 0 else -left
        if kalman.sigma(OFFSET) < _UNLOCKED_RAD:
            returns = returns.only(~returns.crossing(near.along / kalman.pose.facing))
        astray = self._aisles is None or kalman.sigma(POSITION, left) > near.spacing_m / 8
        share = 0.0 if astray else self._fit(returns, near)
        if share >= _GOOD_SHARE:
            self._agreed_m += min(now.rolled_m - self._agreed.rolled_m, 1.0)
            self._agreed = now
        elif near.distance_m < _SEARCH_M and abs(now.stamp_s - self._searched_s) > _SEARCH_S:
            self._searched_s = now.stamp_s
            self._acquire(returns, near, share, fix_sigma_m)
        if self._aisles is None or self._fitted_s != now.stamp_s:
            return
        if self._is_stale(near):
            self._provisional = None
            self._weigh_afresh(near, self._as_left(), fix_sigma_m)
        looking = self._first_looks > 0
        self._first_looks -= looking
        weigh_m = _WEIGH_M * (4 if self._aisles.sure else 1)
        if looking or now.rolled_m - self._weighed_at.rolled_m > weigh_m:
            self._weighed_at = now
            wide = self._trellises.around(kalman.pose.point, aisle_hypotheses.REACH_M + 6)
            self._aisles.weigh_scan(returns, kalman.pose, wide or near, self._left)
            self._follow_likeliest(self._aisles)
        if self._aisles.sure and (looking or _travel_m(self._ends_at, now) > _ENDS_M):
            self._ends_at = now
            self._fit_ends(returns)

    def _acquire(
        self, returns: Returns, near: Surroundings, share: float, fix_sigma_m: float
    ) -> None:
        """Search for the rows afresh. If they fit better than `share`, move the estimate there."""
        kalman, aisles, left = self._kalman, self._aisles, self._left
        pose, sigma_m = kalman.pose, kalman.sigma(POSITION, left)
        # Vines stand in diagonals too, so a filter that has agreed with the rows is overruled only
        # by as much as it could have gone wrong since.
        unchecked_m = _travel_m(self._agreed, kalman.reckoned)
        rate = _DRIFT_RAD_PER_M if self.confirmed else _ASTRAY_RAD_PER_M
        unfelt_rad = abs(kalman.reckoned.unfelt_rad - self._agreed.unfelt_rad)
        astray_rad = min(rate * unchecked_m + unfelt_rad, _SEARCH_RAD)
        if aisles is None:  # GPS has kept the heading so far.
            astray_rad = min(astray_rad, _UNLOCKED_RAD)
        within_rad = 3 * kalman.sigma(OFFSET) + astray_rad
        found = search_rows(returns, pose, near, min(within_rad + 0.03, 1.2))
        if found is None or found.fit.share < share + _BETTER_SHARE:
            nearby = returns.not_grass & (abs(returns.points) < near.distance_m + near.spacing_m)
            plenty = len(returns.thinned(nearby, 0.5)[0]) >= 6
            self._unexplained = plenty and near.distance_m < _AMONG_VINES_M
            return
        error_m, turn_rad = (
            ((found.pose.point - pose.point) / left).real,
            wrap(found.pose.yaw - pose.yaw),
        )
        if aisles is not None and abs(error_m) > 0.2 + 3 * sigma_m + unchecked_m / 8:
            return
        self._agreed = kalman.reckoned
        if aisles is None:
            kalman.by_rows = True
            kalman.widen_gps(MAP_ERROR, _MAP_ERROR_M)
            kalman.widen_gps(BIAS, UNADMITTED_M)
            for direction in (1 + 0j, 1j):
                kalman.widen((CREEP, _CREEP * direction / (3 if kalman.reckoned.lean else 1)))
        kalman.widen((POSITION, error_m * left), (MAP_ERROR, -error_m * left))
        kalman.widen((OFFSET, turn_rad))
        kalman.correct_by_rows(found.correction_of(pose, kalman.scalar(FOLIAGE)), _SEARCH_NOVELTY)
        self._fit(returns, near, novelty=0.25)
        self._keyframe = None

        sigma_m += abs(error_m) / 2
        if aisles is None:
            self._provisional = kalman.reckoned if near.distance_m > CLOSE_M else None
            self._weigh_afresh(near, self._as_left(), fix_sigma_m)
        elif sigma_m > near.spacing_m / 8:
            tracked = Expected(-error_m, sigma_m, by_hand=False) if aisles.sure else self._as_left()
            self._weigh_afresh(near, tracked, fix_sigma_m)

    def _is_stale(self, near: Surroundings) -> bool:
        """Whether the aisles were weighed from too far, or by a heading that has proved wrong."""
        kalman, since = self._kalman, self._provisional
        if since and (near.distance_m < CLOSE_M or _travel_m(since, kalman.reckoned) > _SETTLING_M):
            return True
        early = self._left_at and _travel_m(self._left_at[1], kalman.reckoned) < _SETTLED_M
        return bool(early) and abs(wrap(kalman.scalar(OFFSET) - self._weighed_rad)) > _SETTLED_RAD

    def _weigh_afresh(
        self, near: Surroundings, expected: Expected | None, fix_sigma_m: float
    ) -> None:
        self._aisles, self._first_looks = AisleHypotheses(near.spacing_m, expected), 3
        self._weighed_rad = self._kalman.scalar(OFFSET)
        self._aisles.weigh_fix((self._kalman.gps_offset / self._left).real, fix_sigma_m, 1.0)

    def _as_left(self) -> Expected | None:
        """Where dead reckoning puts the robot, if it was left where it should have been."""
        if self._left_at is None:
            return None
        kalman, (place, then) = self._kalman, self._left_at
        place += kalman.turn * (kalman.reckoned.point - then.point)
        error_m = _RECKONING_ERROR * _travel_m(then, kalman.reckoned)
        left_m = ((place - kalman.pose.point) / self._left).real
        return Expected(left_m, math.hypot(_PLACED_M, error_m), by_hand=True)

    def _fit(self, returns: Returns, near: Surroundings, novelty: float | None = None) -> float:
        """Correct the estimate. Gives the share of the returns that fitted, or 0 if too few did."""
        kalman, now = self._kalman, self._kalman.reckoned
        foliage_m = kalman.scalar(FOLIAGE)
        fit = fit_trellises(
            returns, kalman.pose, foliage_m, near.segments, near.spacing_m, reach_m(near)
        )
        if fit is None or fit.support < LEAST_SUPPORT or fit.share < _LEAST_SHARE:
            return 0.0
        if novelty is None:
            # A turn on a slope slides the robot, and what has changed in the view is then real.
            slid_m = 4 * abs(now.downhill) * (now.turned_rad - self._fitted.turned_rad)
            novelty = min(1.0, (_travel_m(self._fitted, now) + slid_m) / _NOVEL_M)
        kalman.correct_by_rows(fit, novelty)
        self._fitted, self._fitted_s = now, now.stamp_s
        return fit.share

    def _follow_likeliest(self, aisles: AisleHypotheses) -> None:
        if shift_m := aisles.decide():
            self._kalman.shift(shift_m * self._left)

    def _fit_ends(self, returns: Returns) -> None:
        kalman = self._kalman
        pose, doubt_m = kalman.pose, kalman.sigma(POSITION, 1j * self._left)
        ends, outward = self._trellises.ends_near(pose.point, row_ends.REACH_M)
        window_m = min(_ENDS_WINDOW_M + 3 * doubt_m, 4.0)
        fit = row_ends.fit_ends(returns, pose, ends, outward, kalman.scalar(FOLIAGE), window_m)
        if fit is None:
            return
        surprise = abs(fit.error_m) / math.hypot(fit.sigma_m, doubt_m)
        if fit.corroborated and surprise > 2 and self.unwatched_m:  # The wheels have slipped.
            kalman.widen((POSITION, fit.error_m / 2 * fit.direction))
            surprise = 0.0
        # An end that is mapped wrongly, or a person beside it, counts for less.
        kalman.correct_along(fit.direction, fit.error_m, fit.sigma_m * max(1.0, surprise / 2))

    def _measure_motion(self, returns: Returns) -> None:
        kalman, now = self._kalman, self._kalman.reckoned
        before, then = self._keyframe or (None, now)
        rolled = now.point - then.point
        if before is not None and _travel_m(then, now) < _KEYFRAME_M:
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


def _travel_m(then: Reckoned, now: Reckoned) -> float:
    """A radian of turn changes the view about as much as half a metre does."""
    return now.rolled_m - then.rolled_m + (now.turned_rad - then.turned_rad) / 2
