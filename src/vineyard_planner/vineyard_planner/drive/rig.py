"""One robot's build."""

import math
from dataclasses import dataclass

from vineyard_planner.model.errors import require, require_positive
from vineyard_planner.model.site.husky import A200, Husky

PERIOD_S = 0.1
"""Between two wheel commands."""


@dataclass(frozen=True)
class Rig:
    """Places on the robot are in metres ahead and to the left of its centre."""

    husky: Husky = A200
    antenna_xy: tuple[float, float] = (0.0, 0.0)
    scanner_xy: tuple[float, float] | None = None
    """None where there is no scanner."""
    own_pose: bool = False
    """The user's localisation stands in for GPS, IMU and odometry."""
    gps_sigma_m: float = 0.1
    """For fixes that do not state their error."""
    antenna_height_m: float = 0.0
    """Above the ground. On a slope it carries the antenna downhill of the robot."""
    scanner_height_m: float = 0.0
    yaw_from_wheels: bool = False
    """In the replay of a bag that has no IMU."""

    def __post_init__(self) -> None:
        require_positive("the GPS error", self.gps_sigma_m)
        heights_m = (("antenna", self.antenna_height_m), ("scanner", self.scanner_height_m))
        for name, height_m in heights_m:
            require(0 <= height_m <= 3, f"the {name} must be 0 to 3 m above the ground")
        for name, place in (("antenna", self.antenna_xy), ("scanner", self.scanner_xy)):
            require(
                place is None or (len(place) == 2 and math.hypot(*place) < 1.5),
                f"the {name} must be on the robot: give its place in metres from the centre",
            )
