"""Tells a pause from a hold-up that the executor must hear of."""

import math

from vineyard_planner.drive.track import Track
from vineyard_planner.model.orders import Blocked, Report

BLOCKED_S = 20.0
GRIDLOCK_S = 90.0
"""Other robots are given longer than a fault or an obstacle, since they move on by themselves."""
_HEADWAY_M = 0.5


class Watchdog:
    """Watches over one order."""

    OBSTACLE = "an obstacle is in the way"
    NO_WAY = "there is no way along the headland"
    UNANSWERED = "waiting to hear from the other robots"

    def __init__(self) -> None:
        self._held_since_s = self._stopped_since_s = self._headway_s = math.inf
        self._least_left_m = math.inf

    def held_s(self, now_s: float) -> float:
        return max(0.0, now_s - self._held_since_s)

    def watch(self, now_s: float, fault: str, hold_up: str, track: Track | None) -> list[Report]:
        stopped = fault or hold_up in (self.OBSTACLE, self.NO_WAY)
        held = hold_up and hold_up != self.UNANSWERED  # No other route would cure that.
        self._held_since_s = min(self._held_since_s, now_s) if held else math.inf
        self._stopped_since_s = min(self._stopped_since_s, now_s) if stopped else math.inf
        self._headway_s = min(self._headway_s, now_s)
        if track is not None and track.left_m < self._least_left_m - _HEADWAY_M:
            self._least_left_m, self._headway_s = track.left_m, now_s
        if now_s - self._stopped_since_s < BLOCKED_S and now_s - self._headway_s < GRIDLOCK_S:
            return []
        self._stopped_since_s = self._headway_s = now_s
        self._least_left_m = math.inf
        return [Blocked(fault or hold_up or "the robot makes no headway", obstacle=not fault)]
