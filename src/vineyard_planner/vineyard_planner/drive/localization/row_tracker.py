"""Keeps the filter tied to the rows that the scanner sees."""

import math

from vineyard_planner.drive.localization import aisle_hypotheses
from vineyard_planner.drive.localization.aisle_hypotheses import AisleHypotheses, Expected
from vineyard_planner.drive.localization.along_row import AlongRow
from vineyard_planner.drive.localization.dead_reckoning import Reckoned
from vineyard_planner.drive.localization.gps import UNADMITTED_M
from vineyard_planner.drive.localization.kalman import (
    BIAS,
    CREEP,
    FOLIAGE,
    MAP_ERROR,
    OFFSET,
    POSITION,
    Kalman,
)
from vineyard_planner.drive.perception.in_row import REACH_M
from vineyard_planner.drive.perception.returns import Returns
from vineyard_planner.drive.perception.row_search import reach_m, search_rows
from vineyard_planner.drive.perception.trellis_fit import LEAST_SUPPORT, fit_trellises
from vineyard_planner.drive.perception.trellis_map import Surroundings, TrellisMap
from vineyard_planner.model.site.geometry import Points, wrap

CLOSE_M = 2.4
"""To the nearest trellis. From here the rows are seen well."""

_MAP_ERROR_M = 0.5
_CREEP = 0.02
_UNLOCKED_RAD = 0.1
_PLACED_M = 0.35
_RECKONING_ERROR = 0.025
_SLIDE_M = 0.35
"""For each radian turned and unit of lean."""
_LEAST_SHARE = 0.62
"""Half of the returns would fit any pose."""
_GOOD_SHARE = 0.8
_TRUNKS = 4.0
"""So many that fit vouch for a pose, whatever else is in the scan."""
_PLAIN_SUPPORT = 15.0
"""More than one line on the ground can give."""
_BETTER_SHARE = 0.12
_SAME_RAD, _SAME_M, _SAME_S = 0.05, 0.25, 3.0
_SEARCH_RAD, _ASTRAY_RAD_PER_M = 0.6, 0.08
_CONFIRMED_M = 10.0
"""No diagonal of vines fits for so far."""
_LOST_M = 3.0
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
_ENDS_M = 0.4
_WEIGH_M = 1.5


class RowTracker:
    def __init__(
        self, kalman: Kalman, trellises: TrellisMap, left_at: tuple[complex, Reckoned] | None
    ) -> None:
        """`left_at` is where the robot should have been left, and its reckoning there."""
        self._kalman, self._trellises, self._left_at = kalman, trellises, left_at
        self.along = AlongRow(kalman, trellises)
        self._aisles: AisleHypotheses | None = None
        self._left = 1j
        """Across the rows. It keeps its sense, though trellises may be drawn either way."""
        self._fitted = self._agreed = self._ends_at = self._weighed_at = kalman.reckoned
        self._fixed_at = kalman.reckoned
        self._fitted_s = self._searched_s = self._fix_s = -math.inf
        self._first_looks = 0
        self._agreed_m = 0.0
        self._proposed: tuple[float, float, float] | None = None
        """The time of the last search, and the shift and the turn that it found."""
        self._weighed_rad = 0.0
        self._unexplained = False
        self._provisional: Reckoned | None = None
        """When the rows were first found, if that was from too far to weigh the aisles well."""

    @property
    def rows_seen(self) -> bool:
        return 0 <= self._kalman.reckoned.stamp_s - self._fitted_s < _FRESH_S

    @property
    def agrees(self) -> bool:
        """The rows have fitted well within the last metre."""
        return self.rows_seen and self._kalman.reckoned.travel_m(self._agreed) < 1.0

    @property
    def confirmed(self) -> bool:
        return self._agreed_m > _CONFIRMED_M

    @property
    def aisle_in_doubt(self) -> bool:
        """A scanner that sees nothing of the trellises, as of young vines, leaves it to GPS."""
        if self._aisles is None:
            return self._unexplained
        return not self._aisles.sure or (self._unexplained and self._is_lost)

    @property
    def _is_lost(self) -> bool:
        """Rows that were never confirmed have ceased to fit, so they may have been false."""
        return not self.confirmed and self._kalman.reckoned.travel_m(self._fitted) > _LOST_M

    def take_fix(self, offset: complex, sigma_m: float, stamp_s: float) -> None:
        """The fix lies at `offset` from where the robot's antenna is on the map."""
        self._fixed_at = self._kalman.reckoned
        if self._aisles is not None and self.rows_seen:
            step_s, self._fix_s = min(max(stamp_s - self._fix_s, 0.01), 1.0), stamp_s
            self._aisles.weigh_fix((offset / self._left).real, sigma_m, step_s)
            self._follow_likeliest(self._aisles)

    def take_scan(self, returns: Returns, fix_sigma_m: float, robots: Points) -> None:
        """`robots` are where the others say that they are, in this one's frame."""
        kalman, now = self._kalman, self._kalman.reckoned
        self.along.measure_motion(returns)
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
            if math.isclose(near.distance_m, abs(near.left_m), abs_tol=0.01):  # Beside a trellis.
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
        if self._aisles.sure and (looking or now.travel_m(self._ends_at) > _ENDS_M):
            self._ends_at = now
            self.along.fit_ends(returns, near.along, robots)

    def _acquire(
        self, returns: Returns, near: Surroundings, share: float, fix_sigma_m: float
    ) -> None:
        """Search for the rows afresh. If they fit better than `share`, move the estimate there."""
        kalman, aisles, left = self._kalman, self._aisles, self._left
        pose, sigma_m = kalman.pose, kalman.sigma(POSITION, left)
        # Vines stand in diagonals too, so a filter that has agreed with the rows is overruled only
        # by as much as it could have gone wrong since.
        unchecked_m = kalman.reckoned.travel_m(self._agreed)
        astray_rad = min(_ASTRAY_RAD_PER_M * unchecked_m, _SEARCH_RAD)
        if aisles is None:  # GPS has kept the heading so far.
            astray_rad = min(astray_rad, _UNLOCKED_RAD)
        within_rad = 3 * kalman.sigma(OFFSET) + astray_rad
        found = search_rows(returns, pose, near, min(within_rad + 0.03, 1.2))
        nearby = returns.not_grass & (abs(returns.points) < near.distance_m + near.spacing_m)
        plenty = found is not None or len(returns.thinned(nearby, 0.5)[0]) >= 6
        self._unexplained = plenty and near.distance_m < _AMONG_VINES_M
        if found is None or found.fit.share < share + _BETTER_SHARE:
            return
        error_m, turn_rad = (
            ((found.pose.point - pose.point) / left).real,
            wrap(found.pose.yaw - pose.yaw),
        )
        far_off = abs(error_m) > 0.2 + 3 * sigma_m + unchecked_m / 8
        if aisles is not None and far_off and not self._is_lost:
            return
        # Each stretch that fits about doubles the odds, and a large turn is unlikely to begin with.
        if found.fit.support < LEAST_SUPPORT + (3 * turn_rad / within_rad) ** 2 / 2:
            return
        doubt_m, plain = math.inf if aisles is None else sigma_m, found.fit.support > _PLAIN_SUPPORT
        if not (plain or self._is_seconded(error_m, turn_rad, doubt_m)):
            return
        self._agreed, self._proposed = kalman.reckoned, None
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
        self.along.drop_keyframe()

        sigma_m += abs(error_m) / 2
        if aisles is None:
            self._provisional = kalman.reckoned if near.distance_m > CLOSE_M else None
            self._weigh_afresh(near, self._as_left(), fix_sigma_m)
        elif sigma_m > near.spacing_m / 8:
            counted = aisles.sure and not far_off
            tracked = Expected(-error_m, sigma_m, by_hand=False) if counted else self._as_left()
            self._weigh_afresh(near, tracked, fix_sigma_m)

    def _is_seconded(self, error_m: float, turn_rad: float, sigma_m: float) -> bool:
        """A correction beyond the filter's own doubt must be found twice. The ground can pass for a
        row in one scan, but it moves as the robot pitches."""
        if abs(error_m) < 2 * sigma_m and abs(turn_rad) < 2 * self._kalman.sigma(OFFSET):
            return True
        last, self._proposed = self._proposed, (self._searched_s, error_m, turn_rad)
        limits = _SAME_S, _SAME_M + abs(turn_rad), _SAME_RAD
        return last is not None and all(
            abs(new - old) < most
            for new, old, most in zip(self._proposed, last, limits, strict=True)
        )

    def _is_stale(self, near: Surroundings) -> bool:
        """Whether the aisles were weighed from too far, or by a heading that has proved wrong."""
        kalman, since = self._kalman, self._provisional
        if since and (near.distance_m < CLOSE_M or kalman.reckoned.travel_m(since) > _SETTLING_M):
            return True
        early = self._left_at and kalman.reckoned.travel_m(self._left_at[1]) < _SETTLED_M
        return bool(early) and abs(wrap(kalman.scalar(OFFSET) - self._weighed_rad)) > _SETTLED_RAD

    def _weigh_afresh(
        self, near: Surroundings, expected: Expected | None, fix_sigma_m: float
    ) -> None:
        self._aisles, self._first_looks = AisleHypotheses(near.spacing_m, expected), 3
        self._weighed_rad = self._kalman.scalar(OFFSET)
        # The last fix may be old, and then says only as much as the reckoning since.
        drift_m = _reckoning_error_m(self._fixed_at, self._kalman.reckoned)
        left_m = (self._kalman.gps_offset / self._left).real
        self._aisles.weigh_fix(left_m, math.hypot(fix_sigma_m, drift_m / 2), 1.0)

    def _as_left(self) -> Expected | None:
        """Where dead reckoning puts the robot, if it was left where it should have been."""
        if self._left_at is None:
            return None
        kalman, (place, then) = self._kalman, self._left_at
        place += kalman.turn * (kalman.reckoned.point - then.point)
        error_m = _reckoning_error_m(then, kalman.reckoned)
        left_m = ((place - kalman.pose.point) / self._left).real
        return Expected(left_m, math.hypot(_PLACED_M, error_m), by_hand=True)

    def _fit(self, returns: Returns, near: Surroundings, novelty: float | None = None) -> float:
        """Correct the estimate. Gives the share of the returns that fitted, or 0 if too few did."""
        kalman, now = self._kalman, self._kalman.reckoned
        mapped = kalman.pose, kalman.scalar(FOLIAGE), near.segments, near.spacing_m, reach_m(near)
        fit = fit_trellises(returns, *mapped)
        if fit is not None and fit.share < _GOOD_SHARE:
            sparse = fit_trellises(returns.only(returns.trunks), *mapped)
            if sparse is not None and sparse.support > _TRUNKS and sparse.share >= _GOOD_SHARE:
                fit = sparse
        if fit is None or fit.support < LEAST_SUPPORT or fit.share < _LEAST_SHARE:
            return 0.0
        if novelty is None:
            # A turn on a slope slides the robot, and what has changed in the view is then real.
            slid_m = 4 * abs(now.downhill) * (now.turned_rad - self._fitted.turned_rad)
            novelty = min(1.0, (now.travel_m(self._fitted) + slid_m) / _NOVEL_M)
        kalman.correct_by_rows(fit, novelty)
        self._fitted, self._fitted_s = now, now.stamp_s
        return fit.share

    def _follow_likeliest(self, aisles: AisleHypotheses) -> None:
        if shift_m := aisles.decide():
            self._kalman.shift(shift_m * self._left)


def _reckoning_error_m(then: Reckoned, now: Reckoned) -> float:
    slid_m = _SLIDE_M * abs(now.downhill) * (now.turned_rad - then.turned_rad)
    return _RECKONING_ERROR * now.travel_m(then) + slid_m
