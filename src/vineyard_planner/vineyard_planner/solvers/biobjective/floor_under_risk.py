"""A floor on the mean, for policies that keep to a risk.

A search over the weight would miss the plans in a dent of the trade-off curve, and would need a
policy at every weight. So a plan for fixed times chooses the stops that are to meet the floor, and
only those count for the kept reward when the policies are made.
"""

import math
from dataclasses import replace

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Solution
from vineyard_planner.model.problem import Problem
from vineyard_planner.model.progress import Progress, part_of
from vineyard_planner.model.shortest_paths import ShortestPaths
from vineyard_planner.solvers.biobjective.blend import shares
from vineyard_planner.solvers.biobjective.blended import (
    LEAST_WEIGHT,
    Point,
    blend_bound,
    point_of,
    policy_point,
    solve_blend,
)
from vineyard_planner.solvers.biobjective.constraint import FloorConstraint, Found
from vineyard_planner.solvers.biobjective.floor_route import floor_route
from vineyard_planner.solvers.biobjective.floor_team import team_points
from vineyard_planner.solvers.biobjective.weight_search import search_weights
from vineyard_planner.solvers.stochastic.leg import ChanceConstrainedProblem
from vineyard_planner.solvers.stochastic.upper_bound import mean_reward_bound

_ROUNDS = ((0.5, 1.5), (1.0, 4.0), (2.0, 20.0))
"""For each try: the safety margins taken off the fixed times, and what the chosen stops count for,
as a multiple of all that can be gained with no floor."""
_LOST = 0.005
"""For each margin, fixed times aim this share above the floor, since late runs collect less."""
_SMALL = 500
"""Robots times stops. On so small a map the delays are large against the budget, and a plan for
fixed times is a poor guide, so weights are searched as well."""
_NEARLY = 0.95
"""With this share of the floor by chance at fixed times, policies may meet it by chance too."""


def floor_under_risk(constraint: FloorConstraint, options: Options, progress: Progress) -> Found:
    risk, problem = options.risk, constraint.problem
    assert risk is not None
    if options.time_limit_s is not None:
        options = replace(options, time_limit_s=options.time_limit_s / (2 * len(_ROUNDS)))
    points, share = (
        _points(constraint, options, part_of(progress, 0.0, 0.6)),
        part_of(progress, 0.6, 0.9),
    )
    if len(problem.robots) * problem.graph.stops <= _SMALL:
        points += search_weights(constraint, options, share)
    elif len(points) > 1:  # The floor is hard to meet, so the best may be to think of little else.
        points.append(solve_blend(problem, options, constraint.weight_on_gain(LEAST_WEIGHT), share))
        if not any(map(constraint.is_met, points)):
            points.append(solve_blend(problem, options, constraint.weight_on_gain(0.0), share))
    best = constraint.best(points)
    if not constraint.is_met(best):
        return Found(best, blend_bound(problem, points[-1]) * constraint.total)
    share = part_of(progress, 0.9, 1.0)
    return Found(
        best,
        mean_reward_bound(constraint.as_second(), risk, options.delays, share, constraint.floor),
    )


def _points(constraint: FloorConstraint, options: Options, progress: Progress) -> list[Point]:
    """Policies that are ever keener on the floor, until some meet it."""
    fixed, gain_alone = replace(options, risk=None), constraint.weight_on_gain(1 - LEAST_WEIGHT)
    start, points = part_of(progress, 0.0, 0.1), []
    free = solve_blend(constraint.problem, fixed, gain_alone, start, quick=True)
    if constraint.kept(free) >= _NEARLY * constraint.floor:
        points.append(solve_blend(constraint.problem, options, gain_alone, start))
    for done, (margins, keenness) in enumerate(_ROUNDS):
        if any(map(constraint.is_met, points)):
            break
        share = part_of(progress, (1 + 3 * done) / 10, (4 + 3 * done) / 10)
        shorter = _with_margins(constraint.problem, free.solution, options, margins)
        higher = replace(
            constraint,
            problem=shorter,
            fraction=min(constraint.fraction * (1 + _LOST * margins), 1),
        )
        chosen = _at_fixed_times(higher, fixed, part_of(share, 0.0, 0.5))
        worth = _worth(constraint, chosen, keenness * (constraint.gained(free) or 1.0))
        points.append(policy_point(constraint.problem, worth, options, part_of(share, 0.5, 1.0)))
    return points


def _with_margins(problem: Problem, usual: Solution, options: Options, margins: float) -> Problem:
    """Each robot keeps back so many times what its `usual` route needs to keep to the risk."""
    assert options.risk is not None
    robots = []
    for robot, route in zip(problem.robots, usual.routes, strict=True):
        ccp = ChanceConstrainedProblem(problem, robot, options.delays, options.risk)
        margin_s = margins * ccp.whole(route).duration.margin_s(options.risk)
        spare_s = robot.available_s - ShortestPaths(ccp.graph, robot.goal).time_from(robot.start)
        kept_s = max(0.0, min(margin_s, spare_s / 2))
        robots.append(replace(robot, reserve_s=robot.reserve_s + kept_s))
    return replace(problem, robots=tuple(robots))


def _at_fixed_times(constraint: FloorConstraint, options: Options, progress: Progress) -> Point:
    problem = constraint.problem
    if len(problem.robots) > 1:
        return constraint.best(team_points(constraint, options, progress, thorough=False))
    route, _ = floor_route(
        constraint.as_second(), problem.robots[0], constraint.floor, progress, thorough=False
    )
    return point_of(problem, Solution((route,)), math.nan)


def _worth(constraint: FloorConstraint, chosen: Point, stake: float) -> FloatArray:
    """The gained reward, with `stake` shared among the stops of `chosen` by their kept reward.
    Elsewhere the kept reward only settles ties."""
    posed = constraint.as_second()
    assert posed.second is not None
    on_route = np.zeros(posed.graph.stops, dtype=bool)
    for route in chosen.solution.routes:
        on_route[route.serviced] = True
    kept = shares(posed.second * on_route) + LEAST_WEIGHT * shares(posed.second)
    return posed.reward + stake * kept
