"""Between the model's maps, plans and missions, and their messages."""

import math
from array import array
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike
from vineyard_msgs import msg
from vineyard_msgs.action import PlanMission

from vineyard_planner.model import files
from vineyard_planner.model.graph import FAR, NEAR, RowEnd
from vineyard_planner.model.options import Options, delays_for
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.solvers.planning import MAX_TRIPS, Mission

Value = TypeVar("Value")
Readings = dict[tuple[float, float], float]
"""Percent, by position to the centimetre. A later reading there replaces an earlier one."""
_ALL_TRIPS = 0
_OPTIONAL = ("time_limit_s", "risk", "weight", "min_second", "min_reward")


def map_to_message(vineyard_map: VineyardMap) -> msg.AisleGraph:
    graph, layout = vineyard_map.graph, vineyard_map.layout
    message = msg.AisleGraph(
        row_offsets=packed("I", graph.offsets),
        near_headland_s=packed("f", graph.headland_s[NEAR]),
        far_headland_s=packed("f", graph.headland_s[FAR]),
        near_reach=packed("I", graph.reach[NEAR]),
        far_reach=packed("I", graph.reach[FAR]),
        turn_s=float(graph.turn_s),
        depot=_end_to_message(vineyard_map.depot),
        edge_s=packed("f", graph.edge_s),
        reward=packed("f", vineyard_map.reward),
        too_wet=vineyard_map.too_wet.tolist(),
        is_vine=vineyard_map.is_vine.tolist(),
        file=array("B", files.map_to_bytes(vineyard_map)),
    )
    if vineyard_map.second is not None:
        message.second_reward = packed("f", vineyard_map.second)
    if layout is not None:
        message.x_m, message.y_m = (packed("f", axis) for axis in layout.xy.T)
        message.datum_latitude_deg = float(layout.datum.latitude)
        message.datum_longitude_deg = float(layout.datum.longitude)
    return message


def map_from_message(message: msg.AisleGraph) -> VineyardMap:
    return files.map_from_bytes(bytes(message.file), "the aisle graph's message")


def plan_to_message(plan: Plan) -> msg.Plan:
    return msg.Plan(
        solver=plan.options.solver or "",
        reward=float(plan.reward),
        upper_bound=float(plan.upper_bound),
        second_reward=_listed(plan.second_reward),
        predicted_risk=_listed(plan.predicted_risk),
        home_s=plan.home_s,
        trips=plan.trip_count,
        notes=plan.notes,
        file=array("B", files.plan_to_bytes(plan)),
    )


def plan_from_message(message: msg.Plan) -> Plan:
    return files.plan_from_bytes(bytes(message.file), "the plan's message")


def goal_to_message(mission: Mission, options: Options) -> PlanMission.Goal:
    robots = [
        msg.Robot(
            budget_s=float(robot.budget_s),
            speed=float(robot.speed),
            start=[_end_to_message(robot.start)],
            goal=[_end_to_message(robot.goal)],
            ready_s=float(robot.ready_s),
            trips_left=[int(limit) for limit in mission.trip_limits[number : number + 1]],
            later_budget_s=[float(s) for s in mission.later_budgets_s[number : number + 1]],
        )
        for number, robot in enumerate(mission.robots)
    ]
    trips = _ALL_TRIPS if mission.trips == "all" else mission.trips
    return PlanMission.Goal(
        robots=robots,
        service_s=float(mission.service_s),
        probe_s=_listed(mission.probe_s),
        probe_spacing_m=_listed(mission.probe_spacing_m),
        done_stops=packed("I", mission.done),
        closed_rows=packed("I", mission.closed_rows),
        forward_only=mission.forward_only,
        trips=[] if trips is None else [int(trips)],
        recharge_s=_listed(mission.recharge_s),
        solver=options.solver or "",
        settings=[f"{name}={value}" for name, value in options.settings.items()],
        seed=options.seed,
        delay_share=[float(options.delays.share)],
        row_delay_share=float(options.delays.row_share),
        **{name: _listed(getattr(options, name)) for name in _OPTIONAL},
    )


def goal_from_message(goal: PlanMission.Goal, depot: RowEnd) -> tuple[Mission, Options]:
    def end(given: Sequence[msg.RowEnd]) -> RowEnd:
        return RowEnd(given[0].row, given[0].side) if given else depot

    trips, limits, budgets_s = _only(goal.trips), [], []
    if any(len(robot.trips_left) for robot in goal.robots):
        limits = [(*robot.trips_left, MAX_TRIPS)[0] for robot in goal.robots]
    if any(len(robot.later_budget_s) for robot in goal.robots):
        budgets_s = [(*robot.later_budget_s, robot.budget_s)[0] for robot in goal.robots]
    mission = Mission(
        robots=tuple(
            Robot(robot.budget_s, end(robot.start), end(robot.goal), robot.speed, robot.ready_s)
            for robot in goal.robots
        ),
        service_s=goal.service_s,
        probe_s=_only(goal.probe_s),
        probe_spacing_m=_only(goal.probe_spacing_m),
        done=np.array(goal.done_stops, dtype=np.int64),
        closed_rows=tuple(goal.closed_rows),
        forward_only=goal.forward_only,
        trips="all" if trips == _ALL_TRIPS else trips,
        recharge_s=_only(goal.recharge_s),
        trip_limits=tuple(limits),
        later_budgets_s=tuple(budgets_s),
    )
    options = Options(
        solver=goal.solver or None,
        seed=goal.seed,
        delays=delays_for(_only(goal.risk), _only(goal.delay_share), goal.row_delay_share),
        settings=dict(setting.partition("=")[::2] for setting in goal.settings),
        **{name: _only(getattr(goal, name)) for name in _OPTIONAL},
    )
    return mission, options


def readings_from_message(message: msg.SoilReadings, most: float = 100.0) -> Readings:
    """Those that are possible: from 0 to `most`, in the unit of the map."""
    return {
        (round(x, 2), round(y, 2)): percent
        for x, y, percent in zip(message.x_m, message.y_m, message.moisture_percent, strict=False)
        if math.isfinite(x + y) and 0 <= percent <= most
    }


def packed(code: str, values: ArrayLike) -> array:
    """A message takes an array as it is, but checks a list item by item."""
    return array(code, np.asarray(values).astype(code).tobytes())


def _end_to_message(end: RowEnd) -> msg.RowEnd:
    return msg.RowEnd(row=int(end.row), side=int(end.side))


def _listed(value: float | None) -> list[float]:
    return [] if value is None else [float(value)]


def _only(values: Sequence[Value]) -> Value | None:
    return values[0] if len(values) else None
