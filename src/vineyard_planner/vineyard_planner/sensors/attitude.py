"""An IMU's messages as yaw, turn rate and tilt in the robot's own axes."""

import math
from typing import Any

import numpy as np

from vineyard_planner.drive.readings import Imu
from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.sensors.rotations import (
    angle_between,
    from_quaternion,
    roll_and_pitch,
    yaw_of,
)

_GRAVITY_TIME_S = 1.5
"""The filter's time constant: longer than a Husky takes to reach its speed, or to cross a rut."""
_GRAVITY_M_S2 = (6.0, 14.0)
"""Outside this, the driver has taken gravity out, or gives other units than REP 145 asks."""
_DISAGREEMENT_RAD = math.radians(25)
_UPRIGHT = 0.9


class AttitudeFilter:
    """Tilt comes from the orientation where that is a full one, and else from the accelerometer.

    The accelerometer is low-passed with the gyro's help (a complementary filter), so the tilt does
    not lag when the robot turns on a slope.
    """

    def __init__(self) -> None:
        self.up: FloatArray | None = None
        """The vertical in the robot's axes, if the IMU tells it."""
        self._gravity: FloatArray | None = None
        """In the sensor's axes, so that it outlasts a change of mount."""
        self._stamp_s = -math.inf
        self._samples = 0
        self._has_tilted = False

    def read(self, message: Any, stamp_s: float, mount: FloatArray) -> Imu:
        rate = _vector(message.angular_velocity)
        gravity = self._filter(message, stamp_s, rate)
        self.up = None if gravity is None else mount @ gravity
        yaw = None
        if (orientation := self._orientation(message)) is not None:
            robot = orientation @ mount.T
            if not self._has_tilted:
                # A bare yaw is about the sensor's own axis, which may not be the robot's.
                yaw = yaw_of(robot) if mount[2, 2] > _UPRIGHT else None
            elif self.up is None or angle_between(self.up, robot[2]) < _DISAGREEMENT_RAD:
                yaw, self.up = yaw_of(robot), robot[2]
        tilt = (None, None) if self.up is None else roll_and_pitch(self.up)
        return Imu(stamp_s, yaw, float(mount[2] @ rate), *tilt)

    def _orientation(self, message: Any) -> FloatArray | None:
        q = message.orientation
        # A driver that leaves the field alone sends the identity, however the robot turns.
        if message.orientation_covariance[0] == -1 or not (q.x or q.y or q.z):
            return None
        self._has_tilted |= abs(q.x) + abs(q.y) > 1e-9
        return from_quaternion(q)

    def _filter(self, message: Any, stamp_s: float, rate: FloatArray) -> FloatArray | None:
        force = _vector(message.linear_acceleration)
        if message.linear_acceleration_covariance[0] == -1:
            return None
        if math.isfinite(force.sum() + rate.sum()):
            step_s, self._stamp_s = stamp_s - self._stamp_s, stamp_s
            if self._gravity is None or not 0 <= step_s < _GRAVITY_TIME_S:
                self._gravity, self._samples = force, 1
            else:
                (p, q, r), (x, y, z) = rate.tolist(), self._gravity.tolist()
                turned = self._gravity - step_s * np.array(
                    [q * z - r * y, r * x - p * z, p * y - q * x]
                )
                self._samples += 1
                gain = max(step_s / _GRAVITY_TIME_S, 1 / self._samples)  # At first, a plain mean.
                self._gravity = turned + gain * (force - turned)
        least, most = _GRAVITY_M_S2
        usable = self._gravity is not None and least < math.hypot(*self._gravity) < most
        return self._gravity if usable else None


def _vector(v: Any) -> FloatArray:
    return np.array([v.x, v.y, v.z], dtype=float)
