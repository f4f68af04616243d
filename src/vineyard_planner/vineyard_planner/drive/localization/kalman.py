"""The extended Kalman filter that ties dead reckoning to GPS and to the rows.

The position is on the map as the vines define it. GPS reads that position plus the map's own error
and the receiver's bias. Rows show the sum across the aisle, and their ends show it along.
"""

import cmath
import math

import numpy as np
from numpy.typing import ArrayLike

from vineyard_planner.drive.localization.dead_reckoning import Reckoned
from vineyard_planner.drive.perception.comb import USUAL_FOLIAGE_M
from vineyard_planner.drive.perception.trellis_fit import TrellisFit
from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.site.geometry import Pose, wrap

# Where each quantity is in the state. A vector takes two places, east and north.
POSITION = 0
OFFSET = 2
"""The angle from dead reckoning's frame to the map's."""
GRIP = 3
"""The share of the wheels' travel that the robot really makes."""
DRIFT = 4
"""Of the IMU's yaw, for each second on the move."""
CREEP = 5
"""Sideways, for each metre rolled, beyond what the lean explains."""
BIAS = 7
MAP_ERROR = 9
FOLIAGE = 11
SLIDE = 12
"""The creep for each unit of lean."""
TURN_SLIDE = 13
"""How far a turn on the spot slides the robot downhill, for each radian and unit of lean."""
SCAN_SCALE = 14
"""The share by which displacements measured between scans are too long."""
KEYFRAME = 15
"""A clone of the position when a scan was taken, to measure a displacement from."""
_SIZE = 17

_FIRM_GRIP = 0.75
_LEAST_GRIP = 0.1
_BIAS_S = 90.0
"""The correlation time of the receiver's bias."""
# Variances that grow with each metre driven, radian turned or second on the move.
_ALONG_M2_PER_M = 0.03**2
_ACROSS_M2_PER_M = 0.017**2
_SKID_M2_PER_RAD = 0.04**2
_SKID_AT_LEAN = 0.35**2
_SLIP_M2_PER_M = 0.3**2
_CRAB_M2_PER_M = 0.2**2
_GRIP_PER_M = 0.002**2
_YAW_RAD2_PER_RAD = 0.008**2
_WHEELS_YAW_RAD2_PER_RAD = 0.12**2
_YAW_RAD2_PER_S = 0.002**2
_BEND_RAD2_PER_M = 0.004**2
"""Real rows bend where the map has them straight."""
_CREEP_PER_M = 0.001**2
_CREEP_PER_M_AT_LEAN = 0.01**2
_CREEP_BY_ROWS_PER_M = 0.004**2
_MAP_ERROR_M2_PER_M = 0.02**2
_FOLIAGE_M2_PER_M = 0.0015**2
_SCAN_SCALE_PER_M = 0.00015**2
_FOLIAGE_SHARE = 0.15
"""One aisle's width also shows how its trellises stand and lean. An aisle with vines on one side
needs the block's mean depth of foliage, so that is learnt slowly."""
_ROW_FIT = [POSITION, POSITION + 1, OFFSET, FOLIAGE]


class Kalman:
    def __init__(
        self, place: complex, sigma_m: float, offset_rad: float, sigma_rad: float, then: Reckoned
    ) -> None:
        self.reckoned = then
        self.by_rows = False
        """Until rows have been seen, the map and the receiver are taken at their word."""
        self.yaw_from_wheels = False
        self.bias_sigma_m = 0.0
        self._state = np.zeros(_SIZE)
        self._state[[0, 1, OFFSET, GRIP]] = place.real, place.imag, offset_rad, 1.0
        self._state[[FOLIAGE, SLIDE, TURN_SLIDE]] = USUAL_FOLIAGE_M, 0.1, 0.25
        sigmas = np.zeros(_SIZE)
        sigmas[[0, 1, OFFSET, GRIP, DRIFT]] = sigma_m, sigma_m, sigma_rad, 0.03, 0.002
        sigmas[[FOLIAGE, SLIDE, TURN_SLIDE, SCAN_SCALE]] = 0.15, 0.12, 0.5, 0.003
        self._covariance = np.diag(sigmas**2)

    def scalar(self, index: int) -> float:
        return self._state.item(index)

    def vector(self, index: int) -> complex:
        return complex(self._state.item(index), self._state.item(index + 1))

    def sigma(self, index: int, direction: complex | None = None) -> float:
        """Of a scalar, or of a vector in one direction."""
        if direction is None:
            return math.sqrt(max(self._covariance.item(index, index), 0.0))
        return math.sqrt(
            variance(self._covariance[index : index + 2, index : index + 2], direction)
        )

    @property
    def pose(self) -> Pose:
        x, y, offset_rad = self._state[:3].tolist()
        return Pose(x, y, wrap(self.reckoned.yaw + offset_rad))

    @property
    def pose_covariance(self) -> FloatArray:
        return self._covariance[:3, :3].copy()

    @property
    def turn(self) -> complex:
        """From dead reckoning's frame to the map's."""
        return cmath.rect(1.0, self.scalar(OFFSET))

    @property
    def creep(self) -> complex:
        """How far the robot slides downhill, for each metre that it rolls."""
        return self.vector(CREEP) + self.scalar(SLIDE) * self.turn * self.reckoned.downhill

    @property
    def turn_slide(self) -> complex:
        """How far the robot slides downhill, for each radian that it turns."""
        return max(self.scalar(TURN_SLIDE), 0.0) * self.turn * self.reckoned.downhill

    def predict(self, now: Reckoned) -> None:
        was, self.reckoned = self.reckoned, now
        self._wander(max(0.0, now.stamp_s - was.stamp_s))
        moving_s = now.moving_s - was.moving_s
        rolled = self.turn * (now.point - was.point)
        if not moving_s and not rolled:
            return
        rolled_m, grip, ahead = abs(rolled), self.scalar(GRIP), self.turn * now.facing
        aside = ellipse(ahead, 0.0, rolled_m)
        self._state[:2] += np.array(pair(grip * rolled)) + aside @ pair(self.creep)
        turned_rad, slipped_m = now.turned_rad - was.turned_rad, now.slipped_m - was.slipped_m
        # Skidding tyres hardly resist gravity. While they roll, they skid much less.
        sliding = self.turn * now.downhill * max(0.0, turned_rad - rolled_m / 4)
        self._state[:2] += pair(self.scalar(TURN_SLIDE) * sliding)
        self._state[OFFSET] -= self.scalar(DRIFT) * moving_s
        jacobian = np.eye(_SIZE)
        jacobian[:2, OFFSET], jacobian[:2, GRIP] = pair(1j * grip * rolled), pair(rolled)
        jacobian[:2, CREEP : CREEP + 2] = aside
        jacobian[:2, SLIDE] = aside @ pair(self.turn * now.downhill)
        jacobian[:2, TURN_SLIDE] = pair(sliding)
        jacobian[OFFSET, DRIFT] = -moving_s
        self._covariance = covariance = jacobian @ self._covariance @ jacobian.T

        skid_m2 = (_SKID_M2_PER_RAD + _SKID_AT_LEAN * abs(now.downhill) ** 2) * turned_rad
        across_m2 = _ACROSS_M2_PER_M * rolled_m + skid_m2 + _CRAB_M2_PER_M * slipped_m
        if grip < _FIRM_GRIP:  # It may come back at any moment.
            slipped_m = max(slipped_m, rolled_m / 2)
        along_m2 = _ALONG_M2_PER_M * rolled_m + skid_m2 + _SLIP_M2_PER_M * slipped_m
        covariance[:2, :2] += ellipse(ahead, along_m2, across_m2)
        noise = np.zeros(_SIZE)
        noise[OFFSET] = _YAW_RAD2_PER_RAD * turned_rad + _YAW_RAD2_PER_S * moving_s
        noise[OFFSET] += self.yaw_from_wheels * _WHEELS_YAW_RAD2_PER_RAD * turned_rad
        noise[OFFSET] += self.by_rows * _BEND_RAD2_PER_M * rolled_m
        noise[GRIP] = _GRIP_PER_M * rolled_m + _SLIP_M2_PER_M * slipped_m
        creep = _CREEP_PER_M + _CREEP_PER_M_AT_LEAN * abs(now.lean) ** 2
        if self.by_rows and not now.lean:  # The IMU tells nothing of the slope.
            creep = _CREEP_BY_ROWS_PER_M
        noise[CREEP : CREEP + 2] = creep * rolled_m
        noise[SCAN_SCALE] = _SCAN_SCALE_PER_M * rolled_m
        noise[MAP_ERROR : MAP_ERROR + 2] = self.by_rows * _MAP_ERROR_M2_PER_M * rolled_m
        noise[FOLIAGE] = _FOLIAGE_M2_PER_M * rolled_m
        covariance.flat[:: _SIZE + 1] += noise

    def expect_fix(self, then: Reckoned, antenna: complex) -> tuple[complex, FloatArray]:
        """What a fix taken `then` should have read, and the Jacobian of that."""
        since = self.turn * (self.reckoned.point - then.point)
        arm = self.turn * then.facing * antenna - self.scalar(GRIP) * since
        jacobian = picks(POSITION) + picks(BIAS) + picks(MAP_ERROR)
        jacobian[:, OFFSET], jacobian[:, GRIP] = pair(1j * arm), pair(-since)
        return self.vector(POSITION) + arm + self.gps_offset, jacobian

    @property
    def gps_offset(self) -> complex:
        return self.vector(BIAS) + self.vector(MAP_ERROR)

    def spread(self, jacobian: FloatArray) -> FloatArray:
        """The covariance of what is expected of a measurement."""
        return jacobian @ self._covariance @ jacobian.T

    def correct(self, jacobian: FloatArray, error: ArrayLike, sigma: float) -> None:
        shared = self._covariance @ jacobian.T
        gain = shared @ np.linalg.inv(jacobian @ shared + sigma**2 * np.eye(len(jacobian)))
        self._apply(gain @ np.asarray(error), gain @ shared.T)

    def correct_scalar(self, index: int, error: float, sigma: float) -> None:
        self.correct(np.eye(1, _SIZE, index), [error], sigma)

    def correct_along(self, direction: complex, error_m: float, sigma_m: float) -> None:
        """The position is measured in one direction."""
        self.correct(np.array([pair(direction)]) @ picks(POSITION), [error_m], sigma_m)

    def correct_by_rows(self, fit: TrellisFit, novelty: float) -> None:
        """`novelty` is below 1 as far as earlier scans showed the same vines."""
        fit = fit.saying_less_of_foliage(_FOLIAGE_SHARE)
        shared, information = self._covariance[:, _ROW_FIT], novelty * fit.information
        gain = shared @ np.linalg.inv(np.eye(4) + information @ shared[_ROW_FIT])
        self._apply(gain @ (novelty * fit.gradient), gain @ information @ shared.T)

    def widen(self, *parts: tuple[int, complex | float]) -> None:
        """Admit one unknown error, of about this size in each of these quantities at once."""
        direction = np.zeros(_SIZE)
        for index, size in parts:
            if isinstance(size, complex):
                direction[index : index + 2] += pair(size)
            else:
                direction[index] += size
        self._covariance += np.outer(direction, direction)

    def widen_gps(self, index: int, sigma_m: float) -> None:
        """The receiver's bias or the map's error may have misled the position by this much."""
        for direction in (complex(sigma_m), 1j * sigma_m):
            self.widen((POSITION, direction), (KEYFRAME, direction), (index, -direction))

    def reset_bias(self) -> None:
        """The receiver has a new solution, whose error owes nothing to the last one's."""
        self._state[BIAS : BIAS + 2] = 0.0
        self._covariance[BIAS : BIAS + 2] = self._covariance[:, BIAS : BIAS + 2] = 0.0
        self.widen((BIAS, complex(self.bias_sigma_m)))
        self.widen((BIAS, 1j * self.bias_sigma_m))

    def shift(self, by: complex) -> None:
        """The robot is elsewhere on the map, though nothing that it measured has changed."""
        for index, sign in ((POSITION, 1), (KEYFRAME, 1), (MAP_ERROR, -1)):
            self._state[index : index + 2] += pair(sign * by)

    def take_keyframe(self) -> None:
        self._state[KEYFRAME:] = self._state[:2]
        self._covariance[KEYFRAME:] = self._covariance[:2]
        self._covariance[:, KEYFRAME:] = self._covariance[:, :2]

    def _wander(self, step_s: float) -> None:
        """The bias is a first-order Gauss-Markov process."""
        if self.bias_sigma_m:
            kept, bias = math.exp(-step_s / _BIAS_S), slice(BIAS, BIAS + 2)
            self._state[bias] *= kept
            self._covariance[bias] *= kept
            self._covariance[:, bias] *= kept
            fresh_m2 = self.bias_sigma_m**2 * (1 - kept**2)
            self._covariance[BIAS, BIAS] += fresh_m2
            self._covariance[BIAS + 1, BIAS + 1] += fresh_m2

    def _apply(self, change: FloatArray, learnt: FloatArray) -> None:
        self._state += change
        self._state[GRIP] = max(self.scalar(GRIP), _LEAST_GRIP)
        self._state[FOLIAGE] = min(max(self.scalar(FOLIAGE), 0.0), 0.6)
        covariance = self._covariance - learnt
        self._covariance = (covariance + covariance.T) / 2


def picks(index: int) -> FloatArray:
    """The Jacobian of one vector of the state."""
    return np.eye(2, _SIZE, index)


def pair(vector: complex) -> tuple[float, float]:
    return vector.real, vector.imag


def variance(covariance: FloatArray, direction: complex) -> float:
    (xx, xy), (_, yy) = covariance.tolist()
    x, y = pair(direction)
    return max(xx * x * x + 2 * xy * x * y + yy * y * y, 0.0)


def ellipse(direction: complex, along: float, across: float) -> FloatArray:
    x, y = pair(direction)
    skew = (along - across) * x * y
    return np.array(
        [[along * x * x + across * y * y, skew], [skew, along * y * y + across * x * x]]
    )
