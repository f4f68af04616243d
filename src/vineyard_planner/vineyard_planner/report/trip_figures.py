"""The figures of each trip, as planned and as driven, for the report's tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from vineyard_planner.model.plan import Plan
from vineyard_planner.model.problem import TOLERANCE_S
from vineyard_planner.model.timetable import Timetable
from vineyard_planner.report.colours import robot_colour


def planned_trips(plan: Plan, robot: int) -> dict[int, Timetable]:
    """By the trip's number."""
    return {trip.number: plan.timetables[trip.route] for trip in plan.trips_of(robot)}


def driven_trips(plan: Plan, driven: Sequence[Timetable], robot: int) -> dict[int, Timetable]:
    """Likewise. `driven` is in the order of the plan's routes, and may be shorter or longer."""
    tables = enumerate(driven[robot :: len(plan.fleet)])
    return {number: table for number, table in tables if table is not None and len(table.stops)}


def trip_lines(plan: Plan, driven: Sequence[Timetable] | None) -> list[dict[str, Any]]:
    """A line for each trip that was planned or driven. A replan may have added or dropped some."""
    lines = []
    for robot in range(len(plan.fleet)):
        planned, ran = planned_trips(plan, robot), driven_trips(plan, driven or (), robot)
        for number in sorted({*planned, *ran}):
            route = min(number, plan.trip_count - 1) * len(plan.fleet) + robot
            visits = plan.routes[route].visits if number in planned else ()
            passes = sum(map(plan.problem.graph.is_pass, visits))
            lines.append(
                {
                    "robot": robot,
                    "number": number,
                    "colour": robot_colour(robot),
                    "budget_s": plan.problem.robots[route].budget_s,
                    "passes": passes,
                    "dips": sum(visit.depth > 0 for visit in visits) - passes,
                    "forecast": plan.forecasts[route] if plan.forecasts and visits else None,
                    "planned": _outcome(plan, route, planned.get(number), plan.departures_s[route]),
                    "driven": _outcome(plan, route, ran.get(number), None if number else 0.0),
                }
            )
    return lines


def shift_totals(plan: Plan) -> list[dict[str, Any]]:
    """What the shift would give if it ended after each trip, and what that trip's hours add."""
    totals, reward, end_s = [], 0.0, 0.0
    for number in sorted({trip.number for trip in plan.trips}):
        trips = [trip for trip in plan.trips if trip.number == number]
        added = sum(trip.reward for trip in trips)
        more_s = max(0.0, max(trip.home_s for trip in trips) - end_s)
        reward, end_s = reward + added, end_s + more_s
        an_hour = added / more_s * 3600 if more_s else None
        totals.append({"number": number, "end_s": end_s, "reward": reward, "an_hour": an_hour})
    return totals


def _outcome(
    plan: Plan, route: int, table: Timetable | None, depart_s: float | None
) -> dict[str, Any] | None:
    """The budget runs from `depart_s`. With None, it runs from the trip's first line."""
    if table is None:
        return None
    robot = plan.problem.robots[route]
    if depart_s is None:
        depart_s = max(0.0, float(table.arrive_s[0]) - robot.ready_s)
    in_time = table.depart_s - depart_s <= max(robot.budget_s, robot.ready_s) + TOLERANCE_S
    stops = table.stops[table.serviced & in_time]
    adjusted = stops[plan.problem.reward[stops] > 0]
    closed, doubtful = int(plan.map.too_wet[adjusted].sum()), plan.map.doubtful
    home = table.stops[-1] == plan.problem.graph.end_stop(robot.goal)
    return {
        "reward": float(plan.problem.reward[stops].sum()),
        "vines": len(adjusted),
        "opened": len(adjusted) - closed,
        "closed": closed,
        "doubtful": 0 if doubtful is None else int(doubtful[adjusted].sum()),
        "samples": int(np.isin(stops, plan.probe_sites).sum()),
        "depart_s": depart_s,
        "end_s": table.end_s,
        "fault": "not home" if not home else "" if in_time[-1] else "late",
    }
