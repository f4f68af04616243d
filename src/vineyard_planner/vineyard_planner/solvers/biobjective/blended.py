"""The best plan for one blend of the two rewards: for one robot, a team, or under a risk."""

import math
from dataclasses import replace
from typing import NamedTuple

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Forecast, Solution
from vineyard_planner.model.problem import Problem
from vineyard_planner.model.progress import Progress
from vineyard_planner.solvers import registry
from vineyard_planner.solvers.biobjective.blend import blend
from vineyard_planner.solvers.bounds import upper_bound
from vineyard_planner.solvers.free_stops import with_free_stops

LEAST_WEIGHT = 1e-4
"""A reward with this weight decides little but ties, and is not thrown away as it is at 0."""


class Point(NamedTuple):
    """A plan and what it collects. Under a risk, these are means."""

    weight: float
    reward: float
    second: float
    solution: Solution
    """Its forecasts are of the first reward. It has no bound."""
    blend_bound: float | None = None
    """On the blended reward, where its solver proved one."""


def solve_blend(
    problem: Problem, options: Options, weight: float, progress: Progress, quick: bool = False
) -> Point:
    """`quick` gives up a little reward, for a search over many weights."""
    blended = _blended(problem, weight)
    if options.risk is not None:
        return policy_point(problem, blended.reward, options, progress)._replace(weight=weight)
    if quick and len(problem.robots) > 1:
        from vineyard_planner.solvers.team.joint import sketch_team

        solution = Solution(sketch_team(blended, options.seed, progress, options.time_limit_s))
    else:
        solution = registry.solve(blended, _plain(options), progress)
    return point_of(problem, solution, weight)._replace(blend_bound=solution.upper_bound)


def policy_point(
    problem: Problem, worth: FloatArray, options: Options, progress: Progress
) -> Point:
    """The best policies for `worth`, with their means of the problem's own two rewards."""
    from vineyard_planner.solvers.stochastic.policy import best_policies

    assert problem.second is not None
    posed = replace(problem, reward=worth, second=None)
    solution, chances = best_policies(posed, _plain(options), progress)
    forecasts = tuple(
        Forecast(forecast.risk, float(chances[policy.stops] @ problem.reward[policy.stops]))
        for policy, forecast in zip(solution.policies, solution.forecasts, strict=True)
    )
    reward, second = float(chances @ problem.reward), float(chances @ problem.second)
    unbounded = replace(solution, forecasts=forecasts, upper_bound=None)
    return Point(math.nan, reward, second, unbounded, solution.upper_bound)


def point_of(problem: Problem, solution: Solution, weight: float) -> Point:
    """For fixed routes."""
    assert problem.second is not None
    solution = with_free_stops(problem, replace(solution, upper_bound=None))
    reward, second = solution.collected(problem.reward), solution.collected(problem.second)
    return Point(weight, reward, second, solution)


def blend_bound(problem: Problem, point: Point) -> float:
    if point.blend_bound is None:
        return upper_bound(_blended(problem, point.weight), point.solution.routes)
    return point.blend_bound


def with_reward_bound(problem: Problem, options: Options, solution: Solution) -> Solution:
    """Under a risk, the bound for fixed times does not hold: a lucky run goes further."""
    if options.risk is None:
        return solution
    from vineyard_planner.solvers.stochastic.upper_bound import with_bound

    return with_bound(problem, options.risk, options.delays, solution)


def totals(problem: Problem) -> tuple[float, float]:
    """What the blend divides each reward by."""
    assert problem.second is not None
    return float(problem.reward.sum()) or 1.0, float(problem.second.sum()) or 1.0


def score(problem: Problem, point: Point) -> float:
    """The plan's blended reward, at its own weight."""
    total, total_second = totals(problem)
    return point.weight * point.reward / total + (1 - point.weight) * point.second / total_second


def even_weight(problem: Problem, one: Point, other: Point) -> float | None:
    """The weight at which two plans tie, which finds whatever lies beyond the line between them.

    None if one is as good as the other in both rewards.
    """
    total, total_second = totals(problem)
    gained, lost = (one.reward - other.reward) / total, (other.second - one.second) / total_second
    return lost / (gained + lost) if gained * lost > 0 else None


def _plain(options: Options) -> Options:
    return replace(options, solver=None, weight=None, min_second=None, min_reward=None)


def _blended(problem: Problem, weight: float) -> Problem:
    return replace(problem, reward=blend(problem, weight), second=None)
