"""The routes that begin and end within given rows, and the prices that bound them.

A priced bound is that of a mixture of routes. Mixing a near route with a far one pays only part
of the trip out, so where that happens the region is split between the two.
"""

from __future__ import annotations

from collections import Counter
from copy import copy

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.solvers.single.ladder.block import REWARD, TIME, Block
from vineyard_planner.solvers.single.ladder.next_price import next_price
from vineyard_planner.solvers.single.ladder.sweep import Sweep
from vineyard_planner.solvers.single.ladder.tour import Tour

ANY_LAPS = -1
_MOST_PRICES = 60
_LEAST_ROWS_APART = 4
_TRIP_SHARE = 0.3
"""Of the mixed routes' difference in time. Below it, the trip is not what loosens the bound."""


class Region:
    def __init__(self, block: Block, possible: FloatArray) -> None:
        """`possible` [laps] says which lap counts fit the budget."""
        self.block = block
        self.bounds: FloatArray = np.where(possible, np.inf, -np.inf)
        """[laps]: on the merit of the region's routes."""
        self.prices: FloatArray = np.tile(block.likely_price, (len(possible), 1))
        """[laps, amount]: the price that has given the lowest bound."""
        self.widths: dict[int, int] = {}
        """For each lap count whose price is settled, the width of its next label search."""
        self._priced_bounds = self.bounds.copy()
        self._met: list[Tour] = []
        self._steps: Counter[int] = Counter()

    def reprice(self, laps: int, tolerance: float) -> Tour | None:
        """Sweep at one more price, unless none can lower the bound on `laps` by much.

        Every lap count's bound gains from the sweep. Returns the best route at that price.
        """
        price = self._promising_price(laps, tolerance)
        if price is None:
            return None
        self._steps[laps] += 1
        sweep = Sweep(self.block, price[None], self.block.most_laps)
        bounds = np.where(self._priced_bounds > -np.inf, sweep.bounds[0], -np.inf)
        self.prices[bounds < self._priced_bounds] = price
        np.minimum(self._priced_bounds, bounds, out=self._priced_bounds)
        np.minimum(self.bounds, bounds, out=self.bounds)
        laps = int(bounds.argmax()) if laps == ANY_LAPS else laps
        if bounds[laps] == -np.inf:
            return None
        self._met.append(sweep.best_tour(laps))
        return self._met[-1]

    def mixed(self, laps: int) -> list[Tour]:
        """The routes whose mixture gives the bound: the best on either side of each limit."""
        best = {}
        for tour in sorted(self._with(laps), key=lambda tour: self.prices[laps] @ tour.over):
            best[tuple(np.delete(tour.over, REWARD) > 0)] = tour
        return list(best.values())

    def split(self, laps: int, least_trip_s: float) -> list[Region]:
        """Two halves that part the mixed routes, if their trips differ by `least_trip_s`."""
        mixed = self.mixed(laps)
        extents = np.array([tour.extent for tour in mixed])
        low, high = extents.min(axis=0), extents.max(axis=0)
        trips_s = self.block.graph.headland_at_s.sum(axis=0)[self.block.numbers]
        apart_s = (trips_s[high] - trips_s[low]) * (high - low >= _LEAST_ROWS_APART)
        end = int(apart_s.argmax())
        if apart_s[end] <= max(
            least_trip_s, _TRIP_SHARE * np.ptp([tour.over[TIME] for tour in mixed])
        ):
            return []
        return [self._half(end, (low[end] + high[end]) // 2, by) for by in (True, False)]

    def _half(self, end: int, row: int, by: bool) -> Region:
        half = copy(self)
        half.block = self.block.confined(end, row, by)
        half.bounds, half.prices = self.bounds.copy(), self.prices.copy()
        half.widths, half._steps = {}, Counter()
        half._priced_bounds = self._priced_bounds.copy()
        half._met = [tour for tour in self._met if (tour.extent[end] <= row) == by]
        return half

    def _with(self, laps: int) -> list[Tour]:
        return [tour for tour in self._met if laps in (tour.laps, ANY_LAPS)]

    def _promising_price(self, laps: int, tolerance: float) -> FloatArray | None:
        top = int(self._priced_bounds.argmax()) if laps == ANY_LAPS else laps
        centre, bound = self.prices[top], self._priced_bounds[top]
        over = np.array([tour.over for tour in self._with(laps)])
        if not len(over):
            return centre.copy()
        # The step is held to a box, which grows, as few routes say little about far prices.
        likely = self.block.likely_price
        reach = np.maximum(abs(centre), abs(likely)) * 0.25 * 2.0 ** self._steps[laps]
        reach[REWARD] = 0.0
        low, high = centre - reach, centre + reach
        low[REWARD:] = np.maximum(low[REWARD:], 0.0)
        high[TIME] = min(high[TIME], -self.block.least_price)
        price = next_price(over, low, high)
        gain = bound - (over @ price).max()
        worthwhile = gain > abs(bound) * max(tolerance / 10, 1e-10)
        return price if worthwhile and self._steps[laps] < _MOST_PRICES else None
