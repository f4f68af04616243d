"""Sharing all the rows out in bands, one a robot."""

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.problem import Problem
from vineyard_planner.solvers.single.ladder.moves import Use
from vineyard_planner.solvers.single.ladder.pricing import PricedRows
from vineyard_planner.solvers.team.row_values import RowValues, robots_by_row

_ROUNDS = 6
_DAMPING = 0.7
_PRICE_SHARES = np.geomspace(0.4, 3.0, 32)
"""Of the likely price."""
_MOST_CUTS = 160


def priced_bands(problem: Problem, values: RowValues) -> tuple[IntArray, float]:
    """Each row's robot, by a dynamic programme over the cuts between bands, and about the most
    that the team can collect.

    A band is worth its Lagrangian bound, at a price of its own: a robot with a long trip out takes
    only the best of its rows. That is close to the truth where service takes most of the time.
    """
    prices, order = values.likely_price * _PRICE_SHARES, robots_by_row(problem)
    worths = [PricedRows(values.rows, np.array([-price, 1.0])).values for price in prices]
    surplus = np.array(worths)[..., : Use.TWO_PASSES].max(axis=2)
    useful = np.flatnonzero(surplus[len(prices) // 4] > 0)
    rows = problem.graph.rows
    cuts = np.union1d(
        [0, rows], np.append(useful[:: 1 + len(useful) // _MOST_CUTS], useful[-1:] + 1)
    )
    sums = np.pad(surplus.cumsum(axis=1), ((0, 0), (1, 0)))[:, cuts]
    first, end = np.triu_indices(len(cuts), 1)

    tables: dict[tuple, FloatArray] = {}
    best, choices = np.zeros(len(cuts)), []
    for number in order:
        robot, range_s = problem.robots[number], values.range_s[number]
        kind = robot.start.row, robot.goal.row, round(50 * np.log(range_s + 1))
        if kind not in tables:
            spare_s = range_s - values.trip_s(robot, cuts[first], cuts[end] - 1)
            worth = (sums[:, end] - sums[:, first] + prices[:, None] * spare_s).min(axis=0)
            tables[kind] = np.where(np.eye(len(cuts)), 0.0, -np.inf)
            tables[kind][first, end] = np.where(spare_s > 0, worth, 0.0)
        totals = best[:, None] + tables[kind]
        choices.append(totals.argmax(axis=0))
        best = totals.max(axis=0)

    owner, end_cut = np.full(rows, order[-1]), int(best.argmax())
    for number, firsts in zip(order[::-1], choices[::-1], strict=True):
        owner[: cuts[end_cut]], end_cut = number, firsts[end_cut]
    return owner, float(best.max())


def even_bands(problem: Problem, values: RowValues) -> IntArray:
    """[row]: its robot. A band's work and the trip to it take each a like share of its time.

    The work is what one robot would do with the time of all.
    """
    order = robots_by_row(problem)
    range_s, best = values.range_s[order], np.maximum(values.passes, values.dips)
    for price in range(len(values.prices) - 2):
        work_s = np.maximum(values.times_s(best, price), 0.0)
        if work_s.sum() <= range_s.sum():
            break
    done_s = work_s.cumsum() - work_s / 2
    trips_s = np.zeros(len(order))
    for _ in range(_ROUNDS):  # The bands and the trips each depend on the other.
        share = (work_s.sum() + trips_s.sum()) / (range_s.sum() or 1.0)
        room_s = np.maximum(share * range_s - trips_s, 1e-9).cumsum()
        band = np.searchsorted(room_s[:-1] * work_s.sum() / room_s[-1], done_s, side="right")
        for place, number in enumerate(order):
            rows = np.flatnonzero((band == place) & (work_s > 0))
            if len(rows):
                trip_s = values.trip_s(problem.robots[number], rows[0], rows[-1])
                trips_s[place] += _DAMPING * (trip_s - trips_s[place])
    return np.array(order)[band]
