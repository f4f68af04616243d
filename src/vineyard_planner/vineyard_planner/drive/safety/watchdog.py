"""Tells a pause from a hold-up that the executor must hear of."""

import math

from vineyard_planner.model.orders import Blocked, Report

BLOCKED_S = 20.0
GRIDLOCK_S = 90.0
"""Other robots are given longer than a fault or an obstacle, since they move on by themselves."""
LOCAL_S = 40.0
"""A fault that may belong to the place, such as no GPS, is waited out for this long."""
_HEADWAY_M = 4.0
"""A robot that stays this near to one spot is getting nowhere, however much it moves."""


class Watchdog:
    """Watches over one order."""

    OBSTACLE = "an obstacle is in the way"
    NO_WAY = "there is no way along the headland"
    STOPPED_ROBOT = "a robot that has stopped or fallen silent is in the way"
    UNANSWERED = "waiting to hear from the other robots"

    def __init__(self) -> None:
        self._held_since_s = self._stopped_since_s = self._headway_s = math.inf
        self._local_since_s = math.inf
        self.blocked = False
        self._spot: complex | None = None

    def held_s(self, now_s: float) -> float:
        return max(0.0, now_s - self._held_since_s)

    def watch(
        self, now_s: float, fault: str, hold_up: str, point: complex | None, local: bool
    ) -> list[Report]:
        """A `local` fault that lasts is reported as an obstacle, so that the robot backs out."""
        self._local_since_s = min(self._local_since_s, now_s) if local else math.inf
        self.blocked = hold_up in (self.OBSTACLE, self.NO_WAY, self.STOPPED_ROBOT)
        stopped = fault or self.blocked
        held = hold_up and hold_up != self.UNANSWERED  # No other route would cure that.
        self._held_since_s = min(self._held_since_s, now_s) if held else math.inf
        self._stopped_since_s = min(self._stopped_since_s, now_s) if stopped else math.inf
        self._headway_s = min(self._headway_s, now_s)
        if point is not None and (self._spot is None or abs(point - self._spot) > _HEADWAY_M):
            self._spot, self._headway_s = point, now_s
        if now_s - self._stopped_since_s < BLOCKED_S and now_s - self._headway_s < GRIDLOCK_S:
            return []
        waited_s = BLOCKED_S if now_s - self._stopped_since_s >= BLOCKED_S else GRIDLOCK_S
        self._stopped_since_s = self._headway_s = now_s
        obstacle = not fault or now_s - self._local_since_s > LOCAL_S - 1
        return [Blocked(fault or hold_up or "the robot makes no headway", obstacle, waited_s)]
