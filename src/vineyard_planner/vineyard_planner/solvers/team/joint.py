"""The default solver for a fleet. docs/internals/team-solver.md explains the method."""

from collections.abc import Sequence

import numpy as np

from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Solution
from vineyard_planner.model.problem import Problem
from vineyard_planner.model.progress import Progress, quiet
from vineyard_planner.model.route import Route
from vineyard_planner.solvers.team import parallel, series
from vineyard_planner.solvers.team.bands import even_bands, priced_bands
from vineyard_planner.solvers.team.passes import shared_passes
from vineyard_planner.solvers.team.precision import FINE, precision_for
from vineyard_planner.solvers.team.rebuilds import Rebuilds
from vineyard_planner.solvers.team.replanner import Replanner
from vineyard_planner.solvers.team.row_values import robots_by_row, row_values
from vineyard_planner.solvers.team.schedule import Schedule
from vineyard_planner.solvers.team.sharing_cost import (
    outruns_radio,
    sharing_cost_for,
    sharing_score,
)
from vineyard_planner.solvers.work_counter import WorkCounter

QUICK = 0.1
"""An effort for callers that need many plans."""
_WORK = 3400
_WORK_A_ROBOT = 60
_STARTS = (0.75, 0.35)
"""The shares of the work by which a likely fresh start must begin, and an unlikely one."""
_PATIENCE = 24
"""The rebuilds in a row that may fail before the search ends."""
_FRUITLESS = 0.3
"""Likewise, the share of the work that they may take."""
_LARGEST_GROUP = 4
_MANY_ROWS = 6
"""For each robot. With fewer, it matters just which rows it passes, and bands do not see that."""
_POOR = 0.95
"""Below this share of what the priced bands promise, the other bands are tried too."""
_AMPLE = 0.97
"""With this share of all the reward in prospect, the work is first shared out evenly."""


def solve(problem: Problem, options: Options, progress: Progress = quiet) -> Solution:
    return Solution(plan_team(problem, options.seed, progress, time_limit_s=options.time_limit_s))


def plan_team(
    problem: Problem,
    seed: int = 0,
    progress: Progress = quiet,
    effort: float = 1.0,
    time_limit_s: float | None = None,
    sharing_cost: float | None = None,
) -> tuple[Route, ...]:
    """Sound routes that collect at least what series and parallel GPR do, unless GPR's lead comes
    from shared rows, and these lie beyond the radio or are given a `sharing_cost`.

    `sharing_cost` is the share of one robot's reward that is given up for one shared row less.
    """
    cost = sharing_cost_for(problem) if sharing_cost is None else sharing_cost

    def score(routes: Sequence[Route]) -> float:
        rows = [np.array([visit.row for visit in each.visits if visit.depth]) for each in routes]
        reward = Solution(tuple(routes)).collected(problem.reward)
        return sharing_score(
            reward, rows, cost if outruns_radio(problem) or sharing_cost is not None else 0.0
        )

    allowed = effort * precision_for(problem).work * (_WORK + _WORK_A_ROBOT * len(problem.robots))
    work = WorkCounter(allowed, progress, time_limit_s)
    greedy = _best_greedy(problem, work)
    if not problem.reward.any() or work.out_of_time:
        return greedy.routes
    search = _TeamSearch(problem, work, cost, greedy.collected(problem.reward))
    search.start()
    if score(search.schedule.routes) < score(greedy.routes):
        search.schedule.put_all(greedy.routes)
    search.improve(np.random.default_rng(seed), effort * _PATIENCE, may_settle=effort <= 1)
    return max(tuple(search.schedule.routes), greedy.routes, key=score)


def sketch_team(
    problem: Problem, seed: int, progress: Progress, time_limit_s: float | None
) -> tuple[Route, ...]:
    """Sound routes from the first start alone, for a search that needs many plans.

    On a small map that start is a poor guide and the rest is cheap, so more is done.
    """
    if precision_for(problem) == FINE or not problem.reward.any():
        return plan_team(problem, seed, progress, QUICK, time_limit_s)
    search = _TeamSearch(
        problem, WorkCounter(1.0, progress, time_limit_s), sharing_cost_for(problem)
    )
    search.start(first_only=True)
    return tuple(search.schedule.routes)


class _TeamSearch:
    def __init__(
        self,
        problem: Problem,
        work: WorkCounter,
        sharing_cost: float,
        likely_reward: float | None = None,
    ) -> None:
        work.step = "sharing out the rows"
        self._problem, self._work, self._robots = problem, work, robots_by_row(problem)
        self.schedule, self._values = Schedule(problem), row_values(problem)
        self._bands, self._promised = priced_bands(problem, self._values)
        reward = self._promised if likely_reward is None else likely_reward
        self._replanner = Replanner(self.schedule, work, sharing_cost * reward / len(self._robots))
        self._rebuilds = Rebuilds(self._replanner, self._values, work)

    def start(self, first_only: bool = False) -> None:
        """From bands of rows, and then from choices of passes."""
        problem, values, robots = self._problem, self._values, self._robots
        bands = [self._bands, even_bands(problem, values)]
        if self._promised >= _AMPLE * values.within_reach:
            bands.reverse()
        self._rebuilds.in_bands(robots, bands[0])
        many_rows = np.count_nonzero(self.schedule.uses) >= _MANY_ROWS * len(robots)
        if first_only or (self._settled and many_rows):
            return
        if self._replanner.precision != FINE:  # Leave room for one more start.
            self._work.allowed = max(self._work.allowed, 2 * self._work.done)
        owners = []
        if self._worth_going_on(_STARTS[0]):
            owners = shared_passes(problem, values, self._work.charging(len(robots)))
        if owners and self._worth_going_on(1):
            self._rebuilds.round_passes(robots, owners[0])
        if self._worth_going_on(_STARTS[0]) and self.schedule.reward < _POOR * self._promised:
            self._rebuilds.in_bands(robots, bands[1])
        if len(owners) > 1 and self._worth_going_on(_STARTS[1]):
            self._rebuilds.round_passes(robots, owners[1])

    def improve(self, rng: np.random.Generator, patience: float, may_settle: bool) -> None:
        work, rebuilds, robots = self._work, self._rebuilds, self._robots
        work.step = "improving the routes"
        settled = may_settle and self._settled
        if not settled and self._worth_going_on(1):
            rebuilds.polish(robots)
        rebuilds.avoid_shared_rows(robots)
        failures, gained_at = 0, work.share
        while not settled and failures < patience:
            if not self._worth_going_on(min(1, gained_at + _FRUITLESS)):
                break
            score = self._replanner.score
            rebuilds.at_random(_neighbours(self.schedule, rng), rng)
            failures += 1
            if self._replanner.score > score * (1 + 1e-4):
                failures, gained_at = 0, work.share
        if not settled and self._worth_going_on(1):
            rebuilds.polish(robots, widely=True)
        rebuilds.finish(robots)

    @property
    def _settled(self) -> bool:
        return self.schedule.reward >= self._replanner.precision.enough * self._promised > 0

    def _worth_going_on(self, share: float) -> bool:
        return self._work.share < share and self.schedule.reward < self._values.within_reach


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
