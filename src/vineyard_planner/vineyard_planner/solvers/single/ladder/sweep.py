"""The Lagrangian subproblem: the best route when time is paid for and the budget is ignored.

A *node* is a state between two rows, with the tally still to come. Bounding each tally on its own
keeps the bound from filling the budget with a fraction of a lap, which is most of its error.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import repeat

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vineyard_planner.model.arrays import BoolArray, FloatArray, IntArray
from vineyard_planner.solvers.single.ladder.moves import CLOSED, NOT_BEGUN, Transitions
from vineyard_planner.solvers.single.ladder.pricing import PricedRows
from vineyard_planner.solvers.single.ladder.row_arrays import TIME, RowArrays
from vineyard_planner.solvers.single.ladder.tour import Tour

_FEW_TALLIES = 8
"""Below this, nodes are gathered faster one by one than in windows."""


class Sweep:
    """At several prices at once. The first is the one that `best_tour` follows."""

    def __init__(
        self, arrays: RowArrays, prices: FloatArray, most_tally: int, tallies: Sequence[int] = ()
    ) -> None:
        """The bounds through a move or a node are for routes with one of `tallies`, by default
        the most."""
        self.tallies = list(tallies) or [most_tally]
        self.arrays = arrays
        self.prices = prices
        self.most_tally = most_tally
        self.priced = PricedRows(arrays.rows, prices[0])
        others = (PricedRows(arrays.rows, price).values for price in prices[1:])
        self.values = np.stack([self.priced.values, *others])
        """[price, row, use]"""
        self._below = int(arrays.out_of.tally.max())
        self.stride = self._below + most_tally + 1
        """Nodes to a state. The first stand for negative tallies, so a move need not check."""
        self.gains = self._gains(arrays.out_of)
        """[row, price, choice, state]"""
        self.ahead = self._table(arrays.out_of, self.gains[::-1], self.node(CLOSED, 0), step=-1)[
            ::-1
        ]
        """[row, price, node]: the most that this row and those after it can be worth."""

    def node(self, state: IntArray | int, tally: IntArray | int) -> IntArray:
        return np.multiply(state, self.stride) + self._below + tally

    @cached_property
    def bounds(self) -> FloatArray:
        """[price, tally]: no route with that tally that keeps to the limits earns more."""
        first = self.node(NOT_BEGUN, 0)
        worth = self.ahead[0, :, first : first + self.most_tally + 1]
        return worth - (self.prices @ self.arrays.limits)[:, None]

    @cached_property
    def bound(self) -> float:
        """On the routes with one of `tallies`, at the first price."""
        return float(self.bounds[0, self.tallies].max())

    def best_tour(self, tally: int) -> Tour:
        moves = self.arrays.out_of
        shifts = self.node(moves.other, -moves.tally).swapaxes(1, 2)
        gains, ahead = self.gains[:, 0].swapaxes(1, 2), self.ahead[1:, 0]
        picks = np.tile([[0], [CLOSED]], len(shifts))
        state, choices, states = NOT_BEGUN, [], []
        for row in range(len(shifts)):
            nodes = shifts[row, state] + tally
            choices.append(int((gains[row, state] + ahead[row][nodes]).argmax()))
            states.append(state)
            state, tally = divmod(nodes.item(choices[-1]) - self._below, self.stride)
            if state == CLOSED:
                break
        picks[:, : len(states)] = choices, states
        at = np.arange(len(shifts)), picks[0], picks[1]
        row = moves.row[at]
        cover = self.priced.best_cover(row, moves.use[at])
        return Tour(self.arrays, picks, *cover, self.priced.taken[row])

    def bounds_without(self) -> FloatArray:
        """[price, row, use]: the bound on routes that make that use of the row, less
        whatever the row itself is worth."""
        moves = self.arrays.out_of
        bounds = np.full(self.values.shape, -np.inf)
        at = np.ravel_multi_index((moves.row, moves.use), bounds.shape[1:]).ravel()
        for each, worth in zip(bounds, self._around, strict=True):
            np.maximum.at(each.ravel(), at, worth.ravel())
        return bounds

    def moves_within(self, target: float) -> BoolArray:
        """[row, choice, state]: whether a route may make that move and earn `target`.

        The last price must be that of time alone.
        """
        moves = self.arrays.out_of
        return _allows(self._around + self.values[:, moves.row, moves.use], target)

    def ahead_within(self, target: float) -> FloatArray:
        """[row, price, state]: `ahead`, at the best of the tallies to come that such a route may
        have there."""
        ahead = self.ahead.reshape(*self.ahead.shape[:2], -1, self.stride)[..., self._below :]
        through = (self._behind + ahead).swapaxes(0, 1)
        through -= (self.prices @ self.arrays.limits)[:, None, None, None]
        return ahead.max(axis=3, where=_allows(through, target)[:, None], initial=-np.inf)

    @cached_property
    def _behind(self) -> FloatArray:
        """[row, price, state, tally to come]: the most that the rows before it can be worth."""
        into = self.arrays.into
        # A route with a lower tally counts as having made up the difference at the start.
        origin = self.node(NOT_BEGUN, self.most_tally - np.array(self.tallies))
        behind = self._table(into, self._gains(into), origin, step=1)
        return behind.reshape(*behind.shape[:2], -1, self.stride)[..., self._below :][..., ::-1]

    @cached_property
    def _around(self) -> FloatArray:
        """[price, row, choice, state]: the bound through each move, less its row's worth."""
        moves, behind = self.arrays.out_of, self._behind[:, :, None]
        ahead = sliding_window_view(self.ahead, self.most_tally + 1, axis=2)
        firsts = enumerate(self.node(moves.other, -moves.tally))
        around = np.stack(
            [(behind[row] + ahead[row + 1][:, first]).max(axis=3) for row, first in firsts], axis=1
        )
        around += self.prices[:, TIME, None, None, None] * moves.headland_s
        return around - (self.prices @ self.arrays.limits)[:, None, None, None]

    def _gains(self, moves: Transitions) -> FloatArray:
        driving = self.prices[:, TIME, None, None, None] * moves.headland_s
        return (self.values[:, moves.row, moves.use] + driving).swapaxes(0, 1)

    def _table(
        self, moves: Transitions, gains: FloatArray, origin: IntArray, step: int
    ) -> FloatArray:
        """The best worth from an `origin` to each node, over the rows in the order of `step`."""
        rows, prices, _, states = gains.shape
        table = np.full((rows + 1, prices, states * self.stride), -np.inf)
        table[0, :, origin] = 0.0
        by_tally = sliding_window_view(table, self.most_tally + 1, axis=2)
        by_state = table.reshape(rows + 1, prices, states, self.stride)[..., self._below :]
        firsts = self.node(moves.other, -moves.tally)[::step]
        ruled_out = self.arrays.ruled_out[self.arrays.ruled_out <= self.most_tally]
        barred_by_row, gains = self.arrays.barred, gains[..., None]
        sources: Iterable[FloatArray] = (
            before[:, first] for before, first in zip(by_tally, firsts, strict=False)
        )
        if self.most_tally < _FEW_TALLIES:
            nodes = firsts[..., None] + np.arange(self.most_tally + 1)
            sources = map(np.ndarray.take, table, nodes, repeat(1))
        for done, (worth, gain, after) in enumerate(zip(sources, gains, by_state[1:], strict=True)):
            worth += gain
            np.maximum.reduce(worth, 1, None, after)
            if len(ruled_out):
                after[..., ruled_out] = -np.inf
            if barred_by_row:
                barred = barred_by_row.get(done + 1 if step > 0 else rows - 1 - done)
                if barred is not None:  # Going forward, the table counts the tally so far.
                    after[:, barred[:, : self.most_tally + 1][:, ::-step]] = -np.inf
        return table


def _allows(bounds: FloatArray, target: float) -> BoolArray:
    """From a bound at each price. The last one is the time to spare."""
    return (bounds[-1] >= -1e-9) & (bounds[:-1].min(axis=0) >= target - 1e-12 * abs(target))


def quickest_sweep(arrays: RowArrays) -> Sweep:
    """With time alone priced, so that each tally's bound is the most time it can leave over."""
    return Sweep(arrays, -np.eye(len(arrays.limits))[[TIME]], arrays.most_tally)
