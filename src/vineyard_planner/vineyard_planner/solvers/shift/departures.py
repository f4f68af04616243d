"""Sets each trip's departure and waits, so that no two robots are planned into one row.

No vine is given up here. A trip that finds a row taken waits for it if its budget allows, is driven
backwards if that helps, and otherwise leaves later.
"""

import heapq
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from vineyard_planner.model.graph import Visit
from vineyard_planner.model.problem import TOLERANCE_S, Problem, Robot
from vineyard_planner.model.route import Route
from vineyard_planner.model.time_map import Booking, TimeMap
from vineyard_planner.model.timetable import holds, timetable
from vineyard_planner.solvers.shift.problem import Roster, ShiftProblem, SolvedTrip

_ROUNDING_S = TOLERANCE_S / 10


class Departure(NamedTuple):
    at_s: float
    standby_s: float
    """How long after the robot is charged."""
    route: Route
    """With the waits that go with this departure."""


def schedule_departures(shift: ShiftProblem, roster: Roster) -> dict[int, Departure]:
    """By slot. The roster must fill every slot up to its last."""

    def delay(departures: dict[int, Departure]) -> tuple[float, float]:
        standby_s = [departures[slot].standby_s for slot in sorted(departures)]
        return sum(standby_s[: shift.robots]), sum(standby_s)

    # First trips that were solved together fit with their own waits, but maybe with no others.
    fresh = _first_come_first_served(shift, roster, keep_first_waits=False)
    if not delay(fresh)[0]:
        return fresh
    return min(fresh, _first_come_first_served(shift, roster, keep_first_waits=True), key=delay)


def _first_come_first_served(
    shift: ShiftProblem, roster: Roster, keep_first_waits: bool
) -> dict[int, Departure]:
    problem, time_map, departures = shift.first, TimeMap(), {}
    charged = [(0.0, slot) for slot in range(shift.robots)]
    while charged:
        charged_s, slot = heapq.heappop(charged)
        robot, trip = shift.robot_in(slot), roster[slot]
        if keep_first_waits and slot < shift.robots:
            ways = [(trip.route, 0.0)]
        else:
            ways = list(_ways_to_drive(problem, robot, trip))
        departure = departures[slot] = min(
            (_earliest(problem, robot, *way, charged_s, time_map) for way in ways),
            key=lambda found: (found.at_s, sum(found.route.waits_s)),
        )
        for visit, enter_s, leave_s in holds(problem, robot, departure.route):
            booking = Booking(departure.at_s + enter_s, departure.at_s + leave_s, slot)
            time_map.book(visit.row, booking)
        if slot + shift.robots in roster:
            parked_s = timetable(problem, robot, departure.route).end_s + robot.reserve_s
            charged_s = departure.at_s + parked_s + shift.recharge_s
            heapq.heappush(charged, (charged_s, slot + shift.robots))
    return departures


def _ways_to_drive(
    problem: Problem, robot: Robot, trip: SolvedTrip
) -> Iterator[tuple[Route, float]]:
    """The route without its waits, and the time that it can spare for new ones."""
    route = replace(trip.route, waits_s=())
    if trip.policy is not None:  # What is left of its budget is its margin for delays.
        yield route, sum(trip.route.waits_s)
        return
    spare_s = max(0.0, robot.deadline_s - timetable(problem, robot, route).end_s)
    yield route, spare_s
    if robot.start == robot.goal:
        back = (Visit(*problem.graph.exit_of(visit), visit.depth) for visit in route.visits[::-1])
        yield replace(route, visits=tuple(back)), spare_s


def _earliest(
    problem: Problem,
    robot: Robot,
    route: Route,
    spare_s: float,
    charged_s: float,
    time_map: TimeMap,
) -> Departure:
    """The first departure from `charged_s` on that adds no more than `spare_s` of waiting.

    A route that comes with waits must have no time to spare.
    """
    spans, depart_s = holds(problem, robot, route), charged_s
    while True:
        added_s, late_s = [], 0.0
        for visit, enter_s, leave_s in spans:
            ready_s, hold_s = depart_s + enter_s + late_s, leave_s - enter_s - _ROUNDING_S
            wait_s = time_map.earliest_entry_s(visit.row, ready_s, hold_s) - ready_s
            added_s.append(wait_s if wait_s > _ROUNDING_S else 0.0)
            late_s += added_s[-1]
        if late_s <= spare_s + _ROUNDING_S:
            break
        depart_s += late_s - spare_s
    if late_s > _ROUNDING_S:
        each = iter(added_s)
        route = replace(route, waits_s=tuple(next(each) if v.depth else 0.0 for v in route.visits))
    return Departure(depart_s, depart_s - charged_s, route)
