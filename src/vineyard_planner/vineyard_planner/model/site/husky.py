"""The robots' dimensions and limits, from Clearpath's manuals."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Husky:
    name: str
    length_m: float
    width_m: float
    height_m: float
    mass_kg: float
    wheel_radius_m: float
    track_m: float
    wheelbase_m: float
    skid_multiplier: float
    speed_m_s: float
    acceleration_m_s2: float
    turn_rate_rad_s: float
    turn_acceleration_rad_s2: float
    runtime_s: float

    @property
    def radius_m(self) -> float:
        """Of the circle that the robot sweeps as it turns on the spot."""
        return math.hypot(self.length_m, self.width_m) / 2


A200 = Husky(
    name="a200",
    length_m=0.990,
    width_m=0.670,
    height_m=0.390,
    mass_kg=50.0,
    wheel_radius_m=0.1651,
    track_m=0.555,
    wheelbase_m=0.512,
    skid_multiplier=1.875,
    speed_m_s=1.0,
    acceleration_m_s2=1.0,
    turn_rate_rad_s=1.0,
    turn_acceleration_rad_s2=1.0,
    runtime_s=3 * 3600.0,
)
A300 = Husky(
    name="a300",
    length_m=0.990,
    width_m=0.698,
    height_m=0.372,
    mass_kg=80.0,
    wheel_radius_m=0.1625,
    track_m=0.562,
    wheelbase_m=0.512,
    skid_multiplier=1.75,
    speed_m_s=2.0,
    acceleration_m_s2=2.0,
    turn_rate_rad_s=2.0,
    turn_acceleration_rad_s2=4.0,
    runtime_s=4 * 3600.0,
)
HUSKIES = {husky.name: husky for husky in (A200, A300)}


def husky_for(speed: float) -> Husky:
    """The slowest model that can keep to a plan made for this relative speed."""
    return A200 if speed <= 1 else A300
