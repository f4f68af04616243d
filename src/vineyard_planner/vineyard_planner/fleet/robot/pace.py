"""Whether a robot is slower than its plan allows for, as against unlucky.

It is if nearly all of its recent legs were a little slow, or its last few were all very slow. One
hold-up, however long, is one leg.
"""

import math
from collections import deque

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.delays import Delays

LEGS, _ALARM, _ALL_CLEAR = 8, 7, 3
_SLOW = 0.03
"""With one deviation of the plan's delays on top."""
_STREAK = 3
_VERY_SLOW = 0.5
"""With three deviations on top."""
_SLOW_ROW = 3.5
"""Legs in one row share its slowdown, so that must be this many deviations out to count."""
_CAUTION = 1.15


class Pace:
    def __init__(self, delays: Delays, streak: int = _STREAK) -> None:
        """`streak` is how many very slow legs in a row it takes."""
        self._long_streak = streak
        self.factor = 1.0
        """What to multiply planned driving times by."""
        self._share, self._usual = delays.share, 1 + _SLOW_ROW * delays.row_share
        self._ratios: deque[float] = deque(maxlen=LEGS)
        self._slow = 0
        """A bit for each recent leg."""
        self._streak = 0
        self._alarmed = False

    @property
    def is_calm(self) -> bool:
        return not self._alarmed and self._streak < self._long_streak

    def forget(self) -> None:
        self._slow = self._streak = 0

    def first_alarm(
        self, taken_s: FloatArray, planned_s: FloatArray, edges: IntArray
    ) -> int | None:
        """The first of these legs after which `observe` would no longer leave a calm pace calm."""
        if not planned_s.all():
            return 0
        excess, deviation = taken_s / planned_s - self._usual, self._share / np.sqrt(edges)
        slow = np.flatnonzero(excess > _SLOW + deviation)
        if len(slow) + self._slow.bit_count() < min(_ALARM, self._long_streak):
            return None
        bits, streak, last = self._slow, self._streak, -1
        very_slow = (excess > _VERY_SLOW + 3 * deviation)[slow]
        for leg, very in zip(slow.tolist(), very_slow.tolist(), strict=True):
            bits = (bits << leg - last | 1) & (1 << LEGS) - 1
            streak, last = (streak * (leg == last + 1) + 1) * very, leg
            if bits.bit_count() >= _ALARM or streak >= self._long_streak:
                return int(leg)
        return None

    def observe(self, taken_s: float, planned_s: float, edges: int) -> None:
        if planned_s <= 0 or edges <= 0:
            return
        ratio, deviation = taken_s / planned_s, self._share / math.sqrt(edges)
        excess = ratio - self._usual
        self._ratios.append(ratio)
        self._slow = (self._slow << 1 | (excess > _SLOW + deviation)) & (1 << LEGS) - 1
        self._streak = self._streak + 1 if excess > _VERY_SLOW + 3 * deviation else 0
        self._alarmed = self._slow.bit_count() > (_ALL_CLEAR if self._alarmed else _ALARM - 1)

        found = 1.0
        if self._alarmed:
            middle = sorted(self._ratios)[1:-1]
            found = max(found, sum(middle) / len(middle))
        if self._streak >= self._long_streak:
            found = max(
                found, sorted(list(self._ratios)[-self._long_streak :])[self._long_streak // 2]
            )
        self.factor = 1 + _CAUTION * (found - 1)
