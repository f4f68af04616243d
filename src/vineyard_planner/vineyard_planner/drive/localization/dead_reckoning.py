"""Dead reckoning: distance from the wheels, and yaw from the IMU, since skidding wheels lie."""

import cmath
from collections import deque
from typing import NamedTuple

from vineyard_planner.drive.readings import Imu, Odometry
from vineyard_planner.model.site.geometry import wrap

_STILL = 0.02
"""In m/s and rad/s. A robot that stands still does not turn, however its IMU drifts."""
_PUSHED_RAD_S = 0.08
_HISTORY = 20


class Reckoned(NamedTuple):
    """Totals since the start, in a frame that begins as the IMU's."""

    stamp_s: float
    point: complex
    yaw: float
    speed_m_s: float
    turned_rad: float
    moving_s: float
    slipped_m: float
    """How far the wheels have rolled while seen to slip."""


class DeadReckoning:
    def __init__(self, odometry: Odometry, imu: Imu) -> None:
        self._odometry, self._imu = odometry, imu
        self.now = Reckoned(odometry.stamp_s, 0j, imu.yaw or 0.0, 0.0, 0.0, 0.0, 0.0)
        self._history = deque([self.now], _HISTORY)

    def advance(self, odometry: Odometry, imu: Imu, driven: bool, slipping: bool) -> None:
        was, step_s = self.now, max(0.0, odometry.stamp_s - self._odometry.stamp_s)
        if odometry is self._odometry:
            return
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
        self.now = Reckoned(
            odometry.stamp_s,
            was.point + moved,
            was.yaw + turned,
            odometry.speed_m_s,
            was.turned_rad + abs(turned),
            was.moving_s + step_s * moving,
            was.slipped_m + (abs(moved) + abs(turned) / 2) * slipping,
        )
        self._history.append(self.now)
        self._odometry, self._imu = odometry, imu

    def at(self, stamp_s: float) -> Reckoned:
        """Where the robot was when a fix was taken, or is now if the two clocks disagree."""
        then = min(self._history, key=lambda past: abs(past.stamp_s - stamp_s))
        late_s = stamp_s - then.stamp_s
        if abs(late_s) > 0.5:
            return self.now
        return then._replace(point=then.point + cmath.rect(then.speed_m_s * late_s, then.yaw))


def _turned(before: Imu, after: Imu) -> float:
    step_s = after.stamp_s - before.stamp_s
    by_rate = (before.turn_rad_s + after.turn_rad_s) / 2 * step_s
    if before.yaw is None or after.yaw is None:
        return by_rate
    by_yaw = wrap(after.yaw - before.yaw)
    # A compass near steel, or a driver that restarts, makes the yaw leap without any turn.
    return by_yaw if abs(by_yaw - by_rate) < 0.1 + step_s / 2 else by_rate


def _travel_m(before: Odometry, after: Odometry, step_s: float) -> float:
    heading = cmath.rect(1.0, before.yaw + wrap(after.yaw - before.yaw) / 2)
    by_pose = (complex(after.x - before.x, after.y - before.y) / heading).real
    by_speed = (before.speed_m_s + after.speed_m_s) / 2 * step_s
    # The pose leaps when the platform's driver restarts.
    return by_pose if abs(by_pose - by_speed) < 0.1 + step_s else by_speed
