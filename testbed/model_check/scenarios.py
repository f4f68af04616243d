"""Plans that are small enough to explore, in which two robots want the same row."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.checker import check_plan
from vineyard_planner.model.graph import FAR, NEAR, Visit
from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.route import Route
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.solvers.planning import Mission, pose
from vineyard_planner.solvers.team.deconflict import deconflict

_BUDGET_S = 300.0


class Scenario(NamedTuple):
    plan: Callable[[], Plan]
    max_unheard_s: float = math.inf
    """The coordinator's parameter. At 0 it grants one row at a time, and reserves none."""


def _plan(grid: list[list[int]], *routes: tuple[list[Visit], list[int]]) -> Plan:
    vineyard = VineyardMap.from_grid(grid)
    robot = Robot(_BUDGET_S, vineyard.depot, vineyard.depot)
    task = pose(vineyard, Mission((robot, robot), service_s=1.0), two_rewards=False)
    fitted = deconflict(
        task.problem, [Route(tuple(v), np.array(stops, dtype=int)) for v, stops in routes]
    )
    total = vineyard.total_reward
    plan = Plan(vineyard, task.problem, Options(), fitted, total, total, service_s=1.0)
    check_plan(plan)
    return plan


def one_shared_row() -> Plan:
    """Of two rows, both dip into the first."""
    return _plan(
        [[0, 1, 1, 0], [0, 0, 0, 0]], ([Visit(0, NEAR, 2)], [2]), ([Visit(0, NEAR, 1)], [1])
    )


def taking_turns() -> Plan:
    """Robot 0 needs row 0 again, after robot 1 has had it."""
    routes = (([Visit(0, NEAR, 1), Visit(0, NEAR, 2)], [1, 2]), ([Visit(0, NEAR, 1)], []))
    plan = _plan([[0, 1, 1, 0], [0, 0, 0, 0]], *routes)
    first, second = plan.routes
    plan = replace(plan, routes=(replace(first, waits_s=(0, 2)), replace(second, waits_s=(3,))))
    check_plan(plan)
    return plan


def two_rows() -> Plan:
    """Both dip into row 0. Robot 1 then has row 1 to itself."""
    return _plan(
        [[0, 1, 1, 0], [0, 1, 0, 0]],
        ([Visit(0, NEAR, 2)], [2]),
        ([Visit(0, NEAR, 1), Visit(1, NEAR, 1)], [1, 5]),
    )


def three_rows() -> Plan:
    """Each has a row of its own, and they cross the middle one in opposite directions."""
    return _plan(
        [[0, 1, 0], [0, 1, 0], [0, 1, 0]],
        ([Visit(0, NEAR, 2), Visit(1, FAR, 2)], [1]),
        ([Visit(1, NEAR, 2), Visit(2, FAR, 2)], [4, 7]),
    )


SCENARIOS = {
    "one shared row": Scenario(one_shared_row),
    "taking turns": Scenario(taking_turns),
    "two rows": Scenario(two_rows),
    "three rows": Scenario(three_rows),
    "three rows, none reserved": Scenario(three_rows, max_unheard_s=0.0),
}
