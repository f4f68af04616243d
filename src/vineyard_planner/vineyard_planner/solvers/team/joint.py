"""The default solver for a fleet. docs/internals/team-solver.md explains the method."""

import numpy as np

from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Solution
from vineyard_planner.model.problem import Problem
from vineyard_planner.model.progress import Progress, quiet
from vineyard_planner.model.route import Route
from vineyard_planner.solvers.team import parallel, series
from vineyard_planner.solvers.team.bands import even_bands
from vineyard_planner.solvers.team.passes import shared_passes
from vineyard_planner.solvers.team.rebuilds import Rebuilds
from vineyard_planner.solvers.team.replanner import Replanner
from vineyard_planner.solvers.team.row_values import robots_by_row, row_values
from vineyard_planner.solvers.team.schedule import Schedule
from vineyard_planner.solvers.work_counter import WorkCounter

QUICK = 0.1
"""An effort for callers that need many plans."""
_WORK = 3400
_WORK_A_ROBOT = 60
_STARTS = (0.7, 0.35)
"""For each fresh start from a choice of passes, the share of the work by which it must begin."""
_PATIENCE = 24
"""The rebuilds in a row that may fail before the search ends."""
_FRUITLESS = 0.3
"""Likewise, the share of the work that they may take."""
_LARGEST_GROUP = 4


def solve(problem: Problem, options: Options, progress: Progress = quiet) -> Solution:
    return Solution(plan_team(problem, options.seed, progress, time_limit_s=options.time_limit_s))


def plan_team(
    problem: Problem,
    seed: int = 0,
    progress: Progress = quiet,
    effort: float = 1.0,
    time_limit_s: float | None = None,
    sharing_cost: float = 2e-4,
) -> tuple[Route, ...]:
    """Sound routes that collect at least what series and parallel GPR do.

    `sharing_cost` is the share of one robot's reward that is given up for one shared row less.
    """
    robots = robots_by_row(problem)
    work = WorkCounter(effort * (_WORK + _WORK_A_ROBOT * len(robots)), progress, time_limit_s)
    greedy = _best_greedy(problem, work)
    if not problem.reward.any() or work.out_of_time:
        return greedy.routes
    least = greedy.collected(problem.reward)

    work.step = "sharing out the rows"
    schedule, values = Schedule(problem), row_values(problem)
    replanner = Replanner(schedule, work, sharing_cost * least / len(robots))
    rebuilds = Rebuilds(replanner, values, work)

    def worth_going_on(share: float) -> bool:
        return work.share < share and schedule.reward < values.within_reach

    rebuilds.in_bands(robots, even_bands(problem, values))
    if worth_going_on(_STARTS[0]):
        owners = shared_passes(problem, values, work.charging(len(robots)))
        for owner, share in zip(owners, _STARTS, strict=False):
            if worth_going_on(share):
                rebuilds.round_passes(robots, owner)
    if schedule.reward < least:
        schedule.put_all(greedy.routes)

    work.step = "improving the routes"
    if worth_going_on(1):
        rebuilds.polish(robots)
    rebuilds.avoid_shared_rows(robots)
    rng, failures, gained_at = np.random.default_rng(seed), 0, work.share
    while worth_going_on(min(1, gained_at + _FRUITLESS)) and failures < effort * _PATIENCE:
        score = replanner.score
        rebuilds.at_random(_neighbours(schedule, rng), rng)
        failures += 1
        if replanner.score > score * (1 + 1e-4):
            failures, gained_at = 0, work.share
    if worth_going_on(1):
        rebuilds.polish(robots, widely=True)
    return tuple(schedule.routes) if schedule.reward >= least else greedy.routes


def _best_greedy(problem: Problem, work: WorkCounter) -> Solution:
    work.step = "choosing rows greedily"
    solutions = [
        method.solve(problem, Options(), work.charging(0)) for method in (parallel, series)
    ]
    return max(solutions, key=lambda solution: solution.collected(problem.reward))


def _neighbours(schedule: Schedule, rng: np.random.Generator) -> list[int]:
    """A few robots that work near one row, in a random order."""
    robots, rows = schedule.uses.shape
    size = int(rng.integers(2, _LARGEST_GROUP + 1))
    busy = np.flatnonzero(schedule.uses.any(axis=0))
    apart = np.abs(np.arange(rows) - rng.choice(busy if len(busy) else rows))
    nearest = np.where(schedule.uses > 0, apart, rows).min(axis=1)
    nearest[nearest == rows] = rng.integers(rows)  # An idle robot may be of use anywhere.
    return rng.permutation(
        np.argsort(nearest * rng.random(robots) + rng.random(robots))[:size]
    ).tolist()
