"""Plans for the fleet's tests: from random problems, from solvers, and written out by hand."""

from dataclasses import replace
from functools import cache

import numpy as np

from tests.support import grid_problem, random_problem
from vineyard_planner.model.checker import check_plan
from vineyard_planner.model.graph import Visit
from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Plan, Solution
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.route import Route
from vineyard_planner.model.timetable import walk
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.solvers import registry
from vineyard_planner.solvers.planning import Mission, make_plan


def plan_of(problem, solution, options=None):
    graph = problem.graph
    flags = np.zeros(graph.stops, dtype=bool)
    vineyard_map = VineyardMap(graph, problem.robots[0].goal, problem.reward, flags, ~flags)
    reward, bound = solution.collected(problem.reward), float(problem.reward.sum())
    plan = Plan(vineyard_map, problem, options or Options(), solution.routes, reward, bound)
    plan = replace(plan, policies=solution.policies, forecasts=solution.forecasts)
    check_plan(plan)
    return plan


def solved(problem, solver, **options):
    options = Options(solver=solver, **options)
    return plan_of(problem, registry.solve(problem, options), options)


def random_plan(seed, solver, robots=1):
    """Uneven and split rows, turns, speeds, service times, and starts that are not goals."""
    problem = random_problem(seed, 8, 8, robots, integer=seed % 2 == 0, service=seed % 3 == 0)
    return solved(problem, solver)


def by_hand(
    *visits,
    rows=4,
    length=10,
    budget_s=200.0,
    service_s=0.0,
    waits=(),
    turn_s=0.0,
    forward_only=False,
):
    """On a unit grid, with a list of (row, side, depth) for each robot. Every vine is worth 1,
    and belongs to the first robot listed that passes it."""
    reward = np.pad(np.ones((rows, length - 1)), ((0, 0), (1, 1)))
    problem = grid_problem(reward, budget_s, len(visits), service_s)
    problem = replace(
        problem, graph=replace(problem.graph, turn_s=turn_s), forward_only=forward_only
    )
    left, routes = problem.reward > 0, []
    for number, robot in enumerate(problem.robots):
        mine = tuple(Visit(*visit) for visit in visits[number])
        passed = np.unique(walk(problem.graph, robot.start, mine, robot.goal).stops)
        routes.append(Route(mine, passed[left[passed]], tuple(waits[number]) if waits else ()))
        left[passed] = False
    return plan_of(problem, Solution(tuple(routes)))


@cache
def shift(robots=2, trips=3, budget_s=100):
    reward = np.pad(np.random.default_rng(0).uniform(1, 2, (14, 29)), ((0, 0), (1, 1)))
    block = VineyardMap.from_grid(reward)
    fleet = (Robot(budget_s, block.depot, block.depot),) * robots
    return make_plan(block, Mission(fleet, trips=trips, recharge_s=60), Options("pgpr"))
