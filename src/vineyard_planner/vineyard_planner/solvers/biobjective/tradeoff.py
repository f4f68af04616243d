"""The trade-off curve between the two rewards."""

from dataclasses import replace
from itertools import pairwise

from vineyard_planner.model.options import Options
from vineyard_planner.model.problem import Problem
from vineyard_planner.model.progress import Progress, part_of, quiet
from vineyard_planner.solvers.biobjective.blended import (
    LEAST_WEIGHT,
    Point,
    even_weight,
    solve_blend,
    totals,
    with_reward_bound,
)


def tradeoff_curve(
    problem: Problem, options: Options, progress: Progress = quiet, points: int = 9
) -> list[Point]:
    """Up to `points` plans, none better than another in both rewards, by rising second reward.

    Each is the best for its weight. After the two ends, each weight is aimed at the curve's widest
    hole, since even steps in weight would bunch the plans at one end.
    """
    curve: list[Point] = []
    tried: set[float] = set()
    weight: float | None = 1 - LEAST_WEIGHT
    most_tries = 2 * points
    while weight is not None and len(curve) < points and len(tried) < most_tries:
        done = max(len(curve) / points, len(tried) / most_tries)
        point = solve_blend(
            problem, options, weight, part_of(progress, done, done + 1 / most_tries)
        )
        tried.add(weight)
        curve = _undominated([*curve, point])
        weight = _next_weight(problem, curve, tried)
    if curve and options.risk is not None:
        bound = with_reward_bound(problem, options, curve[0].solution).upper_bound
        return [p._replace(solution=replace(p.solution, upper_bound=bound)) for p in curve]
    return curve


def _undominated(points: list[Point]) -> list[Point]:
    curve: list[Point] = []
    for point in sorted(points, key=lambda point: (-point.reward, -point.second)):
        if not curve or point.second > curve[-1].second:
            curve.append(point)
    return curve


def _next_weight(problem: Problem, curve: list[Point], tried: set[float]) -> float | None:
    total, total_second = totals(problem)

    def hole(pair: tuple[Point, Point]) -> float:
        one, other = pair
        return (one.reward - other.reward) / total + (other.second - one.second) / total_second

    pairs = sorted(pairwise(curve), key=hole, reverse=True)
    weights = (LEAST_WEIGHT, *(even_weight(problem, *pair) for pair in pairs))
    return next((weight for weight in weights if weight not in tried), None)
