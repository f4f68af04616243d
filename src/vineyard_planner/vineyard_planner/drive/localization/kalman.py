"""The Kalman filter that ties dead reckoning to GPS.

Dead reckoning has a frame of its own. One complex number, the gain, turns and scales its
displacements into the map's: its angle is the IMU's offset from east, and its size is the share
of the wheels' travel that the robot really makes. The antenna's position is linear in the gain,
so the filter converges from any offset, even half a turn.
"""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.site.geometry import unit, wrap

_DRIFT_SIGMA_RAD_S = 0.003
_SETTLED_RAD = 0.3
_FIRM_GAIN = 0.75
_GRIP_SIGMA = 0.08
_LEAST_GAIN = 0.1
_SLIP_SIGMAS = 3.0
_JUMP_M = 0.3
_JUMP_SIGMAS = 4.0
# Variances that grow with each metre driven, radian turned or second on the move.
_ALONG_M2_PER_M = 0.03**2
_ACROSS_M2_PER_M = 0.015**2
_SKID_M2_PER_RAD = 0.04**2
_SLIP_M2_PER_M = 0.3**2
_CRAB_M2_PER_M = 0.2**2
_SCALE_PER_M = 0.01**2
_YAW_RAD2_PER_RAD = 0.008**2
_YAW_RAD2_PER_S = 0.002**2


class Kalman:
    """The state is the antenna's position, the gain, and the IMU's drift while on the move."""

    def __init__(self, antenna: complex, sigma_m: float) -> None:
        self.antenna = antenna
        self.gain = 0j
        self._drift_rad_s = 0.0
        self._covariance = np.diag([sigma_m**2, sigma_m**2, 4.0, 4.0, _DRIFT_SIGMA_RAD_S**2])
        self.yaw_sigma_rad = math.inf
        self._settled = False

    @property
    def most_grip(self) -> float:
        """The greatest share of the wheels' travel that the robot is likely to be making."""
        sigma = math.sqrt(_variance(self._covariance[2:4, 2:4], unit(self.gain)))
        return min(1.0, abs(self.gain) + 1.5 * sigma)

    def fuse(
        self,
        fix: complex,
        sigma_m: float,
        moved: complex,
        swung: complex,
        turned_rad: float,
        slipped_m: float,
        moving_s: float,
    ) -> bool:
        """Take in a fix, unless it is a jump. The rest is dead reckoning since the last one taken:
        how the robot's centre has moved, and how the antenna has swung round it."""
        settled = self._settled
        step = moved + swung / (abs(self.gain) if settled else 1.0)  # The swing does not slip.
        drift = cmath.rect(1.0, -self._drift_rad_s * moving_s / 2)
        antenna, gain = self.antenna + self.gain * drift * step, self.gain * drift**2
        along = unit(gain * moved)
        covariance = self._spread(step, along, abs(moved), turned_rad, moving_s)
        slipped_m *= settled  # Until then, the gain's own doubt covers any slip.
        crab_m2 = slipped_m * _CRAB_M2_PER_M
        if settled and abs(gain) < _FIRM_GAIN:  # The grip may come back at any moment.
            slipped_m = max(slipped_m, abs(moved) / 2)
        covariance[:2, :2] += _ellipse(along, slipped_m * _SLIP_M2_PER_M, crab_m2)
        covariance[2:4, 2:4] += slipped_m * _ellipse(unit(gain), _SLIP_M2_PER_M, 0.0)

        # Slip explains an error along the way, up to the whole distance. Nothing explains more.
        error = (fix - antenna) / along
        along_m2 = _variance(covariance[:2, :2], along) + sigma_m**2
        across_m2 = _variance(covariance[:2, :2], 1j * along) + sigma_m**2
        slip_m = abs(moved) * (abs(gain) if error.real < 0 else max(0.0, 1 - abs(gain)))
        if _is_jump(abs(error.real) - slip_m, along_m2) or _is_jump(abs(error.imag), across_m2):
            return False
        if error.real**2 > _SLIP_SIGMAS**2 * along_m2 and abs(moved) > 0.2:
            slip = np.array([*_pair(along), *_pair(unit(gain) / max(abs(moved), 0.5)), 0.0])
            covariance += error.real**2 * np.outer(slip, slip)

        self.antenna, self.gain, self._covariance = antenna, gain, covariance
        self._correct(np.eye(2, 5), _pair(fix - antenna), sigma_m)
        if not settled and self._yaw_sigma_rad() < _SETTLED_RAD:
            self._settled = True
            self._expect_grip()
        if settled:
            self._keep_yaw(gain)
        self.yaw_sigma_rad = self._yaw_sigma_rad()
        return True

    def expect_offset(self, offset_rad: float, sigma_rad: float) -> None:
        """Take in what else is known of the gain's angle, unless the fixes contradict it."""
        error = wrap(offset_rad - cmath.phase(self.gain))
        if math.isfinite(sigma_rad) and abs(error) < _JUMP_SIGMAS * self.yaw_sigma_rad:
            picks = np.array([[0.0, 0.0, *_pair(1j * unit(self.gain) / abs(self.gain)), 0.0]])
            self._correct(picks, [error], sigma_rad)
            self.yaw_sigma_rad = self._yaw_sigma_rad()

    def _correct(self, picks: FloatArray, error: Sequence[float], sigma: float) -> None:
        """The Kalman update, for a measurement of `picks` times the state."""
        shared = self._covariance @ picks.T
        weights = shared @ np.linalg.inv(picks @ shared + sigma**2 * np.eye(len(error)))
        east, north, real, imag, drift_rad_s = (weights @ error).tolist()
        self.antenna += complex(east, north)
        self.gain += complex(real, imag)
        self._drift_rad_s += drift_rad_s
        covariance = self._covariance - weights @ shared.T
        self._covariance = (covariance + covariance.T) / 2

    def _keep_yaw(self, before: complex) -> None:
        """Redo the gain's correction as a turn and a stretch, so that slip leaves the yaw alone."""
        change = self.gain / before
        stretch = max(change.real, _LEAST_GAIN / abs(before))
        self.gain = before * cmath.rect(stretch, change.imag)
        turn = cmath.rect(1.0, change.imag)
        jacobian = np.eye(5)
        jacobian[2:4, 2:4] = _product(turn) @ _ellipse(unit(before), 1.0, stretch)
        self._covariance = jacobian @ self._covariance @ jacobian.T

    def _expect_grip(self) -> None:
        """Once the gain's angle is roughly known, its size is about 1 unless seen otherwise."""
        if self.most_grip > _FIRM_GAIN:
            picks = np.array([[0.0, 0.0, *_pair(unit(self.gain)), 0.0]])
            self._correct(picks, [1 - abs(self.gain)], _GRIP_SIGMA)

    def _yaw_sigma_rad(self) -> float:
        turning = _variance(self._covariance[2:4, 2:4], 1j * unit(self.gain))
        return math.sqrt(turning) / min(max(abs(self.gain), 1e-9), 1.0)

    def _spread(
        self, step: complex, along: complex, moved_m: float, turned_rad: float, moving_s: float
    ) -> FloatArray:
        """The covariance after a stretch of dead reckoning."""
        jacobian = np.eye(5)
        jacobian[:2, 2:4] = _product(step)
        jacobian[:2, 4] = _pair(-0.5j * self.gain * step * moving_s)
        jacobian[2:4, 4] = _pair(-1j * self.gain * moving_s)
        covariance = jacobian @ self._covariance @ jacobian.T
        skid_m2 = _SKID_M2_PER_RAD * turned_rad
        covariance[:2, :2] += _ellipse(
            along, _ALONG_M2_PER_M * moved_m + skid_m2, _ACROSS_M2_PER_M * moved_m + skid_m2
        )
        yaw_rad2 = _YAW_RAD2_PER_RAD * turned_rad + _YAW_RAD2_PER_S * moving_s
        covariance[2:4, 2:4] += _ellipse(
            unit(self.gain), _SCALE_PER_M * moved_m, yaw_rad2 * abs(self.gain) ** 2
        )
        return covariance


def _is_jump(error_m: float, variance_m2: float) -> bool:
    return error_m > _JUMP_M + _JUMP_SIGMAS * math.sqrt(variance_m2)


def _pair(vector: complex) -> tuple[float, float]:
    return vector.real, vector.imag


def _product(factor: complex) -> FloatArray:
    """Multiplying by `factor`, as a matrix."""
    return np.array([[factor.real, -factor.imag], [factor.imag, factor.real]])


def _variance(covariance: FloatArray, direction: complex) -> float:
    (xx, xy), (_, yy) = covariance.tolist()
    x, y = _pair(direction)
    return xx * x * x + 2 * xy * x * y + yy * y * y


def _ellipse(direction: complex, along: float, across: float) -> FloatArray:
    x, y = _pair(direction)
    skew = (along - across) * x * y
    return np.array(
        [[along * x * x + across * y * y, skew], [skew, along * y * y + across * x * x]]
    )
