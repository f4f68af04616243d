"""Sharing all the rows out in bands, one a robot."""

import numpy as np

from vineyard_planner.model.arrays import IntArray
from vineyard_planner.model.problem import Problem
from vineyard_planner.solvers.team.row_values import RowValues, robots_by_row

_ROUNDS = 6
_DAMPING = 0.7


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
