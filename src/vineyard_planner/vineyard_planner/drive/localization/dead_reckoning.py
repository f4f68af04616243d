"""Dead reckoning: distance from the wheels, and yaw from the IMU, since skidding wheels lie."""

import cmath
import math
from bisect import bisect_left
from collections import deque
from typing import NamedTuple

from vineyard_planner.drive.readings import Imu, Odometry
from vineyard_planner.model.site.geometry import wrap

_STILL = 0.02
"""In m/s and rad/s. A robot that stands still does not turn, however its IMU drifts."""
_PUSHED_RAD_S = 0.08
_HISTORY = 150
"""In control periods: a fix that is later than this is taken to be from another clock."""
_TURNING_RAD_S = 0.15
_PROOF_RAD = 0.25
_BUMP_S = 1.0


class Reckoned(NamedTuple):
    """Totals since the start, in a frame that begins as the IMU's."""

    stamp_s: float
    point: complex
    yaw: float
    speed_m_s: float = 0.0
    turn_rad_s: float = 0.0
    turned_rad: float = 0.0
    moving_s: float = 0.0
    rolled_m: float = 0.0
    slipped_m: float = 0.0
    """How far the wheels have rolled while seen to slip."""
    lean: complex = 0j
    """Where the top of a mast 1 m high is, ahead + left·i of its foot."""
    downhill: complex = 0j
    """The lean in this frame, without the bumps."""

    @property
    def facing(self) -> complex:
        return cmath.rect(1.0, self.yaw)

    def travel_m(self, since: "Reckoned") -> float:
        """A radian of turn changes the view about as much as half a metre does."""
        return self.rolled_m - since.rolled_m + (self.turned_rad - since.turned_rad) / 2


class DeadReckoning:
    def __init__(self, odometry: Odometry, imu: Imu) -> None:
        self._odometry, self._imu = odometry, imu
        self.now = Reckoned(odometry.stamp_s, 0j, imu.yaw or 0.0, lean=_lean(imu))
        self._history = deque([self.now], _HISTORY)
        self._agreed_rad = 0.0

    @property
    def gyro_is_reversed(self) -> bool:
        return self._agreed_rad <= -_PROOF_RAD

    def advance(self, odometry: Odometry, imu: Imu, driven: bool, slipping: bool) -> None:
        was, step_s = self.now, max(0.0, odometry.stamp_s - self._odometry.stamp_s)
        if odometry is self._odometry:
            return
        if odometry.stamp_s < self._odometry.stamp_s:
            self._history.clear()
        moving = (
            driven
            or abs(imu.turn_rad_s) > _PUSHED_RAD_S
            or any(
                max(abs(wheels.speed_m_s), abs(wheels.turn_rad_s)) > _STILL
                for wheels in (odometry, self._odometry)
            )
        )
        turned = _turned(self._imu, imu) if moving else 0.0
        moved = cmath.rect(_travel_m(self._odometry, odometry, step_s), was.yaw + turned / 2)
        lean = _lean(imu) * cmath.rect(1.0, was.yaw + turned)
        self.now = Reckoned(
            stamp_s=odometry.stamp_s,
            point=was.point + moved,
            yaw=was.yaw + turned,
            speed_m_s=odometry.speed_m_s,
            turn_rad_s=imu.turn_rad_s * moving,
            turned_rad=was.turned_rad + abs(turned),
            moving_s=was.moving_s + step_s * moving,
            rolled_m=was.rolled_m + abs(moved),
            slipped_m=was.slipped_m + (abs(moved) + abs(turned) / 2) * slipping,
            lean=_lean(imu),
            downhill=was.downhill + (lean - was.downhill) * min(1.0, step_s / _BUMP_S),
        )
        self._history.append(self.now)
        self._compare_turns(odometry.turn_rad_s, imu.turn_rad_s, step_s)
        self._odometry, self._imu = odometry, imu

    def at(self, stamp_s: float) -> Reckoned:
        """Where the robot was when a reading was taken, or is now if the two clocks disagree."""
        history = self._history
        after = bisect_left(history, stamp_s, key=lambda past: past.stamp_s)
        around = history[max(after - 1, 0)], history[min(after, len(history) - 1)]
        then = min(around, key=lambda past: abs(past.stamp_s - stamp_s))
        late_s = stamp_s - then.stamp_s
        if abs(late_s) > 0.5:
            return self.now
        if not late_s:
            return then
        return then._replace(
            point=then.point + then.speed_m_s * late_s * then.facing,
            yaw=then.yaw + then.turn_rad_s * late_s,
        )

    def _compare_turns(self, wheels_rad_s: float, gyro_rad_s: float, step_s: float) -> None:
        """A mount does not change, so once the two have agreed, a swerve in mud proves nothing."""
        if abs(wheels_rad_s) > _TURNING_RAD_S and self._agreed_rad < 2 * _PROOF_RAD:
            ratio = gyro_rad_s / wheels_rad_s
            if 0.4 < abs(ratio) < 2:
                self._agreed_rad += ratio * abs(wheels_rad_s) * min(step_s, 0.5)


def _lean(imu: Imu) -> complex:
    return complex(math.sin(imu.pitch_rad or 0.0), -math.sin(imu.roll_rad or 0.0))


def _turned(before: Imu, after: Imu) -> float:
    step_s = after.stamp_s - before.stamp_s
    by_rate = (before.turn_rad_s + after.turn_rad_s) / 2 * step_s
    if before.yaw is None or after.yaw is None:
        # The gyro turns about the robot's own axis, which leans on a slope.
        return (
            by_rate * math.cos(after.roll_rad or 0.0) / math.cos(min(abs(after.pitch_rad or 0), 1))
        )
    by_yaw = wrap(after.yaw - before.yaw)
    # A compass near steel, or a driver that restarts, makes the yaw leap without any turn.
    return by_yaw if abs(by_yaw - by_rate) < 0.1 + step_s / 2 else by_rate


def _travel_m(before: Odometry, after: Odometry, step_s: float) -> float:
    heading = cmath.rect(1.0, before.yaw + wrap(after.yaw - before.yaw) / 2)
    by_pose = (complex(after.x - before.x, after.y - before.y) / heading).real
    by_speed = (before.speed_m_s + after.speed_m_s) / 2 * step_s
    # The pose leaps when the platform's driver restarts.
    return by_pose if abs(by_pose - by_speed) < 0.1 + step_s else by_speed
