"""Rotation matrices from ROS's quaternions and from roll, pitch and yaw (REP 103).

scipy's Rotation does the same, but is slow to import and to call for each message of an IMU.
"""

import math
from typing import Any

import numpy as np

from vineyard_planner.model.arrays import FloatArray


def from_quaternion(q: Any) -> FloatArray | None:
    """None for a quaternion that is no rotation: all zero, or not finite."""
    x, y, z, w = q.x, q.y, q.z, q.w
    norm = x * x + y * y + z * z + w * w
    if not 1e-6 < norm < math.inf:
        return None
    s = 2 / norm
    return np.array(
        [
            [1 - s * (y * y + z * z), s * (x * y - z * w), s * (x * z + y * w)],
            [s * (x * y + z * w), 1 - s * (x * x + z * z), s * (y * z - x * w)],
            [s * (x * z - y * w), s * (y * z + x * w), 1 - s * (x * x + y * y)],
        ]
    )


def from_rpy(roll: float, pitch: float, yaw: float) -> FloatArray:
    cr, cp, cy = math.cos(roll), math.cos(pitch), math.cos(yaw)
    sr, sp, sy = math.sin(roll), math.sin(pitch), math.sin(yaw)
    return np.array(
        [
            [cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr],
            [sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr],
            [-sp, cp * sr, cp * cr],
        ]
    )


def yaw_of(rotation: FloatArray) -> float:
    return math.atan2(rotation[1, 0], rotation[0, 0])


def roll_and_pitch(up: FloatArray) -> tuple[float, float]:
    """Of a body in whose axes the vertical is `up`."""
    x, y, z = up.tolist()
    return math.atan2(y, z), math.atan2(-x, math.hypot(y, z))


def angle_between(a: FloatArray, b: FloatArray) -> float:
    return math.acos(max(-1.0, min(1.0, float(a @ b) / math.sqrt(float(a @ a) * float(b @ b)))))
