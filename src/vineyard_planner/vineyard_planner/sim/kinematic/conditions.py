"""What the simulated robots are up against."""

from dataclasses import dataclass
from typing import NamedTuple

from vineyard_planner.model.errors import require_not_negative
from vineyard_planner.sim.field.conditions import FieldConditions


class Patch(NamedTuple):
    """Slippery ground: the wheels turn as told, and the robot makes `grip` of the way."""

    x: float
    y: float
    radius_m: float
    grip: float


class Obstacle(NamedTuple):
    """Something round that is not on the map."""

    x: float
    y: float
    radius_m: float


@dataclass(frozen=True)
class Conditions:
    gps_sigma_m: float = 0.08
    antenna_xy: tuple[float, float] = (-0.25, 0.15)
    imu_offset_rad: float = 0.0
    """Of the IMU's zero from east."""
    imu_sigma_rad: float = 0.005
    imu_drift_rad_s: float = 0.001
    """This and the odometry's errors are standard deviations, drawn once for each robot."""
    odometry_scale_error: float = 0.02
    odometry_turn_error: float = 0.1
    scanner: bool = True
    patches: tuple[Patch, ...] = ()
    battery_drain: float = 1.0
    """At 1, a full battery lasts the model's stated runtime."""
    field: FieldConditions | None = None
    """With None the map is exact, the ground level, and each trellis a thin wall."""

    def __post_init__(self) -> None:
        require_not_negative("the GPS noise", self.gps_sigma_m)
        require_not_negative("the IMU noise", self.imu_sigma_rad)
        require_not_negative("the battery drain", self.battery_drain)
        for patch in self.patches:
            require_not_negative("a patch's grip", patch.grip)
