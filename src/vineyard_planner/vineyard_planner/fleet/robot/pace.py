"""Whether a robot is slower than its plan allows for, as against unlucky."""

import math
from collections import deque

from vineyard_planner.model.delays import Delays

_LEGS = 8
_ALARM = 7
"""Of that many legs. One hold-up, however long, is one leg."""
_ALL_CLEAR = 3
_SLOW = 0.03
_SLOW_ROW = 3.5
"""Legs in one row share its slowdown, so that must be far out to count."""
_CAUTION = 1.15


class Pace:
    def __init__(self, delays: Delays) -> None:
        self.factor = 1.0
        """What to multiply planned driving times by."""
        self._share = delays.share
        self._allowed = 1 + _SLOW + _SLOW_ROW * delays.row_share
        self._legs: deque[tuple[float, float]] = deque(maxlen=_LEGS)
        self._slow = 0
        """A bit for each recent leg."""

    def observe(self, taken_s: float, planned_s: float, edges: int) -> None:
        if planned_s <= 0 or edges <= 0:
            return
        slow = taken_s > planned_s * (self._allowed + self._share / math.sqrt(edges))
        self._slow = (self._slow << 1 | slow) & (1 << _LEGS) - 1
        self._legs.append((taken_s, planned_s))
        count = self._slow.bit_count()
        if count >= _ALARM or (self.factor > 1 and count > _ALL_CLEAR):
            usual = sorted(self._legs, key=lambda leg: leg[0] / leg[1])[1:-1]
            ratio = sum(leg[0] for leg in usual) / sum(leg[1] for leg in usual)
            self.factor = 1 + _CAUTION * max(0.0, ratio - 1)
        else:
            self.factor = 1.0
