"""Choosing which rows the team crosses, and who crosses each, all at once.

Each robot gets a *run*: the rows of one shortlist that lie between two rows. Whatever time it has
over goes on dips, which are valued at a price. A dynamic programme finds the best runs.
"""

from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import BoolArray, FloatArray, IntArray
from vineyard_planner.model.problem import Problem
from vineyard_planner.model.progress import Progress
from vineyard_planner.solvers.team.row_values import RowValues, robots_by_row

NOBODY = -1
_SHORTLISTS = np.geomspace(0.5, 3.0, 20)
"""How many times over the rows of each shortlist would fill the team's time."""
_DEARER = np.array([0, 1, 2, 4, 7, 99])
_MOST_CELLS = 8_000_000
"""Past this, robots cross so many rows each that even bands do as well."""


def shared_passes(problem: Problem, values: RowValues, progress: Progress) -> list[IntArray]:
    """[row]: the robot that crosses it, or NOBODY; at a few prices, the most telling first.

    At too low a price the dips use more time than there is, and at too high a price less. Either
    overstates the worth, so the price that gives the least is the truest.
    """
    found: dict[int, tuple[float, IntArray]] = {}

    def worth(price: int) -> float:
        if price not in found:
            progress(0.0, "sharing out the rows")
            found[price] = _best_passes(problem, values, price)
        return found[price][0]

    lowest, highest = low, high = 1, len(values.prices) - 3
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if worth(middle) <= worth(middle + 1) else (middle + 1, high)
    prices = sorted(range(max(lowest, low - 2), min(highest, low + 2) + 1), key=worth)
    return list({found[price][1].tobytes(): found[price][1] for price in prices}.values())


class _Runs(NamedTuple):
    """[list, last row]: a robot's best run that ends there, with those of the robots before."""

    worth: FloatArray
    first: IntArray
    idle: FloatArray
    """[row]: the worth within the rows before it, if this robot crosses none."""


def _best_passes(problem: Problem, values: RowValues, price: int) -> tuple[float, IntArray]:
    rows, order = problem.graph.rows, robots_by_row(problem)
    listed = _shortlists(values, price)
    most = _most_passes(values, listed[-1])
    if not most or listed.size * most * len(order) > _MOST_CELLS:
        return 0.0, np.full(rows, NOBODY)

    # Dips on the home side count as far out as any robot goes; on the other, within a run only.
    passed_by = np.append(0.0, values.side_dips[values.home_side, price].cumsum())
    homes = [end.row for robot in problem.robots for end in (robot.start, robot.goal)]
    best = -passed_by[np.minimum(np.arange(rows + 1), min(homes))]
    beyond = passed_by[-1] - passed_by[np.maximum(np.arange(rows), max(homes)) + 1]

    table, choices = _RunTable(problem, values, price, listed, most), []
    for number in order:
        worth, first = table.best_runs(number, best)
        idle = best + values.prices[price] * values.range_s[number]
        if number == order[-1]:
            worth, idle = worth - beyond, idle - beyond[0]
        best = np.maximum(idle, np.maximum.accumulate(np.append(-np.inf, worth.max(axis=0))))
        choices.append(_Runs(worth, first, idle))

    owner, end = np.full(rows, NOBODY), rows
    for number, runs in zip(order[::-1], choices[::-1], strict=True):
        if end and runs.worth[:, :end].max() > runs.idle[end]:
            which, last = divmod(int(runs.worth[:, :end].argmax()), end)
            end = int(runs.first[which, last])
            owner[end : last + 1][listed[which, end : last + 1]] = number
    return float(best[-1] + passed_by[-1]), owner


class _RunTable:
    """What every run is worth, over the dips from the home side that it displaces."""

    def __init__(
        self, problem: Problem, values: RowValues, price: int, listed: BoolArray, most: int
    ) -> None:
        self._robots, self._values, self._most = problem.robots, values, most
        # Service can be cut to fit the budget, so a run is worth its least at any higher price.
        dearer = np.unique(np.minimum(price + _DEARER, len(values.prices) - 1))
        dearer = dearer if problem.service_s.any() else dearer[[0, -1]]
        self._prices = values.prices[dearer, None, None]
        gains = np.where(listed, values.passes[dearer, None], values.dips[price])
        self._sums = np.pad(
            (gains - values.side_dips[values.home_side, price]).cumsum(axis=2), ((0,), (0,), (1,))
        )
        self._listed = listed
        self._by_rank = np.argsort(~listed, axis=1, kind="stable")

    def best_runs(self, number: int, before: FloatArray) -> tuple[FloatArray, IntArray]:
        """`before` [row] is the best worth of the earlier robots in the rows before it."""
        robot, listed = self._robots[number], self._listed
        lists, lasts = (index[:, None] for index in np.nonzero(listed))
        counts = np.arange(1 if robot.start.side != robot.goal.side else 2, self._most + 2, 2)
        ranks = listed.cumsum(axis=1)[lists, lasts] - counts
        firsts = self._by_rank[lists, np.maximum(ranks, 0)]
        spare_s = self._values.range_s[number] - self._values.trip_s(robot, firsts, lasts)
        gains = self._sums[:, lists, lasts + 1] - self._sums[:, lists, firsts]
        totals = (gains + self._prices * spare_s).min(axis=0) + before[firsts]
        totals[ranks < 0] = -np.inf

        worth, first = np.full(listed.shape, -np.inf), np.zeros(listed.shape, dtype=np.int64)
        chosen = (np.arange(len(totals)), totals.argmax(axis=1))
        worth[listed], first[listed] = totals[chosen], firsts[chosen]
        return worth, first


def _shortlists(values: RowValues, price: int) -> BoolArray:
    """[list, row]: the rows where a pass gains most over dips. The last list has them all."""
    surplus = values.passes[price] - values.dips[price]
    rows = np.flatnonzero(np.isfinite(surplus))
    pass_s = np.maximum(values.times_s(values.passes, price)[rows], 1e-9)
    order = np.argsort(-surplus[rows] / pass_s, kind="stable")
    counts = np.searchsorted(pass_s[order].cumsum(), _SHORTLISTS * values.range_s.sum()) + 1
    place = np.full(len(surplus), np.inf)
    place[rows[order]] = np.arange(len(rows))
    return place < np.unique(np.minimum(np.append(counts, len(rows)), len(rows)))[:, None]


def _most_passes(values: RowValues, rows: BoolArray) -> int:
    drive_s = values.times_s(values.passes, len(values.prices) - 2)[rows]
    return int(np.searchsorted(np.sort(drive_s).cumsum(), values.range_s.max() + 1))
