"""A bound on the mean reward of any policies that keep to a risk.

The deterministic optimum is no such bound, since a lucky run goes further. But whatever a robot
does, the mean times of the edges that it drives add up on average to the time that they take
(Wald's identity). So on average they fit the budget, and for any price of time the mean reward is
at most the best route's reward less its time's price, plus the price of the budget.
"""

import math

import numpy as np

from vineyard_planner.model.delays import Delays
from vineyard_planner.model.problem import Problem, Robot
from vineyard_planner.model.progress import Progress, quiet
from vineyard_planner.model.shortest_paths import ShortestPaths
from vineyard_planner.solvers.single.exact import mixture_bound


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
