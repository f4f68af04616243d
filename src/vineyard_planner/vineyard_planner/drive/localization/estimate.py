"""Where the robot is, and whether that can be trusted."""

import cmath
import math
from typing import Protocol

from vineyard_planner.drive.localization.dead_reckoning import DeadReckoning, Reckoned
from vineyard_planner.drive.localization.kalman import Kalman
from vineyard_planner.drive.readings import Fix, Imu, Odometry, OwnPose, Reading
from vineyard_planner.drive.rig import Rig
from vineyard_planner.model.site.geometry import Pose, unit, wrap

_GPS_STALE_S = 2.5
_STALE_S = 0.7
_COARSEST_FIX_M = 0.35
_FINEST_FIX_M = 0.02
_ALIGNED_RAD = 0.12
_FINE_RAD = 0.08
_FUSSY_S = 6.0
"""On the move: about three creeps."""
_FIXES_AFTER_JUMP = 2
_POSE_JUMP_M = 0.6


class Estimate(Protocol):
    pose: Pose | None
    aligned: bool
    """Until this is true, the yaw is only presumed."""
    drift: float
    """The likely error sideways, for each metre that the wheels roll."""
    turn_rad_s: float | None
    """As measured, if it is."""

    def sense(self, reading: Reading) -> None: ...

    def update(self, now_s: float, driven: bool, slipping: bool) -> str:
        """Take in what was sensed. Gives the reason not to drive, if there is one."""

    def presume(self, yaw: float, sigma_rad: float = math.inf) -> None:
        """Use this yaw until motion shows the true one, and as evidence if the two agree."""


class FusedEstimate:
    """From GPS, IMU and odometry. The IMU's zero is never trusted, but found from GPS motion."""

    def __init__(self, rig: Rig, at_row_end: bool) -> None:
        """A robot that starts at a row end has no headland on which to refine its yaw."""
        self._at_row_end = at_row_end
        self.pose: Pose | None = None
        self.aligned = False
        self.drift = math.inf
        self.turn_rad_s: float | None = None
        self._antenna, self._sigma_m = complex(*rig.antenna_xy), rig.gps_sigma_m
        self._imu: Imu | None = None
        self._odometry: Odometry | None = None
        self._fix: Fix | None = None
        self._stamps_s: dict[type, float] = {}
        self._heard_s: dict[type, float] = {}
        self._new: set[type] = set()
        self._reckoning: DeadReckoning | None = None
        self._fused: tuple[Kalman, Reckoned] | None = None
        self._start: tuple[complex, Reckoned] | None = None
        self._presumed_gain = 1 + 0j
        self._presumed_sigma_rad = math.inf
        self._fixes_owed = 0
        self._fix_sigma_m = 0.0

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
            self._fix = reading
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
            if self._fix is not None:
                self._fuse(self._fix, self._reckoning.at(self._fix.stamp_s))
                self._fix = None
            self.pose = self._pose_at(self._reckoning.now)
        return self._doubt(now_s)

    def presume(self, yaw: float, sigma_rad: float = math.inf) -> None:
        if self._reckoning is not None:
            self._presumed_sigma_rad = sigma_rad
            self._presumed_gain = cmath.rect(1.0, yaw - self._reckoning.now.yaw)
            self.pose = self._pose_at(self._reckoning.now)

    def _fuse(self, fix: Fix, then: Reckoned) -> None:
        point = complex(fix.x, fix.y)
        self._fix_sigma_m = sigma_m = max(fix.sigma_m or self._sigma_m, _FINEST_FIX_M)
        if sigma_m > _COARSEST_FIX_M:
            return
        kalman, last = self._fused or (Kalman(point, sigma_m), then)
        if self._fused is not None and not kalman.fuse(
            point,
            sigma_m,
            moved=then.point - last.point,
            swung=self._antenna * (cmath.rect(1.0, then.yaw) - cmath.rect(1.0, last.yaw)),
            turned_rad=max(0.0, then.turned_rad - last.turned_rad),
            slipped_m=max(0.0, then.slipped_m - last.slipped_m),
            moving_s=max(0.0, then.moving_s - last.moving_s),
        ):
            self._fixes_owed = _FIXES_AFTER_JUMP
            return
        self._fused = kalman, then
        self._fixes_owed = max(0, self._fixes_owed - 1)
        fussy = self._at_row_end and then.moving_s < _FUSSY_S
        if not self.aligned and kalman.yaw_sigma_rad < (_FINE_RAD if fussy else _ALIGNED_RAD):
            self.aligned = True
            kalman.expect_offset(cmath.phase(self._presumed_gain), self._presumed_sigma_rad)
        self.drift = kalman.yaw_sigma_rad * kalman.most_grip
        if self._start is None or not then.moving_s:
            self._start = kalman.antenna, then

    def _pose_at(self, now: Reckoned) -> Pose | None:
        if self._fused is None or self._start is None:
            return None
        if self.aligned:
            kalman, then = self._fused
            antenna, gain = kalman.antenna, kalman.gain
        else:
            (antenna, then), gain = self._start, self._presumed_gain * self._fused[0].most_grip
        centre = antenna - unit(gain) * cmath.rect(1.0, then.yaw) * self._antenna
        centre += gain * (now.point - then.point)
        return Pose(centre.real, centre.imag, wrap(now.yaw + cmath.phase(gain)))

    def _doubt(self, now_s: float) -> str:
        for kind, name, stale_s in (
            (Odometry, "odometry", _STALE_S),
            (Imu, "IMU", _STALE_S),
            (Fix, "GPS", _GPS_STALE_S),
        ):
            if kind not in self._heard_s:
                return f"no {name} yet"
            if now_s - self._heard_s[kind] > stale_s:
                return f"the {name} is stale"
        if self._fix_sigma_m > _COARSEST_FIX_M:
            return f"the GPS error is over {_COARSEST_FIX_M} m, too much for a row"
        return "the GPS has jumped" if self._fixes_owed else ""


class GivenEstimate:
    """The user's own pose, checked for staleness and jumps."""

    def __init__(self, rig: Rig) -> None:
        self.pose: Pose | None = None
        self.aligned = True
        self.drift = 0.0
        self.turn_rad_s: float | None = None
        self._speed_m_s = rig.husky.speed_m_s
        self._new: OwnPose | None = None
        self._taken: OwnPose | None = None
        self._stamp_s = math.nan
        self._heard_s = -math.inf
        self._jumped = False

    def sense(self, reading: Reading) -> None:
        usable = isinstance(reading, OwnPose) and reading.stamp_s != self._stamp_s
        if usable and isinstance(reading, OwnPose) and math.isfinite(sum(reading)):
            self._new, self._stamp_s = reading, reading.stamp_s

    def update(self, now_s: float, driven: bool, slipping: bool) -> str:
        new, last, self._new = self._new, self._taken, None
        if new is not None:
            self._heard_s, pose = now_s, Pose(*new[1:])
            if last is not None:
                # The robot stops once the pose is stale or has jumped, so its reach has a limit.
                step_s = min(abs(new.stamp_s - last.stamp_s), _STALE_S)
                moved_m = abs(pose.point - complex(last.x, last.y))
                self._jumped = moved_m > _POSE_JUMP_M + self._speed_m_s * step_s
                if 0 < step_s < _STALE_S:
                    self.turn_rad_s = wrap(new.yaw - last.yaw) / step_s
            if not self._jumped:
                self._taken, self.pose = new, pose
        if self.pose is None:
            return "no pose yet"
        if now_s - self._heard_s > _STALE_S:
            return "the pose is stale"
        return "the pose has jumped" if self._jumped else ""

    def presume(self, yaw: float, sigma_rad: float = math.inf) -> None:
        """The given yaw is always the true one."""
