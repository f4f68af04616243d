"""What is left of a mission, as the task for a new plan."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vineyard_planner.fleet.shares import stops_of
from vineyard_planner.fleet.station.grant_order import Heard
from vineyard_planner.model.arrays import IntArray
from vineyard_planner.model.errors import require
from vineyard_planner.model.graph import RowEnd
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.shortest_paths import ShortestPaths

_SOLVING_S = 3.0
_SPARE = 1.2
"""A robot gets new work only with this many times what its way home takes, reserve included."""


class Handover(NamedTuple):
    robots: tuple[Robot, ...]
    done: IntArray
    """Stops that are serviced, or may be."""
    closed_rows: tuple[int, ...]

    def require_kept_by(self, plan: Plan, old: Plan) -> None:
        same_map = np.array_equal(plan.map.graph.offsets, old.map.graph.offsets)
        require(same_map, "the new plan is for another map")
        require(len(plan.routes) == len(self.robots), "the new plan must keep every robot")
        given = np.concatenate([stops_of(plan, robot) for robot in range(len(self.robots))])
        again = np.intersect1d(given, self.done)
        require(not plan.problem.reward[again].any(), "the new plan adjusts some vines again")


def robots_from_here(
    plan: Plan, able: Mapping[int, Heard], closed: Collection[int], now_s: float, elapsed_s: float
) -> tuple[Robot, ...]:
    """Robots keep their numbers. One that is lost, stuck or out of time is left no time."""
    graph = replace(plan.problem.graph, reach=plan.map.graph.reach)
    ways = {
        goal: ShortestPaths(graph, goal, closed) for goal in {r.goal for r in plan.problem.robots}
    }

    def from_here(number: int, robot: Robot) -> Robot:
        if number in able:
            state, at_s = able[number]
            start = RowEnd(state.end_row, state.end_side)
            ready_s = elapsed_s + max(_SOLVING_S, at_s + state.ready_in_s - now_s)
            home_s = ways[robot.goal].time_from(start) / robot.speed + robot.reserve_s
            if ready_s + _SPARE * home_s < state.budget_s:
                return replace(robot, budget_s=state.budget_s, start=start, ready_s=ready_s)
        return replace(robot, start=robot.goal, ready_s=max(robot.budget_s, elapsed_s))

    return tuple(from_here(*numbered) for numbered in enumerate(plan.problem.robots))
