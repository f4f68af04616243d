"""How long the battery will last, from how fast it has been draining."""

import math
from collections import deque

_STEP = 0.01
_LEAST_STEPS = 3
"""A gauge may move in whole percent, so a rate needs a few of them."""
_KEPT = 0.05
"""What a robot whose budget is cut still has when it is home."""


class Battery:
    def __init__(self) -> None:
        self._marks: deque[tuple[float, float]] = deque(maxlen=10)
        """When the charge fell by each of the last steps, and to what."""
        self._top = -math.inf

    def budget_s(self, fraction: float, elapsed_s: float, planned_s: float) -> float | None:
        """The planned budget, or less if the battery would not last it. None for no news."""
        if not 0 <= fraction <= 1:
            return None
        last = self._marks[-1][1] if self._marks else self._top
        if self._top < 0 or fraction > last + 2 * _LEAST_STEPS * _STEP:
            self._marks.clear()
            self._top = fraction
            return 0.0 if fraction <= _KEPT else planned_s
        if fraction > last - 0.99 * _STEP:
            return None
        self._marks.append((elapsed_s, fraction))
        first_s, first = self._marks[0]
        if first - fraction < 0.99 * _LEAST_STEPS * _STEP or elapsed_s <= first_s:
            return None
        lasts_s = (elapsed_s - first_s) / (first - fraction)
        if elapsed_s + fraction * lasts_s >= 0.99 * planned_s:
            return planned_s
        return max(0.0, elapsed_s + (fraction - _KEPT) * lasts_s)
