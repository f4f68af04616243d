"""The order of the grants: the plan's bookings, moved as the robots run early or late.

A row goes to the visit whose middle is expected first, which is the order with the least waiting.
A robot at the row keeps the time of its arrival, and one that has not come cannot be expected
before now. So the order is total, and nobody waits at a free row for more than half of its own
visit. Under policies the start of a visit counts instead: first come, first served.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

from vineyard_planner.fleet.station.roster import FleetRoster, Heard
from vineyard_planner.model.problem import TOLERANCE_S


class Turn(NamedTuple):
    robot: int
    """The first of those that ask."""
    from_s: float
    """It may have the row from then on, unless a robot that is booked before it comes."""
    likely_s: float
    """When it will have the row, if that robot does come."""


def next_turn(roster: FleetRoster, row: int, askers: Iterable[int], now_s: float) -> Turn:
    heard, stale_s = roster.heard, roster.timing.stale_s
    middle = 0.0 if roster.latest.plan.policies else 0.5
    place_s, first = min([(_place_s(heard[robot], middle), robot) for robot in askers])
    from_s = likely_s = now_s
    for robot in roster.users.get(row, ()):
        if robot == first or not roster.is_in_touch(robot, now_s):
            continue
        state, at_s = heard[robot]
        if state.row == row or state.stuck or state.charging or not roster.follows(state):
            continue
        for enter_s, leave_s in roster.row_use(robot).visits_s.get(row, ()):
            if enter_s < state.booked_from_s - TOLERANCE_S:
                continue
            expected_s = max(now_s, at_s + state.booked_in_s + enter_s - state.booked_from_s)
            last_chance_s = place_s - middle * (leave_s - enter_s)
            if expected_s < last_chance_s - TOLERANCE_S:
                from_s = max(from_s, min(last_chance_s, at_s + stale_s))
                likely_s = max(likely_s, expected_s + leave_s - enter_s)
    return Turn(first, from_s, likely_s)


def _place_s(heard: Heard, middle: float) -> float:
    place_s = heard.at_s + heard.state.enter_in_s + middle * heard.state.hold_s
    return place_s if math.isfinite(place_s) else heard.at_s
