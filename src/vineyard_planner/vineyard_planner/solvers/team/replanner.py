"""The improving move: one robot's best route on what the others leave."""

from dataclasses import replace

import numpy as np

from vineyard_planner.model.arrays import BoolArray, FloatArray
from vineyard_planner.model.route import Route
from vineyard_planner.solvers.single.exact import best_route
from vineyard_planner.solvers.team.row_values import RowValues
from vineyard_planner.solvers.team.schedule import Schedule
from vineyard_planner.solvers.team.work import Work

_TOLERANCE = 5e-4
_WIDTH = 128
_SHORTLIST = 14
"""Rows of each kind: for a pass, for a deep dip and for a shallow one."""
_DEEP, _SHALLOW = 8, 11
"""Places among the prices of RowValues."""
_NEARBY = 4


class Replanner:
    def __init__(
        self, schedule: Schedule, values: RowValues, work: Work, sharing_cost: float
    ) -> None:
        """`sharing_cost` is the reward that it is worth giving up for one shared row less."""
        self.schedule = schedule
        self._values, self._work, self._sharing_cost = values, work, sharing_cost
        self._graph = schedule.problem.graph
        self._row_reward = self._by_row(schedule.problem.reward)

    @property
    def score(self) -> float:
        return self.schedule.reward - self._sharing_cost * self.schedule.sharing

    def replan(self, number: int, rows: BoolArray, bias: FloatArray | float = 1.0) -> None:
        """Give the robot a better route, if there is one that collects only in `rows`.

        `bias` scales the rewards that guide the search, but not those that judge its result.
        """
        schedule, theirs = self.schedule, self.schedule.used_by_others(number)
        reward = schedule.open_to(number) * rows[self._graph.row_of] * bias
        # The rows that it uses now stay open, so there is always a way to its goal.
        spare = schedule.uses[number] == 0
        shut = spare & (self._by_row(reward) == 0)
        shut[self._quickest_crossing(shut & ~theirs)] = False

        def score(route: Route) -> float:
            shared = theirs[list({visit.row for visit in route.visits if visit.depth})].sum()
            return schedule.problem.reward[route.serviced].sum() - self._sharing_cost * shared

        while True:
            wanted = self._best_route(number, reward, shut)
            route = schedule.fitted(number, wanted)
            if score(route) > score(schedule.routes[number]):
                schedule.put(number, route)
            if len(route.serviced) >= len(wanted.serviced) or shut[theirs & spare].all():
                return
            shut |= theirs & spare  # Waiting cost it some stops: try without the others' rows.

    def promising(self, number: int, own: BoolArray, allowed: BoolArray) -> BoolArray:
        """`own`, and a few of the `allowed` rows that suit it, since few rows solve quickly."""
        values, robot = self._values, self.schedule.problem.robots[number]
        left = self._by_row(self.schedule.open_to(number)) / np.maximum(self._row_reward, 1e-300)
        others = np.flatnonzero(allowed & ~own & (left > 0))
        if len(others) <= 3 * _SHORTLIST or not own.any():
            return own | allowed
        first, last = np.flatnonzero(own)[[0, -1]]
        further_s = values.trip_s(robot, np.minimum(others, first), np.maximum(others, last))
        further_s = (further_s - values.trip_s(robot, first, last)) / _NEARBY
        nearby = (first - _NEARBY <= others) & (others <= last + _NEARBY)
        rows = own.copy()
        for price, near_own, elsewhere in (
            (_DEEP, values.passes, values.passes),
            (_DEEP, values.dips, values.home_dips),
            (_SHALLOW, values.dips, values.home_dips),
        ):
            worth = np.where(nearby, near_own[price, others], elsewhere[price, others])
            worth = worth * left[others] - values.prices[price] * further_s
            worth[rows[others]] = -np.inf
            rows[others[np.argsort(-worth, kind="stable")[:_SHORTLIST]]] = True
        return rows

    def _best_route(self, number: int, reward: FloatArray, shut: BoolArray) -> Route:
        whole, graph = self.schedule.problem, self._graph
        problem = replace(whole, graph=graph.closing(np.flatnonzero(shut).tolist()), reward=reward)
        step = 0.4 + 6e-5 * graph.lengths[~shut].sum()
        self._work.add(2 + 2 * step + 5e-5 * graph.stops)
        progress = self._work.charging(step)
        return best_route(problem, whole.robots[number], progress, _TOLERANCE, width=_WIDTH).route

    def _quickest_crossing(self, rows: BoolArray) -> BoolArray:
        """One of `rows`, if any can be crossed: an empty row may be the best way over."""
        pass_s = np.where(rows & self._graph.passable, self._graph.pass_s, np.inf)
        return (np.arange(len(rows)) == pass_s.argmin()) & np.isfinite(pass_s)

    def _by_row(self, reward: FloatArray) -> FloatArray:
        return np.add.reduceat(reward, self._graph.offsets[:-1])
