"""A floor for a team: a search over the weight, and then robot by robot."""

import math
from dataclasses import replace

from vineyard_planner.model.options import Options
from vineyard_planner.model.problem import TOLERANCE_S
from vineyard_planner.model.progress import Progress, part_of
from vineyard_planner.model.shortest_paths import ShortestPaths
from vineyard_planner.solvers.biobjective.blended import (
    Point,
    blend_bound,
    point_of,
    score,
    solve_blend,
    totals,
)
from vineyard_planner.solvers.biobjective.constraint import FloorConstraint, Found
from vineyard_planner.solvers.biobjective.floor_route import floor_route
from vineyard_planner.solvers.biobjective.weight_search import MOST_WEIGHTS, search_weights

_MOST_REPLANS = 3
_BOUNDS_TIMES_STOPS = 60_000
"""Proving a bound takes time, so on a large map it is done at one weight only."""


def floor_team(constraint: FloorConstraint, options: Options, progress: Progress) -> Found:
    problem, points = constraint.problem, team_points(constraint, options, progress)
    best = constraint.best(points)
    if not constraint.is_met(best):
        return Found(best, blend_bound(problem, points[-1]) * constraint.total)
    by_weight = {point.weight: point for point in points if not math.isnan(point.weight)}
    likeliest = sorted(
        by_weight.values(), key=lambda p: _gain_bound(constraint, p, score(problem, p))
    )
    proven = likeliest[: max(1, _BOUNDS_TIMES_STOPS // problem.graph.stops)]
    return Found(best, min(_gain_bound(constraint, p, blend_bound(problem, p)) for p in proven))


def team_points(
    constraint: FloorConstraint, options: Options, progress: Progress, thorough: bool = True
) -> list[Point]:
    """Every plan tried. If none meets the floor, the last is for the kept reward alone."""
    if options.time_limit_s is not None:
        options = replace(options, time_limit_s=options.time_limit_s / MOST_WEIGHTS)
    points = search_weights(constraint, options, part_of(progress, 0.0, 0.6))
    best = constraint.best(points)
    if not constraint.is_met(best):
        return points
    if thorough:
        points.append(
            solve_blend(constraint.problem, options, best.weight, part_of(progress, 0.6, 0.7))
        )
    return [*points, _replanned(constraint, constraint.best(points), part_of(progress, 0.7, 1))]


def _gain_bound(constraint: FloorConstraint, point: Point, most_blended: float) -> float:
    """From a bound on the blend at the point's weight, less the part that the floor makes up."""
    total = totals(constraint.problem)[not constraint.on_second]
    weight = constraint.weight_on_gain(point.weight)
    if not weight:
        return total
    from_floor = (1 - weight) * constraint.floor / (constraint.total or 1.0)
    return total * min(1.0, (most_blended * (1 + 1e-9) - from_floor) / weight)


def _replanned(constraint: FloorConstraint, point: Point, progress: Progress) -> Point:
    """A weight overshoots the floor. Robots in turn spend the excess, in rows no other enters."""
    problem = constraint.as_second()
    assert problem.second is not None
    robots = range(len(problem.robots))[-_MOST_REPLANS:]
    for done, number in enumerate(robots):
        routes, robot = point.solution.routes, problem.robots[number]
        others = routes[:number] + routes[number + 1 :]
        graph = problem.graph.closing({v.row for route in others for v in route.visits if v.depth})
        if (
            ShortestPaths(graph, robot.goal).time_from(robot.start) / robot.speed
            > robot.available_s + TOLERANCE_S
        ):
            continue
        reward, second = problem.reward.copy(), problem.second.copy()
        for route in others:
            reward[route.serviced] = second[route.serviced] = 0.0
        floor = max(0.0, constraint.floor - (problem.second - second).sum())
        part = part_of(progress, done / len(robots), (done + 1) / len(robots))
        left = replace(problem, graph=graph, reward=reward, second=second)
        route, _ = floor_route(left, robot, floor, part, thorough=False)
        solution = replace(point.solution, routes=(*routes[:number], route, *routes[number + 1 :]))
        point = constraint.best([point, point_of(constraint.problem, solution, math.nan)])
    return point
