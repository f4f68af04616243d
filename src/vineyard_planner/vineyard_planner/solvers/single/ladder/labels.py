"""The label-setting dynamic programme, over the partial routes that could beat the best so far.

A *label* is a route through the rows up to here: its node, and its amounts less the limits.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.solvers.single.ladder.fronts import Beam, SortedChoices, undominated
from vineyard_planner.solvers.single.ladder.moves import CLOSED, NOT_BEGUN, Use
from vineyard_planner.solvers.single.ladder.pricing import PricedRows
from vineyard_planner.solvers.single.ladder.row_arrays import (
    REWARD,
    SECOND,
    TIME,
    RowArrays,
    Rows,
    within_limits,
)
from vineyard_planner.solvers.single.ladder.row_options import Losses, RowOptions
from vineyard_planner.solvers.single.ladder.sweep import Sweep
from vineyard_planner.solvers.single.ladder.tour import Tour

_PAIRS_PER_WIDTH = 32
_TIME_FACTORS = (0.3, 0.8, 0.97, 1.03, 1.25, 2.5)
_FLOOR_FACTORS = ((1, 0), (0.5, 0), (1, 0.7), (1, 1.4), (0.6, 0.6), (1.6, 1.6), (2, 4), (8, 8))
_DIP_USES = [Use.NEAR_DIP, Use.FAR_DIP, Use.BOTH_DIPS, Use.BOTH_DIPS]


class _Labels(NamedTuple):
    node: IntArray
    over: FloatArray
    """[amount, label]"""


class LabelSearch:
    """Among the routes with a given tally."""

    def __init__(self, arrays: RowArrays, tally: int, price: FloatArray, known: float) -> None:
        """No later target may be below the `known` merit."""
        self.arrays, self.tally = arrays, tally
        self._sweep = sweep = Sweep(arrays, _prices_around(price, arrays.least_price), tally)
        self._bound = float(sweep.bounds[0, tally])
        self._without = sweep.bounds_without()
        moves = arrays.out_of
        self._shifts = (moves.other - np.arange(moves.other.shape[2])) * sweep.stride - moves.tally
        self._losses = Losses(self._bound - self._without[0], self._dip_losses(known))

    def run(
        self, target: float, width: int, report: Callable[[str], None]
    ) -> tuple[Tour | None, float]:
        """The best route found that earns more than `target`, and a bound on those missed."""
        if self._bound <= target:
            return None, self._bound
        beam = Beam(width, self._bound - target, report)
        tour = self._grow(RowOptions(self._sweep.priced, self._losses, beam), beam)
        return tour, max(target, self._bound - beam.least_dropped)

    def useful_rows(self, target: float) -> Rows:
        """The rows, less the dips that no route of this tally makes if it earns over `target`."""
        rows = self.arrays.rows
        near, far, near_too, far_too = self._losses.dips <= self._bound - target
        near_s = np.where(near | near_too, rows.near_s, np.inf)
        return replace(rows, near_s=near_s, far_s=np.where(far | far_too, rows.far_s, np.inf))

    def _loss(self, bounds: FloatArray) -> FloatArray:
        """From a bound at each price. The last one is the time to spare."""
        return np.where(bounds[-1] >= -1e-9, self._bound - bounds[:-1].min(axis=0), np.inf)

    def _dip_losses(self, known: float) -> FloatArray:
        at_best = self._loss(self._without + self._sweep.values)[:, _DIP_USES].min(axis=1)
        hopeful = np.flatnonzero(at_best <= self._bound - known)
        rows = self.arrays.rows.only(hopeful)
        bounds = (
            PricedRows(rows, price).dips() + without[hopeful].T[_DIP_USES, :, None]
            for price, without in zip(self._sweep.prices, self._without, strict=True)
        )
        least = next(bounds)
        for _ in self._without[2:]:
            np.minimum(least, next(bounds), out=least)
        losses = np.full((len(_DIP_USES), *self.arrays.rows.near_s.shape), np.inf)
        losses[:, hopeful] = self._loss(np.stack([least, next(bounds)]))
        return losses

    def _grow(self, options: RowOptions, beam: Beam) -> Tour | None:
        sweep = self._sweep
        worth = sweep.prices @ options.amounts
        bounds = self._without.reshape(len(worth), -1)[:, options.group] + worth
        useful = np.flatnonzero(self._loss(bounds) <= beam.gap)
        group, amounts = options.group[useful], options.amounts[:, useful]
        values = sweep.priced.values.ravel()
        choices = SortedChoices(group, values[group] - worth[0, useful], len(values), beam)

        labels = _Labels(
            np.array([sweep.node(NOT_BEGUN, self.tally)]), -self.arrays.limits[:, None]
        )
        history: list[IntArray] = []
        finished: list[IntArray] = []
        while len(labels.node):
            labels, steps, closing = self._extend(labels, len(history), choices, amounts, beam)
            if closing.size:
                finished = [*history, closing]
            history.append(steps.astype(np.int32))
        if not finished:
            return None
        move, option = _trace(finished)
        move = np.pad(move, (0, len(self._shifts) - len(move)), constant_values=CLOSED)
        moves = np.array(np.divmod(move, self._shifts.shape[2]))
        return Tour(self.arrays, moves, *options.spell_out(useful[option], len(move)))

    def _extend(
        self, labels: _Labels, row: int, choices: SortedChoices, amounts: FloatArray, beam: Beam
    ) -> tuple[_Labels, IntArray, IntArray]:
        """The labels after a row, their steps as [(parent, move, option), label], and the step
        of a better whole route if one closes here."""
        sweep, moves, ahead = self._sweep, self.arrays.out_of, self._sweep.ahead[row + 1]
        state = labels.node // sweep.stride
        after = labels.node + self._shifts[row].take(state, axis=1)
        loss = self._bound - sweep.prices[0] @ labels.over - ahead[0][after]
        loss -= sweep.gains[row, 0].take(state, axis=1)
        choice, parent = affordable = np.nonzero(loss <= beam.gap)
        move, after = choice * self._shifts.shape[2] + state[parent], after[affordable]
        moved = labels.over.take(parent, axis=1)
        moved[TIME] += moves.headland_s[row].take(move)
        group = moves.row[row].take(move) * len(Use) + moves.use[row].take(move)

        def survivors(pair: IntArray, option: IntArray) -> tuple[IntArray, IntArray, FloatArray]:
            over = moved.take(pair, axis=1) + amounts.take(option, axis=1)
            np.minimum(over[SECOND:], 0.0, out=over[SECOND:])  # More than the floor is no use.
            kept = undominated(after[pair], over)
            return pair[kept], option[kept], over.take(kept, axis=1)

        chunks = choices.pairs(group, loss[affordable], _PAIRS_PER_WIDTH * beam.width)
        pair, option, over = survivors(*next(chunks))
        for chunk in chunks:
            pair, option, over = survivors(np.append(pair, chunk[0]), np.append(option, chunk[1]))
        node, steps = after[pair], np.array([parent[pair], move[pair], option])
        loss = self._loss(sweep.prices @ over + ahead.take(node, axis=1))
        closed = np.flatnonzero(node == sweep.node(CLOSED, 0))
        closing = closed[self._best_whole(over[:, closed], beam)] if len(closed) else closed
        loss[closed] = np.inf
        kept = beam.best(loss, beam.width)
        return _Labels(node[kept], over.take(kept, axis=1)), steps[:, kept], steps[:, closing]

    def _best_whole(self, over: FloatArray, beam: Beam) -> list[int]:
        """Which whole route, if any, is the best yet. The labels that follow must beat it."""
        loss = self._bound - over[REWARD] + self.arrays.least_price * over[TIME]
        loss[~within_limits(over)] = np.inf
        best = int(loss.argmin())
        if loss[best] >= beam.gap:
            return []
        beam.gap = loss[best]
        return [best]


def _trace(history: list[IntArray]) -> IntArray:
    """[(move, option), row] for the route that ends in the last row's first label."""
    path, label = np.empty((2, len(history)), dtype=np.int64), 0
    for row in reversed(range(len(history))):
        path[:, row] = history[row][1:, label]
        label = history[row][0, label]
    return path


def _prices_around(price: FloatArray, least_price: float) -> FloatArray:
    """The best price for the whole route comes first. A label that has spent much, or little, is
    bounded better by one of the others. The last counts time alone."""
    factors = [(factor, 1.0) for factor in (1.0, *_TIME_FACTORS)]
    if len(price) > SECOND:
        factors += _FLOOR_FACTORS
    prices = price * np.array([(time, 1.0, second) for time, second in factors])[:, : len(price)]
    prices[:, TIME] = np.minimum(prices[:, TIME], -least_price)
    return np.vstack([prices, -np.eye(len(price))[TIME]])
