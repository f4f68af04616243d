"""How far from the depot a plan's robots may meet, and so need the radio or scanners."""

from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import BoolArray
from vineyard_planner.model.graph import SIDES, RowEnd
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.site.ground import ground_of

SURE_RANGE_M = 50.0
"""An access point at the depot can be counted on this far."""
_NEAR_M = 5.0
"""Robots at row ends that are closer than this are in each other's way as they turn."""


class Meeting(NamedTuple):
    distance_m: float
    """From the depot."""
    end: RowEnd
    robots: tuple[int, int]


def farthest_meeting(plan: Plan) -> Meeting | None:
    """On a headland. Delays may bring two robots to one place, so the plan's times do not count."""
    if plan.map.layout is None or len(plan.fleet) == 1:
        return None
    ground, driven, meetings = ground_of(plan.map), _row_ends_driven(plan), []
    for side in SIDES:
        ends = ground.ends[side]
        distances_m = np.abs(ends - ground.end(plan.map.depot))
        for row in np.argsort(-distances_m).tolist():
            here = np.flatnonzero(driven[:, side, row]).tolist()
            close = driven[:, side, np.abs(ends - ends[row]) < _NEAR_M].any(axis=1)
            if here and close.sum() > 1:
                close[here[0]] = False
                one, other = sorted((here[0], int(close.argmax())))
                meetings.append(Meeting(float(distances_m[row]), RowEnd(row, side), (one, other)))
                break
    return max(meetings, default=None)


def radio_notes(plan: Plan) -> list[str]:
    meeting = farthest_meeting(plan)
    if meeting is None or meeting.distance_m <= SURE_RANGE_M:
        return []
    distance_m, (row, side), (one, other) = meeting
    return [
        f"robots {one} and {other} may meet on the {('near', 'far')[side]} headland at row {row}, "
        f"{distance_m:.0f} m from the depot. They need scanners, or radio that reaches that far. "
        "With neither they stop there and wait."
    ]


def _row_ends_driven(plan: Plan) -> BoolArray:
    """[robot, side, row]: on any trip and, under a policy, by any of its shortcuts."""
    graph = plan.problem.graph
    driven = np.zeros((len(plan.fleet), 2, graph.rows), dtype=bool)
    for trip in plan.trips:
        if plan.routes[trip.route].is_empty:
            continue
        passed = np.isin(graph.end_stops, plan.timetables[trip.route].stops)
        if plan.policies:
            rows, sides, depths = plan.policies[trip.route].steps[:, :3].T
            passed[sides, rows] = True
            passed[:, rows[depths == graph.lengths[rows]]] = True
            passed = passed.cumsum(axis=1) * passed[:, ::-1].cumsum(axis=1)[:, ::-1] > 0
        driven[trip.robot] |= passed
    return driven
