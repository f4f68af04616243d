"""A floor for a team, or under a risk: a search over the weight, and then robot by robot."""

import math
from dataclasses import replace

from vineyard_planner.model.options import Options
from vineyard_planner.model.problem import TOLERANCE_S
from vineyard_planner.model.progress import Progress, part_of
from vineyard_planner.model.ways import Ways
from vineyard_planner.solvers.biobjective.aim import Aim, Found
from vineyard_planner.solvers.biobjective.blended import (
    LEAST_WEIGHT,
    Point,
    blend_bound,
    even_weight,
    point_of,
    score,
    solve_blend,
    totals,
)
from vineyard_planner.solvers.biobjective.floor_route import floor_route

_MOST_WEIGHTS = 8
_NEAR_ENOUGH = 0.003
"""The search ends when the plans on either side of the floor differ by this share in gain."""
_MOST_REPLANS = 3


def floor_by_weight(aim: Aim, options: Options, progress: Progress) -> Found:
    points: list[Point] = []
    if options.time_limit_s is not None:
        options = replace(options, time_limit_s=options.time_limit_s / _MOST_WEIGHTS)

    def attempt(weight: float, quick: bool = True) -> Point:
        done = 0.7 * min(len(points) / _MOST_WEIGHTS, 0.9)
        part = part_of(progress, done, done + 0.07)
        points.append(solve_blend(aim.problem, options, weight, part, quick))
        return points[-1]

    short = attempt(aim.weight_on_gain(1 - LEAST_WEIGHT))
    if not aim.is_met(short):
        ample = attempt(aim.weight_on_gain(LEAST_WEIGHT))
        if not aim.is_met(ample):
            ample = attempt(aim.weight_on_gain(0.0), quick=False)
        if not aim.is_met(ample):
            return Found(aim.best(points), blend_bound(aim.problem, ample) * aim.total)
        while len(points) < _MOST_WEIGHTS and aim.gained(ample) < aim.gained(short) * (
            1 - _NEAR_ENOUGH
        ):
            weight = even_weight(aim.problem, short, ample)
            if weight is None or weight in (point.weight for point in points):
                break
            point = attempt(weight)
            short, ample = (short, point) if aim.is_met(point) else (point, ample)

    best = aim.best(points)
    # Proving a bound takes time, so it is done only at the weight where the plan's own is least.
    likeliest = min(points, key=lambda point: _gain_bound(aim, point, score(aim.problem, point)))
    bound = _gain_bound(aim, likeliest, blend_bound(aim.problem, likeliest))
    if options.risk is None:
        best = aim.best([best, attempt(best.weight, quick=False)])
        best = _replanned(aim, best, part_of(progress, 0.7, 1))
    return Found(best, bound)


def _gain_bound(aim: Aim, point: Point, most_blended: float) -> float:
    """From a bound on the blend at the point's weight, less the part that the floor makes up."""
    total = totals(aim.problem)[not aim.on_second]
    weight = aim.weight_on_gain(point.weight)
    if not weight:
        return total
    from_floor = (1 - weight) * aim.floor / (aim.total or 1.0)
    return total * min(1.0, (most_blended * (1 + 1e-9) - from_floor) / weight)


def _replanned(aim: Aim, point: Point, progress: Progress) -> Point:
    """A weight overshoots the floor. Robots in turn spend the excess, in rows no other enters."""
    problem = aim.as_second()
    assert problem.second is not None
    robots = range(len(problem.robots))[-_MOST_REPLANS:]
    for done, number in enumerate(robots):
        routes, robot = point.solution.routes, problem.robots[number]
        others = routes[:number] + routes[number + 1 :]
        graph = problem.graph.closing({v.row for route in others for v in route.visits if v.depth})
        if (
            Ways(graph, robot.goal).time_from(robot.start) / robot.speed
            > robot.available_s + TOLERANCE_S
        ):
            continue
        reward, second = problem.reward.copy(), problem.second.copy()
        for route in others:
            reward[route.serviced] = second[route.serviced] = 0.0
        floor = max(0.0, aim.floor - (problem.second - second).sum())
        part = part_of(progress, done / len(robots), (done + 1) / len(robots))
        left = replace(problem, graph=graph, reward=reward, second=second)
        route, _ = floor_route(left, robot, floor, part, thorough=False)
        solution = replace(point.solution, routes=(*routes[:number], route, *routes[number + 1 :]))
        point = aim.best([point, point_of(aim.problem, solution, math.nan)])
    return point
