"""One robot's sensors in a true field: the ideal readings, spoiled by its conditions."""

import math

import numpy as np

from vineyard_planner.drive.readings import Imu
from vineyard_planner.drive.rig import Rig
from vineyard_planner.sim.field.gps import Coverage, Receiver
from vineyard_planner.sim.field.scanner import Scanner
from vineyard_planner.sim.field.terrain import roll_and_pitch
from vineyard_planner.sim.field.true_field import TrueField

_TILT_SIGMA_RAD = math.radians(0.4)
"""Of each reading, and also of the IMU's mounting, which is drawn once."""


class FieldSensors:
    def __init__(
        self, field: TrueField, coverage: Coverage, rig: Rig, rng: np.random.Generator
    ) -> None:
        gps_rng, scan_rng, self._rng = rng.spawn(3)
        self.receiver = Receiver(field, coverage, gps_rng)
        self.scanner = Scanner(field, rig.husky, complex(*rig.scanner_xy or (0, 0)), scan_rng)
        self._mounting_rad: list[float] = self._rng.normal(0, _TILT_SIGMA_RAD, 2).tolist()

    def with_tilt(self, imu: Imu, tilt: complex, facing: complex) -> Imu:
        """The gyro turns about the robot's own axis, so on a slope it is not the rate of yaw."""
        roll, pitch = roll_and_pitch(tilt, facing)
        return imu._replace(
            turn_rad_s=imu.turn_rad_s * math.cos(pitch) / math.cos(roll),
            roll_rad=self._rng.normal(roll + self._mounting_rad[0], _TILT_SIGMA_RAD),
            pitch_rad=self._rng.normal(pitch + self._mounting_rad[1], _TILT_SIGMA_RAD),
        )
