"""A GPS receiver among vines: bias, RTK float, outages and latency."""

import cmath
import math
from collections import deque
from collections.abc import Callable

import numpy as np

from vineyard_planner.drive.readings import Fix
from vineyard_planner.model.graph import FAR, NEAR
from vineyard_planner.sim.field.nmea import read_wander
from vineyard_planner.sim.field.true_field import TrueField

_BIAS_PERIODS_S = (60.0, 240.0)
_FLOAT_LASTS_S = (40.0, 120.0)
_FLOAT_RAMP_S = (15.0, 40.0)
_FLOAT_STATED_M = (0.25, 0.3)
_LATE_LASTS_S = (30.0, 90.0)
_LATE_EVERY_S = 30.0
_LEAST_GAP_SHARE = 0.15
_GUESSED_M = 0.1
_HDOP = (0.8, 1.4)


class Episodes:
    """Spells of random length, at random times. Ask with a time that never goes back."""

    def __init__(
        self, every_s: float, length_s: Callable[[], float], rng: np.random.Generator
    ) -> None:
        self._every_s, self._length_s, self._rng = every_s, length_s, rng
        self._begin(rng.uniform(0, every_s))

    def since_s(self, now_s: float) -> float | None:
        """How long the present spell has lasted, if there is one."""
        while now_s >= self._end_s:
            gap = _LEAST_GAP_SHARE + self._rng.exponential(1 - _LEAST_GAP_SHARE)
            self._begin(self._end_s + gap * self._every_s)
        return now_s - self._start_s if now_s >= self._start_s else None

    def _begin(self, start_s: float) -> None:
        self._start_s, self._end_s = start_s, start_s + self._length_s()
        self.draws: list[float] = self._rng.random(3).tolist()
        """Uniform from 0 to 1, and fixed for the spell."""


class Coverage:
    """Where canopy or trees hide the sky. It is the same for every robot."""

    def __init__(self, field: TrueField, rng: np.random.Generator) -> None:
        conditions, self._ground = field.conditions, field.ground
        rows, ends = self._ground.graph.rows, self._ground.ends
        hidden = rng.permutation(rows)[: math.ceil(conditions.rows_without_fix * rows)]
        self.rows_without_fix = frozenset(hidden.tolist())
        self._spot_m = conditions.dead_spot_m
        self._spots_m = rng.uniform(0.25, 0.75, rows) * np.abs(ends[FAR] - ends[NEAR])

    def has_fix(self, point: complex) -> bool:
        place = self._ground.row_at(point) if self.rows_without_fix or self._spot_m else None
        if place is None:
            return True
        along_m = abs(point - self._ground.ends[NEAR, place.row])
        in_spot = abs(along_m - self._spots_m[place.row]) < self._spot_m / 2
        return not in_spot and place.row not in self.rows_without_fix


class Receiver:
    """Spoils the fixes of an ideal receiver. Each robot's errors are its own."""

    def __init__(self, field: TrueField, coverage: Coverage, rng: np.random.Generator) -> None:
        self._conditions = conditions = field.conditions
        self._coverage = coverage
        floats, outages, delays, rng = rng.spawn(4)
        self._floats = Episodes(
            conditions.float_every_s, lambda: floats.uniform(*_FLOAT_LASTS_S), floats
        )
        self._outages = Episodes(conditions.outage_every_s, lambda: conditions.outage_s, outages)
        self._delays = Episodes(_LATE_EVERY_S, lambda: delays.uniform(*_LATE_LASTS_S), delays)
        self._rates: list[float] = (math.tau / rng.uniform(*_BIAS_PERIODS_S, 3)).tolist()
        self._phases: list[float] = rng.uniform(0, math.tau, 4).tolist()
        self._hdop = rng.uniform(*_HDOP)
        self._log = read_wander(conditions.gps_log) if conditions.gps_log else None
        self._log_start_s = rng.uniform(0, 1e4)
        self._pending: deque[tuple[float, Fix]] = deque()

    def measure(self, ideal: Fix, robot: complex) -> None:
        now_s, conditions = ideal.stamp_s, self._conditions
        if self._outages.since_s(now_s) is not None or not self._coverage.has_fix(robot):
            return
        error, sigma_m = self._bias(now_s), ideal.sigma_m
        for more, stated_m in (self._float(now_s), self._recorded(now_s)):
            error, sigma_m = error + more, max(sigma_m, stated_m)
        if conditions.gps_guessed:
            sigma_m = _GUESSED_M * self._hdop
        delay_s = 0.0
        if self._delays.since_s(now_s) is not None:
            delay_s = conditions.fix_delay_s * min(1.0, 0.2 + 1.6 * self._delays.draws[0])
        fix = Fix(
            now_s, ideal.x + error.real, ideal.y + error.imag, sigma_m, conditions.gps_guessed
        )
        self._pending.append((now_s + delay_s, fix))

    def delivered(self, now_s: float) -> list[Fix]:
        """In order, as from a serial line: when a delay ends, the backlog comes at once."""
        fixes = []
        while self._pending and self._pending[0][0] <= now_s + 1e-6:
            fixes.append(self._pending.popleft()[1])
        return fixes

    def _bias(self, now_s: float) -> complex:
        size, swing, drift = (
            math.sin(rate * now_s + phase)
            for rate, phase in zip(self._rates, self._phases[:3], strict=True)
        )
        direction = self._phases[3] + 0.8 * swing + 1.2 * drift
        return cmath.rect(self._conditions.gps_bias_m * (0.8 + 0.2 * size), direction)

    def _float(self, now_s: float) -> tuple[complex, float]:
        since_s = self._floats.since_s(now_s)
        if since_s is None or not self._conditions.float_drift_m:
            return 0j, 0.0
        direction, ramp, stated = self._floats.draws
        share = min(1.0, since_s / float(np.interp(ramp, (0, 1), _FLOAT_RAMP_S)))
        drift_m = self._conditions.float_drift_m * share**2 * (3 - 2 * share)
        stated_m = float(np.interp(stated, (0, 1), _FLOAT_STATED_M))
        return cmath.rect(drift_m, math.tau * direction + 0.01 * since_s), stated_m

    def _recorded(self, now_s: float) -> tuple[complex, float]:
        if self._log is None:
            return 0j, 0.0
        error, sigma_m = self._log.at(self._log_start_s + now_s)
        return error * cmath.rect(1, self._phases[0]), sigma_m
