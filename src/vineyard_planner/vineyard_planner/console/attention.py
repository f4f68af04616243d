"""The list of what needs a person, most urgent first."""

from typing import Any

import numpy as np

from vineyard_planner.console.shown_plan import ShownPlan
from vineyard_planner.console.vine_states import VineState, VineStates

_HELPLESS = ("stuck", "stranded")
"""The states of a robot that cannot get home by itself."""
_MOST_ROWS = 5
_MOST_STOPS = 6


def robots_needing_help(robots: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """From the robots' facts. One that is out of range as planned, or charging, needs nobody."""
    faults, charged = [], []
    for robot in robots:
        number = robot["robot"]
        if fault := _fault(robot):
            kind, what, detail = fault
            item = {"kind": kind, "title": f"Robot {number} {what}", "detail": detail}
            faults.append(item | {key: robot[key] for key in ("robot", "row", "place")})
        elif robot["awaits_send_off"] and robot["state"] != "charging":
            item = {"kind": "send-off", "title": f"Robot {number} waits to be sent off"}
            charged.append(item | {"robot": number, "detail": robot["reason"]})
    return faults + charged


def _fault(robot: dict[str, Any]) -> tuple[str, str, str] | None:
    """Its kind, the end of its title, and the detail."""
    contact, state, reason = robot["contact"], robot["state"], robot["reason"]
    if contact == "released":
        return None
    if contact == "in touch" and state in _HELPLESS:
        return "stuck", f"is {state}", reason
    if robot["fault"] or state in _HELPLESS:
        detail = robot["summary"] + f". Its last word: {state}, {reason}" * bool(reason)
        if contact == "overdue":
            return "overdue", "is overdue", detail
        return "fault", "needs looking at", detail
    if contact == "in touch" and (robot.get("time_left_s") or 0) < 0:
        return "late", "is past its budget, and not home", reason
    return None


def unconfirmed_vines(plan: ShownPlan, vines: VineStates) -> list[dict[str, Any]]:
    """An item for each of the first few rows that have any."""
    graph, stops = plan.map.graph, np.flatnonzero(vines.states == VineState.UNCONFIRMED)
    rows = np.unique(graph.row_of[stops]).tolist()
    items: list[dict[str, Any]] = []
    for row in rows[:_MOST_ROWS]:
        in_row = stops[graph.row_of[stops] == row]
        numbers = graph.index_of[in_row].tolist()
        listed = ", ".join(map(str, numbers))
        if len(numbers) > _MOST_STOPS:
            listed = f"between {numbers[0]} and {numbers[-1]}"
        plural = "s" * (len(numbers) > 1)
        items.append(
            {
                "kind": "unconfirmed",
                "title": f"{len(numbers):,} unconfirmed vine{plural}",
                "detail": f"Check the emitter{plural} by hand, at stop{plural} {listed}",
                "row": row,
                "place": plan.place(plan.layout.vine_xy[in_row[0]]),
            }
        )
    if more := len(rows[_MOST_ROWS:]):
        title = f"Unconfirmed vines in {more:,} more row{'s' * (more > 1)}"
        items.append({"kind": "unconfirmed", "title": title, "detail": "The record lists them"})
    return items
