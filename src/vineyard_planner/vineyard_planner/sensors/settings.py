"""What the user says of a robot, in the executor's parameters."""

import math
from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from vineyard_planner.drive.rig import Rig
from vineyard_planner.model.errors import require
from vineyard_planner.model.site.husky import A200, HUSKIES, Husky
from vineyard_planner.sensors.topics import (
    GPS,
    INERTIAL,
    OWN_POSE,
    SCANNER,
    SENSORS,
    WHEELS,
    Sensor,
)

_PLACE = "in metres ahead and to the left of the robot's centre"
_ANGLES = "roll, pitch and yaw from base_link, in radians"
MOUNT_PARAMETERS = {
    "antenna_xy": (2, f"the GPS antenna, {_PLACE}"),
    "antenna_height_m": (1, "the GPS antenna, in metres above the ground"),
    "scanner_xy": (2, f"the laser scanner, {_PLACE}"),
    "scanner_height_m": (1, "the laser scanner, in metres above the ground"),
    "imu_rpy": (3, f"the IMU's {_ANGLES}"),
    "scanner_rpy": (3, f"the scanner's {_ANGLES}"),
}
"""How many numbers each has, and what they are. They have no defaults."""


@dataclass(frozen=True)
class RobotSettings:
    """A mount that is None is taken from `tf_static`."""

    husky: Husky = A200
    scanner: bool = False
    own_pose: bool = False
    gps_sigma_m: float = Rig.gps_sigma_m
    antenna_xy: tuple[float, ...] | None = None
    antenna_height_m: float | None = None
    scanner_xy: tuple[float, ...] | None = None
    scanner_height_m: float | None = None
    imu_rpy: tuple[float, ...] | None = None
    scanner_rpy: tuple[float, ...] | None = None

    def __post_init__(self) -> None:
        for name, angles in (("imu_rpy", self.imu_rpy), ("scanner_rpy", self.scanner_rpy)):
            require(
                all(abs(angle) < 2 * math.pi + 0.01 for angle in angles or ()),
                f"{name} must be roll, pitch and yaw in radians, not degrees",
            )

    @classmethod
    def from_parameters(cls, given: Mapping[str, Any]) -> "RobotSettings":
        profile, scanner = str(given.get("profile", A200.name)), given.get("scanner", False)
        require(profile in HUSKIES, f"profile must be {' or '.join(HUSKIES)}, not {profile!r}")
        require(isinstance(scanner, bool), "parameter scanner must be true or false")
        locks = given.get("lock_topics", [])
        require(isinstance(locks, list), "parameter lock_topics must be a list of topics")
        topics = [*locks, *(given.get(sensor.parameter, "") for sensor in SENSORS)]
        require(all(isinstance(topic, str) for topic in topics), "a topic's name must be text")
        sigma = given.get("gps_sigma_m", Rig.gps_sigma_m)
        (sigma_m,) = numbers_in(sigma, "gps_sigma_m", 1, "the error of a fix, in metres")
        mounts: dict[str, Any] = {}
        for name, (count, about) in MOUNT_PARAMETERS.items():
            if given.get(name) is not None:
                values = numbers_in(given[name], name, count, about)
                mounts[name] = values[0] if count == 1 else values
        return cls(HUSKIES[profile], scanner, bool(given.get("pose_topic")), sigma_m, **mounts)

    @property
    def sensors(self) -> list[Sensor]:
        """Those that the pilot reads."""
        locating = [OWN_POSE] if self.own_pose else [WHEELS, INERTIAL, GPS]
        return [*locating, SCANNER] if self.scanner else locating


def numbers_in(value: Any, name: str, count: int, about: str) -> tuple[float, ...]:
    """The value of a parameter that must be so many numbers."""
    values = list(value) if isinstance(value, Sequence | array) else [value]
    require(
        len(values) == count and all(type(v) in (int, float) and math.isfinite(v) for v in values),
        f"parameter {name} must be {('a number', 'two numbers', 'three numbers')[count - 1]}: "
        f"{about}",
    )
    return tuple(map(float, values))
