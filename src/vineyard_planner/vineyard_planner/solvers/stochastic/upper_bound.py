"""A bound on the mean reward of any policies that keep to a risk.

The deterministic optimum is no such bound, since a lucky run goes further. But whatever a robot
does, the mean times of the edges that it drives add up on average to the time that they take
(Wald's identity). So on average they fit the budget, and for any price of time the mean reward is
at most the best route's reward less its time's price, plus the price of the budget.

That bound pools the robots, and mixes long routes with short ones. Where it leaves a wide gap, each
robot is bounded by itself as well (robot_bound.py).
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vineyard_planner.model.delays import Delays
from vineyard_planner.model.plan import Solution
from vineyard_planner.model.problem import Problem, Robot
from vineyard_planner.model.progress import Progress, quiet
from vineyard_planner.model.route import Route
from vineyard_planner.model.shortest_paths import ShortestPaths
from vineyard_planner.model.timetable import walk
from vineyard_planner.solvers.bounds import team_stop_prices, work_for
from vineyard_planner.solvers.single.exact import mixture_bound
from vineyard_planner.solvers.stochastic.robot_bound import RiskBound, robots_bound
from vineyard_planner.solvers.stop_prices import ALIKE, kinds_of

_NOTABLE = 0.02
_CLOSE = 0.012
"""With this gap left, no more time is spent on the bound."""


def mean_reward_bound(
    problem: Problem,
    risk: float,
    delays: Delays,
    progress: Progress = quiet,
    floor: float | None = None,
) -> float:
    """With a `floor`, among the policies whose mean second reward meets it."""
    bound = float(problem.reward.sum())
    pooled = _pooled(problem, risk, delays)
    if pooled is not None and bound:
        bound = min(bound, mixture_bound(problem, pooled, floor, progress))
    return bound * (1 + 1e-9)


def with_bound(
    problem: Problem, risk: float, delays: Delays, solution: Solution, progress: Progress = quiet
) -> Solution:
    """With the least of both bounds. The solution only guides the search for them."""
    pooled = solution.upper_bound or mean_reward_bound(problem, risk, delays, progress)
    reward = sum(forecast.reward for forecast in solution.forecasts)
    if reward >= pooled * (1 - _CLOSE):
        return replace(solution, upper_bound=pooled)
    bound, late = robot_by_robot_bound(problem, risk, delays, solution.routes, progress)
    notes = solution.notes
    if bound < pooled and late > _NOTABLE * bound:
        notes += (
            f"{100 * late / bound:.1f} points of the gap are what robots could collect by working "
            "on and never coming home, as often as --risk allows. This plan does not do that.",
        )
    # The forecast is a sample's mean, so on a tiny map it may pass a bound that is tight.
    return replace(solution, upper_bound=min(pooled, max(bound, reward)), notes=notes)


def robot_by_robot_bound(
    problem: Problem,
    risk: float,
    delays: Delays,
    routes: Sequence[Route],
    progress: Progress = quiet,
) -> RiskBound:
    """Stop prices part the robots, as they do at fixed times. Infinite if none were found."""
    robots, net, parts = problem.robots, problem, []
    if len(robots) > 1:
        if (found := team_stop_prices(problem, routes, progress)) is None:
            return RiskBound(math.inf)
        net, parts = found.net, [RiskBound(found.prices)]
    kinds = kinds_of(robots, ALIKE)
    for numbers in kinds.values():
        group, work = [robots[number] for number in numbers], work_for(problem, progress)
        work.allowed /= len(kinds)
        deviation_s = max(_deviation_s(problem, robots[n], routes[n], delays) for n in numbers)
        parts.append(robots_bound(net, group, risk, delays, deviation_s, work))
    return RiskBound(*(np.sum(parts, axis=0) * (1 + 1e-9)).tolist())


def _deviation_s(problem: Problem, robot: Robot, route: Route, delays: Delays) -> float:
    edges_s = walk(problem.graph, robot.start, route.visits, robot.goal).drive_s / robot.speed
    return max(delays.share * math.sqrt(edges_s @ edges_s), 1e-4 * robot.available_s, 1e-3)


def _pooled(problem: Problem, risk: float, delays: Delays) -> Robot | None:
    """One robot that could on average drive all the robots' runs, one after the other."""
    graph, robots = problem.graph, problem.robots
    if delays.row_share == 1:
        return None
    speed = max(robot.speed for robot in robots)
    ways = {goal: ShortestPaths(graph, goal) for goal in {robot.goal for robot in robots}}
    # A late run counts up to its budget, and is then finished by the quickest way.
    move_s = 2 * graph.pass_s.max() + graph.headland_s.max(initial=0.0)
    total_s = 0.0
    for robot, following in zip(robots, (*robots[1:], None), strict=True):
        home_s = ways[robot.goal].time_s
        late_s = (home_s[np.isfinite(home_s)].max() + move_s) / robot.speed
        # A robot may find rows that are quick all day, and keep to those.
        own_s = max(0.0, robot.budget_s - robot.ready_s) + risk * late_s
        total_s += own_s / (1 - delays.row_share)
        if following is not None:
            total_s += ways[robot.goal].time_from(following.start) / speed
    if math.isinf(total_s):
        return None
    return Robot(total_s, robots[0].start, robots[-1].goal, speed)
