"""From true motion to what GPS, IMU, odometry and a laser scanner report."""

import cmath
import math
import random
from collections.abc import Sequence

import numpy as np

from vineyard_planner.drive.readings import Fix, Imu, Odometry, Scan
from vineyard_planner.model.site.geometry import Lines, Points, Pose, wrap
from vineyard_planner.sim.footprint import ray_ranges_m
from vineyard_planner.sim.kinematic.bodies import TrueState
from vineyard_planner.sim.kinematic.conditions import Conditions

SCAN_RANGE_M = Lines.REACH_M
_BEAMS = 180
_RAYS = np.exp(1j * (math.tau * np.arange(_BEAMS) / _BEAMS - math.pi))


class Sensors:
    def __init__(self, conditions: Conditions, rng: random.Random) -> None:
        self._conditions, self._rng = conditions, rng
        self._imu_drift_rad_s = rng.gauss(0, conditions.imu_drift_rad_s)
        self._scale = rng.gauss(1, conditions.odometry_scale_error)
        self._turn_scale = rng.gauss(1, conditions.odometry_turn_error)
        self._odometry_point, self._odometry_yaw = 0j, 0.0
        self._imu_offset_rad = conditions.imu_offset_rad

    def power_on(self) -> None:
        """Odometry begins again at its origin, and the IMU at a new zero."""
        self._odometry_point, self._odometry_yaw = 0j, 0.0
        self._imu_offset_rad = self._rng.uniform(-math.pi, math.pi)

    def odometry(self, now_s: float, state: TrueState, step_s: float) -> Odometry:
        speed_m_s = state.wheel_speed_m_s * self._scale
        turn_rad_s = state.wheel_turn_rad_s * self._turn_scale
        midway = self._odometry_yaw + turn_rad_s * step_s / 2
        self._odometry_point += cmath.rect(speed_m_s * step_s, midway)
        self._odometry_yaw = wrap(self._odometry_yaw + turn_rad_s * step_s)
        point = self._odometry_point
        return Odometry(now_s, point.real, point.imag, self._odometry_yaw, speed_m_s, turn_rad_s)

    def imu(self, now_s: float, state: TrueState) -> Imu:
        sigma = self._conditions.imu_sigma_rad
        error = self._imu_offset_rad + self._imu_drift_rad_s * now_s
        return Imu(
            now_s,
            wrap(self._rng.gauss(state.yaw + error, sigma)),
            self._rng.gauss(state.turn_rad_s + self._imu_drift_rad_s, sigma),
        )

    def fix(self, now_s: float, state: TrueState, shift: complex) -> Fix:
        sigma_m, pose = self._conditions.gps_sigma_m, state.pose
        antenna = pose.point + pose.facing * complex(*self._conditions.antenna_xy) + shift
        gauss = self._rng.gauss
        return Fix(now_s, gauss(antenna.real, sigma_m), gauss(antenna.imag, sigma_m), sigma_m)


def scan(now_s: float, scanner: Pose, trellises: Lines, shapes: Sequence[Points]) -> Scan:
    """A full circle of beams. `shapes` are the closed outlines of robots and obstacles."""
    starts, spans, _ = trellises.near(scanner.point)
    if shapes:
        starts = np.concatenate([starts, *(shape[:-1] for shape in shapes)])
        spans = np.concatenate([spans, *(shape[1:] - shape[:-1] for shape in shapes)])
    starts, spans = (starts - scanner.point) / scanner.facing, spans / scanner.facing
    ranges_m = ray_ranges_m(_RAYS, starts, spans)
    ranges_m[ranges_m >= SCAN_RANGE_M] = math.inf
    return Scan(now_s, -math.pi, math.tau / _BEAMS, ranges_m)
