"""The time that plans allow for leaving parking, yielding on the headlands, and parking again.

The constants are those of an A200 under this project's pilot; benchmarks/driving.py checks them.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.graph import SIDES, AisleGraph, RowEnd
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.site.geometry import Pose
from vineyard_planner.model.site.ground import Ground, ground_of
from vineyard_planner.model.site.husky import A200, A300
from vineyard_planner.model.site.lanes import CLEARANCE_M, FLEET_WIDTH_M
from vineyard_planner.model.site.parking import NoParkingError, parking_places, starting_places
from vineyard_planner.model.site.travel_times import CRUISE_M_S, TURN_S
from vineyard_planner.model.vineyard_map import VineyardMap

_FIND_NORTH_S = 5.0
_SURE_OF_NORTH_S = 4.0
"""For a robot alone, which may go straight into a row."""
_TURN_TO_LEAVE_S = 1.0
_FACE_VINES_S = 4.0
_YIELD_S = 1.4
"""Added to each turn into or out of a row when there is a robot to every row."""
_QUEUE_S = 4.0
"""For each robot of the crowd, since all leave together and come home together."""
_LARGEST_CROWD = 10
"""A larger fleet parks along so much of the headland that its two ends never meet."""


class Allowance(NamedTuple):
    graph: AisleGraph
    robots: tuple[Robot, ...]
    notes: tuple[str, ...]


def allow_for_traffic(vineyard_map: VineyardMap, robots: tuple[Robot, ...]) -> Allowance:
    """The graph and the robots, with the time that lanes, yielding and parking take.

    An executor may spend half of its reserve on delays, and keeps the other half for parking.
    """
    graph = vineyard_map.graph
    if vineyard_map.layout is None:
        return Allowance(graph, robots, ())
    ground, others = ground_of(vineyard_map), len(robots) - 1
    notes = _narrow_notes(ground, len(robots))
    fastest = A300.speed_m_s / A200.speed_m_s
    if any(robot.speed > fastest for robot in robots):
        notes.append(f"no Husky can keep to a --speed above {fastest:g}.")
    try:
        starts = starting_places(vineyard_map, robots)
        homes = parking_places(vineyard_map, robots)
    except NoParkingError as error:
        notes.append(f"this plan cannot be driven: {error}")
        starts = tuple(Pose.at(ground.end(robot.start), 1) for robot in robots)
        homes = tuple(Pose.at(ground.end(robot.goal), 1) for robot in robots)

    crowd = min(len(robots), _LARGEST_CROWD)
    start_s = _FIND_NORTH_S + (_TURN_TO_LEAVE_S * crowd if others else _SURE_OF_NORTH_S)
    queue_s = _QUEUE_S * crowd
    allowed = []
    for robot, start, home in zip(robots, starts, homes, strict=True):
        # A robot drives straight to its first row, which may save it all of the way to its start.
        # So half of that way is planned, and the other half is kept in reserve.
        half_way_s = _drive_s(ground, robot.start, start) / robot.speed / 2
        park_s = (_FACE_VINES_S + _drive_s(ground, robot.goal, home)) / robot.speed
        # With a budget too small even for this, the robot stays parked, and so is home in time.
        leave_s = min(robot.budget_s, start_s + half_way_s)
        allowed.append(
            replace(
                robot,
                ready_s=robot.ready_s or leave_s,
                reserve_s=max(robot.reserve_s, 2 * max(park_s, half_way_s + queue_s)),
            )
        )
    yield_s = _YIELD_S * math.sqrt(min(1.0, others / graph.rows))
    return Allowance(replace(graph, turn_s=graph.turn_s + yield_s), tuple(allowed), tuple(notes))


def _drive_s(ground: Ground, end: RowEnd, place: Pose) -> float:
    apart_m = abs(ground.end(end) - place.point)
    return apart_m / CRUISE_M_S + TURN_S / 2 if apart_m else 0.0


def _narrow_notes(ground: Ground, robots: int) -> list[str]:
    needed_m = FLEET_WIDTH_M if robots > 1 else CLEARANCE_M
    need = "passing and waiting need" if robots > 1 else "turning needs"
    notes = []
    for side, name in zip(SIDES, ("near", "far"), strict=True):
        widths_m = ground.layout.headland_width_m[side]
        narrow = np.flatnonzero(widths_m < needed_m - 1e-6)
        if len(narrow):
            notes.append(
                f"the {name} headland is too narrow at {len(narrow)} of {len(widths_m)} rows: "
                f"{widths_m.min():.1f} m beyond the end of row {widths_m.argmin()}, where {need} "
                f"{needed_m:g} m. Robots may be held up there, and come home early."
            )
    return notes
