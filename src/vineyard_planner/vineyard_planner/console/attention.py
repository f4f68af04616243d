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
        item = {key: robot[key] for key in ("robot", "row", "place")}
        name, helpless = f"Robot {robot['robot']}", robot["state"] in _HELPLESS
        if robot["contact"] == "released":
            continue
        if helpless and robot["contact"] == "in touch":
            title = f"{name} is {robot['state']}"
            faults.append(item | {"kind": "stuck", "title": title, "detail": robot["reason"]})
        elif robot["fault"] or helpless:
            overdue = robot["contact"] == "overdue"
            title = f"{name} is overdue" if overdue else f"{name} needs looking at"
            last_word = [f"It was {robot['state']}: {robot['reason']}"] * helpless
            detail = " ".join([robot["summary"], *last_word])
            kind = "overdue" if overdue else "fault"
            faults.append(item | {"kind": kind, "title": title, "detail": detail})
        elif robot["awaits_send_off"] and robot["state"] != "charging":
            waiting = {"kind": "send-off", "title": f"{name} waits to be sent off"}
            charged.append(waiting | {"robot": robot["robot"], "detail": robot["reason"]})
    return faults + charged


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
