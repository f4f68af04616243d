"""The priced sweep: the best route when time is paid for and the budget is ignored.

A *node* is a state between two rows, with the number of laps still to drive. Counting laps keeps
the bound from filling the budget with a fraction of one, which is most of its error.
"""

from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.solvers.single.ladder.block import TIME, Block
from vineyard_planner.solvers.single.ladder.moves import CLOSED, NOT_BEGUN, Moves, Use
from vineyard_planner.solvers.single.ladder.pricing import PricedRows
from vineyard_planner.solvers.single.ladder.tour import Tour


class Sweep:
    """At several prices at once. The first is the one that `best_tour` follows."""

    def __init__(self, block: Block, prices: FloatArray, most_laps: int) -> None:
        self.block = block
        self.prices = prices
        self.most_laps = most_laps
        self.priced = PricedRows(block.rows, prices[0])
        others = (PricedRows(block.rows, price).values for price in prices[1:])
        self._values = np.stack([self.priced.values, *others])
        self.stride = most_laps + 2
        """Nodes to a state. The first stands for -1 laps, so that a move need not check for it."""
        self.gains = self._gains(block.out_of, block.out_of_s)
        """[row, price, choice, state]"""
        self.ahead = self._table(block.out_of, self.gains[::-1], CLOSED, step=-1)[::-1]
        """[row, price, node]: the most that this row and those after it can be worth."""

    def node(self, state: IntArray | int, laps: IntArray | int) -> IntArray | int:
        return state * self.stride + laps + 1

    @cached_property
    def bounds(self) -> FloatArray:
        """[price, laps]: no route with that many laps that keeps to the limits earns more."""
        first = self.node(NOT_BEGUN, 0)
        worth = self.ahead[0, :, first : first + self.most_laps + 1]
        return worth - (self.prices @ self.block.limits)[:, None]

    def best_tour(self, laps: int) -> Tour:
        moves = self.block.out_of
        shifts = moves.other * self.stride - moves.laps
        state, chosen = NOT_BEGUN, []
        for row, shift in enumerate(shifts):
            worth = (
                self.gains[row, 0, :, state] + self.ahead[row + 1, 0][shift[:, state] + laps + 1]
            )
            choice = worth.argmax()
            chosen.append((choice, state))
            laps -= moves.laps[row, choice, state]
            state = moves.other[row, choice, state]
        picks = np.array(chosen).T
        use = moves.use[np.arange(len(chosen)), picks[0], picks[1]]
        return Tour(self.block, picks, *self.priced.best_cover(use), self.priced.taken)

    def bounds_without(self) -> FloatArray:
        """[price, row, use]: the bound on routes of `most_laps` laps that make that use of the
        row, less whatever the row itself is worth."""
        block = self.block
        behind = self._table(block.into, self._gains(block.into, block.into_s), NOT_BEGUN, step=1)
        behind = behind.reshape(*behind.shape[:2], 1, -1, self.stride)[..., :0:-1]
        ahead = sliding_window_view(self.ahead, self.most_laps + 1, axis=2)
        firsts = self.node(block.out_of.other, -block.out_of.laps)
        around = np.stack(
            [
                (behind[row] + ahead[row + 1][:, first]).max(axis=3)
                for row, first in enumerate(firsts)
            ],
            axis=1,
        )
        around += self.prices[:, TIME, None, None, None] * block.out_of_s
        around -= (self.prices @ block.limits)[:, None, None, None]
        by_use = [
            np.where(block.out_of.use == use, around, -np.inf).max(axis=(2, 3)) for use in Use
        ]
        return np.stack(by_use, axis=2)

    def _gains(self, moves: Moves, headland_s: FloatArray) -> FloatArray:
        row = np.arange(len(moves.use))[:, None, None]
        driving = self.prices[:, TIME, None, None, None] * headland_s
        return (self._values[:, row, moves.use] + driving).swapaxes(0, 1)

    def _table(self, moves: Moves, gains: FloatArray, origin: int, step: int) -> FloatArray:
        """The best worth between `origin` and each node, over the rows in the order of `step`."""
        rows, prices, _, states = gains.shape
        table = np.full((rows + 1, prices, states * self.stride), -np.inf)
        table[0, :, self.node(origin, 0)] = 0.0
        by_laps = sliding_window_view(table, self.most_laps + 1, axis=2)
        by_state = table.reshape(rows + 1, prices, states, self.stride)[..., 1:]
        firsts = self.node(moves.other, -moves.laps)[::step]
        for done, (first, gain) in enumerate(zip(firsts, gains[..., None], strict=True)):
            worth = by_laps[done][:, first]
            worth += gain
            np.maximum.reduce(worth, axis=1, out=by_state[done + 1])
        return table
