"""The best route for one robot, with a proof. See docs/internals/exact-solver.md."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Solution
from vineyard_planner.model.problem import Problem, Robot
from vineyard_planner.model.progress import Progress, part_of, quiet
from vineyard_planner.model.route import Route
from vineyard_planner.solvers.single import gpr
from vineyard_planner.solvers.single.ladder.region import Region
from vineyard_planner.solvers.single.ladder.row_arrays import (
    REWARD,
    TIME,
    RowArrays,
    reachable_rows,
    whole_times,
)
from vineyard_planner.solvers.single.ladder.search import FIRST_WIDTH, MOST_WORK, WIDEST, Search
from vineyard_planner.solvers.single.ladder.sweep import Sweep
from vineyard_planner.solvers.single.ladder.tour import Tour

_HOPED_FOR = 1e-4
"""The gap that is sought on real-valued times, while the search stays narrow."""
_PROMISED = 5e-3
_QUICK = 2e-3


class Best(NamedTuple):
    route: Route
    reward: float
    time_s: float
    upper_bound: float


class QuickBound(NamedTuple):
    bound: float
    serviced: IntArray
    """By the best route found."""
    work: float
    within: Callable[[FloatArray], FloatArray]
    """Bounds for smaller budgets, in the graph's times."""


def solve(problem: Problem, options: Options, progress: Progress = quiet) -> Solution:
    robot = problem.robots[0]
    best = best_route(
        problem,
        robot,
        part_of(progress, 0, 0.9),
        time_limit_s=options.time_limit_s,
        most_work=MOST_WORK,
    )
    cut_short = best.upper_bound > best.reward * (1 + _promised_gap(problem) * 1.01)
    notes = (cut_short_note(options),) * cut_short
    solution = Solution((best.route,), best.upper_bound, notes=notes)
    if best.reward < best.upper_bound:
        # Inside the gap that is left, a greedy route may happen to lie higher.
        greedy = gpr.solve(problem, Options(), part_of(progress, 0.9, 1))
        if greedy.collected(problem.reward) > best.reward:
            return replace(solution, routes=greedy.routes)
    return solution


def cut_short_note(options: Options) -> str:
    if options.time_limit_s:
        return "the search reached its limit of time or memory before a proof. The gap is true."
    return (
        "the search reached its limit of work before a proof. The gap is true. To search for "
        "longer, give a --time-limit, such as 5min."
    )


def best_route(
    problem: Problem,
    robot: Robot,
    progress: Progress = quiet,
    tolerance: float | None = None,
    time_limit_s: float | None = None,
    width: int = WIDEST,
    most_work: float = MOST_WORK,
) -> Best:
    """For `robot` alone; the problem's own robots are ignored.

    The route is proven within `tolerance` of the optimum. By default it is the optimum where
    times are whole numbers, and within half a percent of it otherwise. A time limit, the limit on
    work that holds without one, or a `width` for the label search (128 is the least) may leave a
    wider gap.
    """
    progress(0.0, "laying out the rows")
    arrays = reachable_rows(problem, robot)
    if tour := _tour_of_everything(arrays):
        return _best(tour, robot, tour.amounts[REWARD])
    search = Search(arrays, progress, most_work, time_limit_s)
    if tolerance is None:
        tolerance = _promised_gap(problem)
        if tolerance:
            search.improve(_HOPED_FOR, min(width, 4 * FIRST_WIDTH))
    search.improve(tolerance, width)
    assert search.best is not None
    return _best(search.best, robot, search.upper_bound)


def quick_bound(
    problem: Problem,
    robot: Robot,
    known: float = math.inf,
    most_work: float = MOST_WORK,
    progress: Progress = quiet,
    width: int = FIRST_WIDTH,
) -> QuickBound:
    """A bound on what `robot` can collect alone, from prices and at most a narrow search.

    The search is spared if it could not get clearly below a `known` bound.
    """
    search = Search(reachable_rows(problem, robot), part_of(progress, 1, 1), most_work)
    search.improve(_QUICK, width=0, best_first=True)
    assert search.best is not None
    if search.best.amounts[REWARD] < 0.97 * known:
        search.improve(_QUICK, width, best_first=width > FIRST_WIDTH)
    return QuickBound(
        search.upper_bound, search.best.route.serviced, search.work.done, search.bound_within
    )


def mixture_bound(
    problem: Problem, robot: Robot, floor: float | None = None, progress: Progress = quiet
) -> float:
    """A bound on the mean reward of routes of any length, drawn so as to keep on average to the
    budget, and to a `floor` on the second reward."""
    arrays = reachable_rows(problem, replace(robot, budget_s=1e15), None if floor is None else 0.0)
    limits = np.array([robot.available_s * robot.speed, 0.0, floor or 0.0][: len(arrays.limits)])
    arrays = replace(arrays.without_tally(), limits=limits)
    region = Region(arrays, np.array([arrays.total]), arrays.likely_price)
    while region.bounds[0] > 0 and region.reprice(0, _QUICK / 2):
        progress(0.0, "bounding the mean reward")
    return max(0.0, float(region.bounds[0]))


def _promised_gap(problem: Problem) -> float:
    return 0.0 if whole_times(problem.graph, problem.service_s) else _PROMISED


def _tour_of_everything(arrays: RowArrays) -> Tour | None:
    """The quickest route that leaves no reward within reach, if the budget allows it."""
    service_s, reward = arrays.rows.stops
    wanted = reward > 0
    budget_s = arrays.limits[TIME]
    if service_s[wanted].sum() > budget_s:
        return None
    # Each stop now outweighs the whole budget, however small its reward.
    counted = replace(arrays.rows, stops=np.stack([service_s, wanted]))
    price = np.array([[-0.5 / (budget_s + 1), 1.0]])
    tour = Sweep(replace(arrays, rows=counted).without_tally(), price, 0).best_tour(0)
    if tour.amounts[TIME] > budget_s or tour.amounts[REWARD] < wanted.sum():
        return None
    tour.amounts[REWARD] = arrays.total
    return tour


def _best(tour: Tour, robot: Robot, upper_bound: float) -> Best:
    time_s, reward = tour.amounts.tolist()
    return Best(tour.route, reward, time_s / robot.speed, float(upper_bound))
