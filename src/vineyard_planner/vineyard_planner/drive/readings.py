"""What the robot's sensors say. Positions are in the map's plane, and yaw is from east.

A stamp is only ever compared with other sensors' stamps: staleness is judged on arrival.
"""

from typing import NamedTuple

from vineyard_planner.model.arrays import FloatArray


class Fix(NamedTuple):
    """Where the GPS antenna is."""

    stamp_s: float
    x: float
    y: float
    sigma_m: float = 0.0
    """0 where the receiver does not say."""
    guessed: bool = False
    """The driver derived `sigma_m` from the satellites' geometry, and did not measure it."""


class Imu(NamedTuple):
    """In the robot's own axes, however the sensor is mounted."""

    stamp_s: float
    yaw: float | None
    """From any zero at all. None where the IMU gives no orientation."""
    turn_rad_s: float
    roll_rad: float | None = None
    """From the vertical, with the left side up. None where the IMU tells nothing of gravity."""
    pitch_rad: float | None = None
    """With the nose down."""


class Odometry(NamedTuple):
    """In its own drifting frame."""

    stamp_s: float
    x: float
    y: float
    yaw: float
    speed_m_s: float
    turn_rad_s: float


class Scan(NamedTuple):
    """Angles are anticlockwise from the robot's heading, however the scanner is mounted."""

    stamp_s: float
    first_rad: float
    step_rad: float
    ranges_m: FloatArray
    """Not finite where nothing was hit."""


class EStop(NamedTuple):
    pressed: bool


class OwnPose(NamedTuple):
    """The robot's centre, from the user's own localisation."""

    stamp_s: float
    x: float
    y: float
    yaw: float


Reading = Fix | Imu | Odometry | Scan | EStop | OwnPose
