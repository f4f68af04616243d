"""The exact table, kept sparse: only the partial routes that could still beat the best so far.

A *label* is a route through the rows up to here: its node and its amounts.
"""

from functools import cached_property

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.progress import Progress
from vineyard_planner.solvers.single.ladder.block import REWARD, SECOND, TIME, Block
from vineyard_planner.solvers.single.ladder.fronts import Beam, Menu, undominated
from vineyard_planner.solvers.single.ladder.moves import NOT_BEGUN, Use
from vineyard_planner.solvers.single.ladder.row_options import RowOptions
from vineyard_planner.solvers.single.ladder.sweep import Sweep
from vineyard_planner.solvers.single.ladder.tour import Tour

_PAIRS_PER_WIDTH = 32
_TIME_FACTORS = (0.3, 0.8, 0.97, 1.03, 1.25, 2.5)
_FLOOR_FACTORS = ((1, 0), (0.5, 0), (1, 0.7), (1, 1.4), (0.6, 0.6), (1.6, 1.6), (2, 4), (8, 8))


class LabelSearch:
    """Among the routes with a given number of laps."""

    def __init__(self, block: Block, laps: int, price: FloatArray, least_price: float) -> None:
        self.laps = laps
        self._block = block
        self._least_price = least_price
        self._sweep = Sweep(block, _prices_around(price, least_price), laps)
        self._bound = float(self._sweep.bounds[0, laps])

    def run(self, target: float, width: int, progress: Progress) -> tuple[Tour | None, float]:
        """The best route found that earns more than `target`, and a bound on those missed."""
        if self._bound <= target:
            return None, self._bound
        beam = Beam(width, gap=self._bound - target)
        options = RowOptions(self._sweep.priced, self._bound - self._without[0], beam, progress)
        tour = self._grow(options, beam, progress)
        return tour, max(target, self._bound - beam.least_dropped)

    @cached_property
    def _without(self) -> FloatArray:
        return self._sweep.bounds_without()

    def _loss(self, bounds: FloatArray) -> FloatArray:
        """From a bound at each price. The last one is the time to spare."""
        return np.where(bounds[-1] >= -1e-9, self._bound - bounds[:-1].min(axis=0), np.inf)

    def _grow(self, options: RowOptions, beam: Beam, progress: Progress) -> Tour | None:
        block, sweep, moves = self._block, self._sweep, self._block.out_of
        worth = sweep.prices @ options.amounts
        bounds = self._without.reshape(len(worth), -1)[:, options.group] + worth
        useful = np.flatnonzero(self._loss(bounds) <= beam.gap)
        group, option_amounts = options.group[useful], options.amounts[:, useful]
        values = sweep.priced.values.ravel()
        menu = Menu(group, values[group] - worth[0, useful], len(values), beam)
        shifts = (moves.other - np.arange(moves.other.shape[2])) * sweep.stride - moves.laps

        node = np.array([sweep.node(NOT_BEGUN, self.laps)])
        over = -block.limits[:, None]  # Each label's amounts, less the limits.
        history = []
        for row, ahead in enumerate(sweep.ahead[1:]):
            progress(row / len(shifts), "searching the rows")
            state = node // sweep.stride
            after = node + shifts[row][:, state]
            loss = self._bound - sweep.prices[0] @ over - sweep.gains[row, 0][:, state]
            loss -= ahead[0][after]
            choice, label = np.nonzero(loss <= beam.gap)
            move = choice, state[label]
            moved = over[:, label]
            moved[TIME] += block.out_of_s[row][move]

            use = row * len(Use) + moves.use[row][move]
            pair, option = menu.pairs(use, loss[choice, label], _PAIRS_PER_WIDTH * beam.width)
            node = after[choice, label][pair]
            over = moved.take(pair, axis=1) + option_amounts.take(option, axis=1)
            np.minimum(over[SECOND:], 0.0, out=over[SECOND:])  # More than the floor is no use.

            kept = undominated(node, over)
            bounds = sweep.prices @ over.take(kept, axis=1) + ahead.take(node[kept], axis=1)
            kept = kept[beam.best(self._loss(bounds), beam.width)]
            if not len(kept):
                return None
            node, over, pair = node[kept], over.take(kept, axis=1), pair[kept]
            step = label[pair], choice[pair], move[1][pair], useful[option[kept]]
            history.append(np.array(step, dtype=np.int32))

        merit = over[REWARD] - self._least_price * over[TIME]
        merit[(over[SECOND:] < 0).any(axis=0)] = -np.inf
        return self._trace(history, int(merit.argmax()), options) if merit.max() > -np.inf else None

    def _trace(self, history: list[IntArray], label: int, options: RowOptions) -> Tour:
        steps = np.empty((3, len(history)), dtype=np.int64)
        for row in reversed(range(len(history))):
            steps[:, row] = history[row][1:, label]
            label = history[row][0, label]
        return Tour(self._block, steps[:2], *options.spell_out(steps[2]))


def _prices_around(price: FloatArray, least_price: float) -> FloatArray:
    """The best price for the whole route comes first. A label that has spent much, or little, is
    bounded better by one of the others. The last counts time alone."""
    factors = [(factor, 1.0) for factor in (1.0, *_TIME_FACTORS)]
    if len(price) > SECOND:
        factors += _FLOOR_FACTORS
    prices = price * np.array([(time, 1.0, second) for time, second in factors])[:, : len(price)]
    prices[:, TIME] = np.minimum(prices[:, TIME], -least_price)
    return np.vstack([prices, -np.eye(len(price))[TIME]])
