"""The label-setting dynamic programme, over the partial routes that could beat the best so far.

A *label* is a route through the rows up to here: its node, and its amounts less the limits.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.solvers.single.ladder.dense import DenseTable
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
_DENSE_BENDS_PER_WIDTH = 32
_DENSE_OPTIONS_WIDTH = 2**15
_DEEPER = 2.0
_SHALLOWEST = 0.004
_FEW_STOPS = 10
_TIME_FACTORS = (0.3, 0.8, 0.97, 1.03, 1.25, 2.5)
_FLOOR_FACTORS = ((1, 0), (0.5, 0), (1, 0.7), (1, 1.4), (0.6, 0.6), (1.6, 1.6), (2, 4), (8, 8))
_DIP_USES = [Use.NEAR_DIP, Use.FAR_DIP, Use.BOTH_DIPS, Use.BOTH_DIPS]


class _Labels(NamedTuple):
    node: IntArray
    over: FloatArray
    """[amount, label]"""


class LabelSearch:
    """Among the routes with one of some tallies."""

    def __init__(
        self, arrays: RowArrays, tallies: list[int], price: FloatArray, known: float
    ) -> None:
        """No later target may be below the `known` merit."""
        self.arrays, self.tallies = arrays, tallies
        self._sweep = sweep = Sweep(
            arrays, _prices_around(price, arrays.least_price), max(tallies), tallies
        )
        self._bound = sweep.bound
        self._without = sweep.bounds_without()
        moves = arrays.out_of
        self._shifts = (moves.other - np.arange(moves.other.shape[2])) * sweep.stride - moves.tally
        self._losses = Losses(self._bound - self._without[0], self._dip_losses(known))
        self.may_deepen = True
        """Until there are more options than dense tables have room for."""
        self._depth = 0.0
        """The greatest loss that dense tables have covered so far."""

    def run(
        self, target: float, width: int, report: Callable[[str, float], None]
    ) -> tuple[Tour | None, float]:
        """The best route found that earns more than `target`, and a bound on those missed."""
        if self._bound <= target:
            return None, self._bound
        beam = Beam(width, self._bound - target, report)
        tour = self._grow(RowOptions(self._sweep.priced, self._losses, beam), beam)
        return tour, max(target, self._bound - beam.least_dropped)

    def run_dense(
        self, target: float, width: int, report: Callable[[str, float], None]
    ) -> tuple[Tour | None, float]:
        """Likewise, by dense tables. They have no beam, so a narrow search aims higher instead.

        This is iterative deepening on the loss: whatever it finds is the best there is.
        """
        if self._bound <= target:
            return None, self._bound
        gap = self._depth = self._next_depth(self._bound - target, _DENSE_BENDS_PER_WIDTH * width)
        beam = Beam(_DENSE_OPTIONS_WIDTH, gap, report)
        options = RowOptions(self._sweep.priced, self._losses, beam)
        useful = self._useful(options, gap)
        found = (
            len(useful)
            and DenseTable(
                self._sweep, options.group[useful], options.amounts[:, useful], beam
            ).best_route()
        )
        self.may_deepen = beam.least_dropped >= beam.gap
        missed = self._bound - min(gap, beam.least_dropped)
        if not found:
            return None, missed
        moves, option = found
        return self._tour(moves, options, useful[option]), missed

    def useful_rows(self, target: float) -> Rows:
        """The rows, less the dips that none of these routes makes if it earns over `target`."""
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

    def _next_depth(self, gap: float, room: int) -> float:
        """The greatest loss to cover next: that of `room` dips, of which a run counts as one."""
        near, far = np.minimum(self._losses.dips[:2], self._losses.dips[2:])
        losses = np.concatenate([near, far])
        losses = losses[(losses <= gap).any(axis=1)]
        with np.errstate(invalid="ignore"):
            straight = abs(np.diff(losses, 2)) <= 1e-11 * abs(self._bound)
        bends = losses[:, 1:-1][~straight & (losses[:, 1:-1] <= gap)]
        depth = np.partition(bends, room)[room] if len(bends) > room else gap
        if self.arrays.rows.has_service:  # The stops in doubt multiply the options.
            margins = abs(self._sweep.priced.margin[self.arrays.rows.stops[TIME] > 0])
            depth = min(depth, max(_FEW_STOPS * np.median(margins), _DEEPER**2 * self._depth))
        depth = max(depth, _DEEPER * self._depth, gap * _SHALLOWEST)
        return float(depth if depth < 0.8 * gap else gap)

    def _useful(self, options: RowOptions, gap: float) -> IntArray:
        worth = self._sweep.prices @ options.amounts
        bounds = self._without.reshape(len(worth), -1)[:, options.group] + worth
        return np.flatnonzero(self._loss(bounds) <= gap)

    def _tour(self, moves: IntArray, options: RowOptions, option: IntArray) -> Tour:
        """From the moves and options of the rows up to the one where it closes."""
        rows = len(self._shifts)
        after = np.tile([[0], [CLOSED]], rows - len(option))
        return Tour(self.arrays, np.hstack([moves, after]), *options.spell_out(option, rows))

    def _grow(self, options: RowOptions, beam: Beam) -> Tour | None:
        sweep, useful = self._sweep, self._useful(options, beam.gap)
        group, amounts = options.group[useful], options.amounts[:, useful]
        values = sweep.priced.values.ravel()
        choices = SortedChoices(group, values[group] - sweep.prices[0] @ amounts, len(values), beam)

        nodes = sweep.node(NOT_BEGUN, np.array(self.tallies))
        labels = _Labels(nodes, np.tile(-self.arrays.limits[:, None], len(nodes)))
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
        moves = np.array(np.divmod(move, self._shifts.shape[2]))
        return self._tour(moves, options, useful[option])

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
