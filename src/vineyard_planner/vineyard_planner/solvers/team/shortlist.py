"""The few rows that are worth offering to one robot, since few rows solve quickly."""

import numpy as np

from vineyard_planner.model.arrays import BoolArray
from vineyard_planner.solvers.team.row_values import RowValues
from vineyard_planner.solvers.team.schedule import Schedule

_DEEP, _SHALLOW = 8, 11
"""Places among the prices of RowValues: the dearer the time, the shallower the dips."""
_NEARBY = 4
"""Rows."""


def shortlist(
    schedule: Schedule,
    values: RowValues,
    number: int,
    own: BoolArray,
    allowed: BoolArray,
    each: int,
) -> BoolArray:
    """[row]: `own`, and the most promising of the `allowed`.

    It takes `each` rows for a pass, for a deep and for a shallow dip on the way, and twice as many
    for a detour.
    """
    problem, robot = schedule.problem, schedule.problem.robots[number]
    left, whole = (
        np.add.reduceat(reward, problem.graph.offsets[:-1])
        for reward in (schedule.open_to(number), problem.reward)
    )
    others = np.flatnonzero(allowed & ~own & (left > 0))
    if len(others) <= 5 * each or not own.any():
        return own | allowed

    first, last = np.flatnonzero(own)[[0, -1]]
    further_s = values.trip_s(robot, np.minimum(others, first), np.maximum(others, last))
    further_s -= values.trip_s(robot, first, last)
    dips = (values.side_dips * _untouched(schedule)[:, None])[:, :, others]
    nearby = (first - _NEARBY <= others) & (others <= last + _NEARBY)
    on_the_way = np.where(nearby, dips.sum(axis=0), dips[robot.start.side])
    rows = own.copy()
    for worths, price, count, rows_a_trip in (
        (values.passes[:, others] - (whole - left)[others], _DEEP, each, _NEARBY),
        (on_the_way, _DEEP, each, _NEARBY),
        (on_the_way, _SHALLOW, each, _NEARBY),
        (dips.sum(axis=0), _SHALLOW + 2, 2 * each, 2 * each),
    ):
        worth = worths[price] - values.prices[price] * further_s / rows_a_trip
        worth[rows[others]] = -np.inf
        best = np.argsort(-worth, kind="stable")[:count]
        rows[others[best[worth[best] > 0] if price > _SHALLOW else best]] = True
    return rows


def _untouched(schedule: Schedule) -> BoolArray:
    """[side, row]: whether no robot goes in or comes out there."""
    graph = schedule.problem.graph
    untouched = np.ones((2, graph.rows), dtype=bool)
    for route in schedule.routes:
        for visit in route.visits:
            untouched[[visit.side, graph.exit_of(visit).side], visit.row] = visit.depth == 0
    return untouched
