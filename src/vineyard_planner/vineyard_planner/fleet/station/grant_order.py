"""The order of the grants: the plan's time map, moved as the robots run early or late.

A row goes to the visit whose middle is expected first, which is the order with the least waiting.
A robot at the row keeps the time of its arrival, and one that has not come cannot be expected
before now. So the order is total, and nobody waits at a free row for more than half of its own
visit. Under policies the start of a visit counts instead: first come, first served.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

from vineyard_planner.fleet.messages import RobotState
from vineyard_planner.fleet.shares import time_map_of
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.problem import TOLERANCE_S


class Heard(NamedTuple):
    state: RobotState
    at_s: float


class Turn(NamedTuple):
    robot: int
    """The first of those that ask."""
    from_s: float
    """It may have the row from then on, unless a robot that is booked before it comes."""
    likely_s: float
    """When it will have the row, if that robot does come."""


class GrantOrder:
    def __init__(self, plan: Plan, edition: int, stale_s: float) -> None:
        self._time_map = time_map_of(plan)
        self._revision, self._stale_s = edition, stale_s
        self._middle = 0.0 if plan.policies else 0.5

    def next_turn(
        self, row: int, askers: Iterable[int], heard: dict[int, Heard], now_s: float
    ) -> Turn:
        place_s, first = min([(self._place_s(heard[robot]), robot) for robot in askers])
        from_s = likely_s = now_s
        for enter_s, leave_s, robot in self._time_map.bookings(row):
            if robot == first or robot not in heard:
                continue
            state, at_s = heard[robot]
            if state.row == row or enter_s < state.booked_from_s - TOLERANCE_S:
                continue
            if state.edition != self._revision or state.stuck or now_s - at_s >= self._stale_s:
                continue
            expected_s = max(now_s, at_s + state.booked_in_s + enter_s - state.booked_from_s)
            last_chance_s = place_s - self._middle * (leave_s - enter_s)
            if expected_s < last_chance_s - TOLERANCE_S:
                from_s = max(from_s, min(last_chance_s, at_s + self._stale_s))
                likely_s = max(likely_s, expected_s + leave_s - enter_s)
        return Turn(first, from_s, likely_s)

    def _place_s(self, heard: Heard) -> float:
        place_s = heard.at_s + heard.state.enter_in_s + self._middle * heard.state.hold_s
        return place_s if math.isfinite(place_s) else heard.at_s
