"""The improving move: one robot's best route on what the others leave."""

from dataclasses import replace

import numpy as np

from vineyard_planner.model.arrays import BoolArray, FloatArray
from vineyard_planner.model.route import Route
from vineyard_planner.solvers.single.exact import best_route
from vineyard_planner.solvers.team.precision import FINE, precision_for
from vineyard_planner.solvers.team.schedule import Schedule
from vineyard_planner.solvers.work_counter import WorkCounter

_WIDTH = 128
_NOTABLE = 2e-3
"""A route that pays this share of its reward for new shared rows is tried without them."""


class Replanner:
    def __init__(self, schedule: Schedule, work: WorkCounter, sharing_cost: float) -> None:
        """`sharing_cost` is the reward that it is worth giving up for one shared row less."""
        self.schedule, self.precision = schedule, precision_for(schedule.problem)
        self._work, self._sharing_cost = work, sharing_cost
        self._graph = schedule.problem.graph

    @property
    def score(self) -> float:
        return self.schedule.reward - self._sharing_cost * self.schedule.sharing

    def replan(
        self, number: int, rows: BoolArray, bias: FloatArray | float = 1.0, finely: bool = False
    ) -> None:
        """Give the robot a better route, if there is one that collects only in `rows`.

        `bias` scales the rewards that guide the search, but not those that judge its result.
        """
        schedule, theirs = self.schedule, self.schedule.used_by_others(number)
        schedule.relieve(number)
        reward = schedule.open_to(number) * rows[self._graph.row_of] * bias
        # The rows that it uses now stay open, so there is always a way to its goal.
        spare = schedule.uses[number] == 0
        shut = spare & (self._by_row(reward) == 0)
        shut[self._quickest_crossing(shut & ~theirs)] = False
        tolerance = (FINE if finely else self.precision).tolerance

        def collected(route: Route) -> float:
            return schedule.problem.reward[route.serviced].sum()

        def cost(route: Route, among: BoolArray = theirs) -> float:
            entered = list({visit.row for visit in route.visits if visit.depth})
            return self._sharing_cost * among[entered].sum()

        while True:
            wanted = self._best_route(number, reward, shut, tolerance)
            route, old = schedule.fitted(number, wanted), schedule.routes[number]
            if collected(route) - cost(route) > collected(old) - cost(old):
                schedule.put(number, route)
            held_up = len(route.serviced) < len(wanted.serviced)
            costly = cost(route, theirs & spare) > _NOTABLE * collected(route)
            if not (held_up or costly) or shut[theirs & spare].all():
                return
            shut |= theirs & spare  # Sharing cost it stops or score: try without the others' rows.

    def _best_route(
        self, number: int, reward: FloatArray, shut: BoolArray, tolerance: float
    ) -> Route:
        whole, graph = self.schedule.problem, self._graph
        problem = replace(whole, graph=graph.closing(np.flatnonzero(shut).tolist()), reward=reward)
        sweep = 0.7 + 0.02 * (~shut).sum() + 1.5e-4 * graph.lengths[~shut].sum()
        self._work.add(2 + 2 * sweep + 8e-5 * graph.stops)

        def progress(fraction: float, step: str) -> None:
            self._work.add(sweep if step.startswith("pricing") else 0.6)

        return best_route(problem, whole.robots[number], progress, tolerance, width=_WIDTH).route

    def _quickest_crossing(self, rows: BoolArray) -> BoolArray:
        """One of `rows`, if any can be crossed: an empty row may be the best way over."""
        pass_s = np.where(rows & self._graph.passable, self._graph.pass_s, np.inf)
        return (np.arange(len(rows)) == pass_s.argmin()) & np.isfinite(pass_s)

    def _by_row(self, reward: FloatArray) -> FloatArray:
        return np.add.reduceat(reward, self._graph.offsets[:-1])
