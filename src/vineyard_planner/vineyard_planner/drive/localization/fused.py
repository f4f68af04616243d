"""The pose from wheel odometry, the IMU and GPS, and from the rows where there is a scanner."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from vineyard_planner.drive.control.track import Track
from vineyard_planner.drive.localization import gps
from vineyard_planner.drive.localization.dead_reckoning import DeadReckoning, Reckoned
from vineyard_planner.drive.localization.estimate import STALE_S, Estimate, Retreat
from vineyard_planner.drive.localization.heading import ALIGNED_RAD, HeadingFinder
from vineyard_planner.drive.localization.heading_check import HeadingCheck
from vineyard_planner.drive.localization.kalman import GRIP, OFFSET, Kalman
from vineyard_planner.drive.localization.outage import Outage, Room
from vineyard_planner.drive.localization.row_tracker import CLOSE_M, RowTracker
from vineyard_planner.drive.perception.in_row import REACH_M
from vineyard_planner.drive.perception.returns import Returns
from vineyard_planner.drive.perception.row_search import faces_vines, search_rows
from vineyard_planner.drive.perception.trellis_map import trellis_map_of
from vineyard_planner.drive.readings import Fix, Imu, Odometry, Reading
from vineyard_planner.drive.rig import Rig
from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.graph import RowEnd
from vineyard_planner.model.site.geometry import Pose, wrap
from vineyard_planner.model.site.ground import Ground

_GPS_STALE_S = 2.5
_FINE_RAD = 0.08
_ROUGH_RAD = 0.35
"""Enough to tell which way along them the robot faces, where it sees rows."""
_AS_LEFT_RAD = 0.35
_CONFIRMS_RAD = 0.12
_FUSSY_S = 6.0
"""On the move: about three creeps."""
_IN_VINES_M = 1.5
_ROBOT_M = 0.9
_LATEST_SCAN_S = 0.5
_USELESS_M = 5.0
_SETTLING_SCANS = 4
_RECKONING_M_S = 0.6


class FusedEstimate(Estimate):
    aligned = False
    drift = math.inf
    fix_quality = "no fix"

    def __init__(self, rig: Rig, ground: Ground, places: Sequence[Pose], at_row_end: bool) -> None:
        """The robot may have been left at one of `places`. One that starts at a row end has no
        headland on which to refine its yaw."""
        self._rig, self._places, self._at_row_end = rig, places, at_row_end
        self._trellises = None if rig.scanner_xy is None else trellis_map_of(ground)
        self._room, self._outage = Room(ground, rig.husky), Outage(rig.scanner_xy is not None)
        self._ground = ground
        self._entry: RowEnd | None = None
        self._imu: Imu | None = None
        self._odometry: Odometry | None = None
        self._fixes: list[Fix] = []
        self._stamps_s: dict[type, float] = {}
        self._heard_s: dict[type, float] = {}
        self._new: set[type] = set()
        self._reckoning: DeadReckoning | None = None
        self._heading, self._check = HeadingFinder(), HeadingCheck()
        self._checked_offset: complex | None = None
        self._kalman: Kalman | None = None
        self._fusion: gps.FixFusion | None = None
        self._rows: RowTracker | None = None
        self._presumed_rad, self._presumed_sigma_rad = 0.0, math.inf
        self._left_at: tuple[complex, Reckoned] | None = None
        self._fix_sigma_m, self._unfit = 0.0, ""
        self._scans = 0
        self.settled = self._trellises is None

    @property
    def covariance(self) -> FloatArray:
        if self._kalman is None:
            return np.diag([self._fix_sigma_m**2, self._fix_sigma_m**2, math.pi**2])
        return self._kalman.pose_covariance

    @property
    def gps_offset(self) -> complex:
        return 0j if self._kalman is None else self._kalman.gps_offset

    def sense(self, reading: Reading) -> None:
        if not isinstance(reading, Fix | Imu | Odometry):
            return
        # A driver that repeats its last message is as good as silent.
        repeated = self._stamps_s.get(type(reading)) == reading.stamp_s
        if repeated or not math.isfinite(sum(value or 0.0 for value in reading)):
            return
        self._stamps_s[type(reading)] = reading.stamp_s
        self._new.add(type(reading))
        if isinstance(reading, Fix):
            self._fixes = [*self._fixes[-9:], reading]
        elif isinstance(reading, Imu):
            self._imu, self.turn_rad_s = reading, reading.turn_rad_s
        else:
            self._odometry = reading

    def update(self, now_s: float, driven: bool, slipping: bool) -> str:
        self._heard_s.update(dict.fromkeys(self._new, now_s))
        self._new.clear()
        if self._odometry is not None and self._imu is not None:
            self._reckoning = self._reckoning or DeadReckoning(self._odometry, self._imu)
            self._reckoning.advance(self._odometry, self._imu, driven, slipping)
            if self._kalman is not None:
                self._kalman.predict(self._reckoning.now)
            for fix in self._fixes:
                self._take_fix(fix, self._reckoning.at(fix.stamp_s), self._reckoning.now)
            self._fixes.clear()
            self._publish(self._reckoning.now)
        return self._doubt(now_s)

    def take_scan(self, returns: Returns, stamp_s: float, robots: Sequence[complex]) -> Returns:
        if self._reckoning is None:
            return returns
        now, then = self._reckoning.now, self._reckoning.at(stamp_s)
        if now.stamp_s - then.stamp_s > _LATEST_SCAN_S:
            then = (
                now  # Its clock is more likely wrong, and no obstacle may be put behind the robot.
            )
        shift = then.point - now.point + self._rig.scanner_height_m * then.lean * then.facing
        returns = returns.levelled(then.lean).moved(shift / now.facing, then.facing / now.facing)
        if self.pose is not None:
            others = (np.array(robots, dtype=complex) - self.pose.point) / self.pose.facing
            apart_m = np.abs(returns.points[:, None] - others).min(axis=1, initial=np.inf)
            still = returns.only(apart_m > _ROBOT_M) if len(robots) else returns
            if self._kalman is None:
                self._align_by_rows(still, self.pose, now)
            if self._rows is not None and self._fusion is not None:
                self._rows.take_scan(still, self._fix_sigma_m, others)
                self._fusion.expect_bias()
            self._scans += 1
            self.settled |= self._scans >= _SETTLING_SCANS
            self._publish(now)
        return returns

    def presume_entry(self, entry: RowEnd) -> None:
        self._entry = entry

    def presume(self, yaw: float, sigma_rad: float = math.inf) -> None:
        if self._reckoning is not None:
            self._presumed_rad = wrap(yaw - self._reckoning.now.yaw)
            self._presumed_sigma_rad = sigma_rad
            self._publish(self._reckoning.now)

    def _take_fix(self, fix: Fix, then: Reckoned, now: Reckoned) -> None:
        point, rig = complex(fix.x, fix.y), self._rig
        antenna = complex(*rig.antenna_xy) + rig.antenna_height_m * then.lean
        room_m = self._room.at(point if self.pose is None else self.pose.point)
        self._fix_sigma_m = sigma_m = gps.error_of(fix, rig)
        self._unfit, self.fix_quality = gps.why_unfit(fix, rig, room_m), gps.quality_of(fix, rig)
        if sigma_m > _USELESS_M or (self._unfit and self._trellises is None):
            return
        kalman, rows = self._kalman, self._rows
        if kalman is not None and self._fusion is not None:
            seen = (False, math.inf) if rows is None else (rows.rows_seen, rows.along.unwatched_m)
            if self._fusion.fuse(point, sigma_m, then, antenna, room_m, *seen) and rows is not None:
                offset = point - kalman.expect_fix(then, antenna)[0] + kalman.gps_offset
                rows.take_fix(offset, sigma_m, fix.stamp_s)
        if kalman is None:
            first = self.pose is None and not self._heading.has_fix
            self._heading.add(point, sigma_m, then, antenna)
            if first:
                self._presume_as_left(point, now)
            self._align_by_gps(self._heading, then, now)
        elif rows is not None:
            self._check.add(point, sigma_m, then, antenna)
            self._check_heading(kalman, rows, now)

    def _presume_as_left(self, point: complex, now: Reckoned) -> None:
        """A robot at its own place is taken to face the vines, and one in its row to face along."""
        if self._entry is not None and self._trellises is not None:
            aisle = Track(self._ground.aisle(self._entry).tolist())
            aisle.join(point)
            if _IN_VINES_M < aisle.at_m < aisle.length_m - _IN_VINES_M:
                self._places = [Pose.at(aisle.point_at(aisle.at_m), aisle.direction_at(aisle.at_m))]
        near_m = 1.3 if self._trellises is None else 3.0
        for place in self._places:
            if abs(place.point - point) < near_m:
                self._presumed_rad, self._left_at = wrap(place.yaw - now.yaw), (place.point, now)

    def _align_by_gps(self, heading: HeadingFinder, then: Reckoned, now: Reckoned) -> None:
        fussy = self._at_row_end and then.moving_s < _FUSSY_S
        if heading.sigma_rad >= (_FINE_RAD if fussy else ALIGNED_RAD):
            return
        kalman = self._start_filter(heading, heading.offset_rad, heading.sigma_rad, now)
        error = wrap(self._presumed_rad - heading.offset_rad)
        if math.isfinite(self._presumed_sigma_rad) and abs(error) < 4 * heading.sigma_rad:
            kalman.correct_scalar(OFFSET, error, self._presumed_sigma_rad)

    def _check_heading(self, kalman: Kalman, rows: RowTracker, now: Reckoned) -> None:
        if heading := self._check.overruling(kalman.scalar(OFFSET), rows.agrees, rows.confirmed):
            if self._checked_offset is not None:  # The count of the rows is not lost.
                place, point = heading.centroid(heading.offset_rad)
                self._left_at = place - self._checked_offset, now._replace(point=point)
            kalman = self._start_filter(heading, heading.offset_rad, heading.sigma_rad, now)
            kalman.shift(-(self._checked_offset or 0j))
        elif rows.agrees and self._check.just_passed and not self.aisle_in_doubt:
            self._checked_offset = kalman.gps_offset

    def _align_by_rows(self, returns: Returns, pose: Pose, now: Reckoned) -> None:
        """Rows give the heading but for half a turn, which GPS or the parking place settles."""
        heading = self._heading
        assert self._trellises is not None
        if heading.sigma_rad < _ROUGH_RAD:
            offset_rad, within_rad = heading.offset_rad, 3 * _ROUGH_RAD
        elif self._left_at is not None:
            offset_rad, within_rad = self._presumed_rad, _AS_LEFT_RAD
        else:
            return
        near = self._trellises.around(pose.point, REACH_M)
        pose = pose._replace(yaw=now.yaw + offset_rad)
        found = None if near is None else search_rows(returns, pose, near, within_rad)
        if near is None:
            return
        if found is not None and near.distance_m < CLOSE_M:
            self._start_filter(heading, wrap(found.pose.yaw - now.yaw), 0.1, now)
        elif found is not None and abs(wrap(found.pose.yaw - pose.yaw)) < _CONFIRMS_RAD:
            # From afar the rows may fit at a wrong angle, so they only confirm what was thought.
            self._start_filter(heading, offset_rad, _CONFIRMS_RAD, now)
        elif now.moving_s > _FUSSY_S / 2 and faces_vines(returns, pose, near):
            # GPS has not shown north in a creep. The rows will, from nearer.
            self._start_filter(heading, offset_rad, _AS_LEFT_RAD / 2, now)

    def _start_filter(
        self, heading: HeadingFinder, offset_rad: float, sigma_rad: float, now: Reckoned
    ) -> Kalman:
        place, point = heading.centroid(offset_rad)
        then = now._replace(point=point)
        self._kalman = kalman = Kalman(place, heading.position_sigma_m, offset_rad, sigma_rad, then)
        kalman.yaw_from_wheels = self._rig.yaw_from_wheels
        if heading.grip + 2 * heading.grip_sigma < 0.9:
            kalman.widen((GRIP, 1.0))
            kalman.correct_scalar(GRIP, heading.grip - 1, heading.grip_sigma)
        kalman.predict(now)
        self._fusion = gps.FixFusion(kalman, now, self._fix_sigma_m)
        if self._trellises is not None:
            self._rows = RowTracker(kalman, self._trellises, self._left_at)
        self.aligned = True
        return kalman

    def _publish(self, now: Reckoned) -> None:
        kalman, rows = self._kalman, self._rows
        if kalman is not None:
            self.pose, self.creep, self.turn_slide = kalman.pose, kalman.creep, kalman.turn_slide
            self.drift = kalman.sigma(OFFSET) * min(1.0, kalman.scalar(GRIP) + kalman.sigma(GRIP))
            if rows is not None:
                self.rows_seen, self.aisle_in_doubt = rows.rows_seen, rows.aisle_in_doubt
        elif self._heading is not None and self._heading.has_fix:
            place = self._heading.presumed_place(self._presumed_rad, now)
            self.pose = Pose.at(place, cmath.rect(1.0, now.yaw + self._presumed_rad))

    def _doubt(self, now_s: float) -> str:
        for kind, name in ((Odometry, "odometry"), (Imu, "IMU"), (Fix, "GPS")):
            if kind not in self._heard_s:
                return f"no {name} yet"
            if kind is not Fix and now_s - self._heard_s[kind] > STALE_S:
                return f"the {name} is stale"
        if self._reckoning is not None and self._reckoning.gyro_is_reversed:
            return "the gyro turns against the wheels: is the IMU upside down? Set imu_rpy"
        stale = now_s - self._heard_s[Fix] > _GPS_STALE_S
        no_gps = "the GPS is stale" if stale else self._unfit
        if stale:
            self.fix_quality = "no fix"
        if self._kalman is None or self._fusion is None:
            # With a scanner, a coarse fix is enough for the creep that finds north. From its own
            # place the robot needs none, since the creep may bring the rows into view.
            coarse = self._fix_sigma_m <= _USELESS_M and not stale
            creeps = self._trellises is not None and (coarse or self._left_at is not None)
            return "" if creeps else no_gps
        if self._fusion.jumped and not self.rows_seen and not no_gps:
            return "the GPS has jumped"
        reckoning = bool(no_gps) and not self.rows_seen
        fresh = self.rows_seen or (not no_gps and self._heard_s[Fix] == now_s)
        self._outage.update(self._kalman, self._room, fresh, reckoning)
        self.most_m_s = _RECKONING_M_S if reckoning else math.inf
        way_back = self._outage.last_known, self._outage.farthest
        self.retreat = Retreat(no_gps, *way_back) if self._outage.exhausted else None
        return no_gps if self._outage.lost else ""
