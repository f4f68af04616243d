"""How far from the depot a plan's robots need the radio, unless they have scanners."""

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
            near = np.abs(ends - ends[row]) < _NEAR_M
            close = np.flatnonzero(driven[:, side, near].any(axis=1)).tolist()
            if here and len(close) > 1:
                close.remove(here[0])
                one, other = sorted((here[0], close[0]))
                meetings.append(Meeting(float(distances_m[row]), RowEnd(row, side), (one, other)))
                break
    return max(meetings, default=None)


def radio_needed_m(plan: Plan) -> float | None:
    """By a fleet without scanners: the distance from the depot of the farthest row end driven.

    Shortcuts and replans may bring robots together anywhere, so one that hears too few of the
    others leaves no row end, whether or not the plan has them meet there.
    """
    if plan.map.layout is None or len(plan.fleet) == 1:
        return None
    ground = ground_of(plan.map)
    distances_m = np.abs(ground.ends - ground.end(plan.map.depot))
    return float(distances_m[_row_ends_driven(plan).any(axis=0)].max(initial=0.0))


def radio_notes(plan: Plan) -> list[str]:
    needed_m = radio_needed_m(plan)
    if needed_m is None or needed_m <= SURE_RANGE_M:
        return []
    note = (
        f"this plan uses a headland {needed_m:.0f} m from the depot. The robots need scanners, or "
        "radio that reaches that far: with neither, they stop at the row ends and wait."
    )
    meeting = farthest_meeting(plan)
    if meeting is not None and meeting.distance_m > SURE_RANGE_M:
        _, (row, side), (one, other) = meeting
        headland = ("near", "far")[side]
        note += f" Robots {one} and {other} may meet on the {headland} headland at row {row}."
    return [note, *_shared_row_notes(plan)]


def _shared_row_notes(plan: Plan) -> list[str]:
    """In a shift, a row is given back at the depot between trips."""
    first_users: dict[tuple[int, int], int] = {}
    shared = set()
    for trip in plan.trips:
        for row, _, depth in plan.routes[trip.route].visits:
            if depth and first_users.setdefault((row, trip.number), trip.robot) != trip.robot:
                shared.add(row)
    if not shared:
        return []
    return [
        f"more than one robot enters {len(shared)} of the rows, from row {min(shared)} on. With or "
        "without scanners, the second skips such a row unless both are heard between their visits."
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
