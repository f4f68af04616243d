"""A branch-and-bound node: a subset of the routes, with its Lagrangian bounds and prices.

A priced bound is that of a mixture of routes. Mixing a near route with a far one pays only part
of the trip out, so where that happens the region is split between the two. Likewise under a floor,
where routes that pass different rows meet it only on average.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from itertools import combinations, compress

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.solvers.single.ladder.next_price import best_mixture, next_price
from vineyard_planner.solvers.single.ladder.refine import confined, counting_dips
from vineyard_planner.solvers.single.ladder.row_arrays import (
    REWARD,
    SECOND,
    TIME,
    Quota,
    RowArrays,
    Rows,
)
from vineyard_planner.solvers.single.ladder.sweep import Sweep, quickest_sweep
from vineyard_planner.solvers.single.ladder.tour import Tour

ANY_TALLY = -1
_MOST_PRICES = 60
_LEAST_ROWS_APART = 4
_ALIKE = 0.5
"""Of a tally's gap."""
_SHARE = 0.1
"""Of the early route's spare time. A smaller difference is not what loosens the bound."""


class Region:
    def __init__(self, arrays: RowArrays, bounds: FloatArray, price: FloatArray) -> None:
        """`bounds` is -inf for the tallies that are ruled out; `price` is the first to try."""
        self.arrays = arrays
        self.bounds: FloatArray = bounds
        """[tally]: on the merit of the region's routes."""
        self.prices: FloatArray = np.tile(price, (len(bounds), 1))
        """[tally, amount]: the price that has given the lowest bound."""
        self.widths: dict[int, int] = {}
        """For each tally whose price is settled, the width of its next label search."""
        self._priced_bounds = np.where(self.bounds > -np.inf, np.inf, -np.inf)
        self._met: list[Tour] = []
        self._steps: Counter[int] = Counter()

    def reprice(self, tally: int, tolerance: float) -> Tour | None:
        """Sweep at one more price, unless none can lower the bound on `tally` by much.

        Every tally's bound gains from the sweep. Returns the best route at that price.
        """
        price = self._promising_price(tally, tolerance)
        if price is None:
            return None
        self._steps[tally] += 1
        sweep = Sweep(self.arrays, price[None], self.arrays.most_tally)
        bounds = np.where(self._priced_bounds > -np.inf, sweep.bounds[0], -np.inf)
        self.prices[bounds < self._priced_bounds] = price
        np.minimum(self._priced_bounds, bounds, out=self._priced_bounds)
        np.minimum(self.bounds, bounds, out=self.bounds)
        tally = int(bounds.argmax()) if tally == ANY_TALLY else tally
        if bounds[tally] == -np.inf:
            return None
        self._met.append(sweep.best_tour(tally))
        return self._met[-1]

    def priced_bound(self, less_s: FloatArray) -> FloatArray:
        """What its prices prove of routes that leave each of `less_s` of the budget unused."""
        return (self._priced_bounds + np.outer(less_s, self.prices[:, TIME])).max(axis=1)

    def priced_alike(self, tally: int, target: float) -> list[int]:
        """`tally`, and the others still above `target` that its price bounds nearly as low.

        On a plateau many tallies tie, and one search does for them all.
        """
        others = [t for t in np.flatnonzero(self.bounds > target).tolist() if t not in self.widths]
        if not others or len(self.arrays.ruled_out) or self.arrays.has_floor:
            return [tally]
        bounds = Sweep(self.arrays, self.prices[tally, None], max(tally, *others)).bounds[0]
        highest = bounds[tally] + _ALIKE * (self.bounds[tally] - target)
        return [tally, *(other for other in others if bounds[other] <= highest)]

    def mixed(self, tally: int) -> list[Tour]:
        """The routes whose mixture gives the bound: the best on either side of each limit.

        With two limits the mixture has three routes, of which two may be on the same sides.
        """
        met = sorted(self._with(tally), key=lambda tour: self.prices[tally] @ tour.over)
        best = list({tuple(np.delete(tour.over, REWARD) > 0): tour for tour in met}.values())
        if self.arrays.has_floor and len(met) > len(best):
            shares = best_mixture(np.array([tour.over for tour in met]))
            best += [tour for tour in compress(met, shares > 1e-9) if tour not in best]
        return best

    def split(self, tally: int, gap: float, least_trip_s: float, rows: Rows | None) -> list[Region]:
        """Regions that keep the mixed routes apart, if these differ in their trip out or in one
        dip by a fair share of the time that the mixture makes up.

        It splits by dips only if given the `rows` that are still of use to this tally.
        """
        mixed = self.mixed(tally)
        if len(mixed) < 2:
            return []
        enough_s = _SHARE * max(0.0, *(-tour.over[TIME] for tour in mixed))
        gap_s = gap / -self.prices[tally, TIME]
        if self.arrays.has_floor:  # Then a little time may be worth all of the gap.
            enough_s = min(enough_s, gap_s)
        trip_s, end, row = _trips_apart(self.arrays, mixed)
        dip_s, deep_s = _dips_apart(mixed)
        by_trip = trip_s > max(least_trip_s, min(enough_s, gap_s / 2))
        by_dips = dip_s > enough_s and not (by_trip and trip_s > dip_s)
        if rows and by_dips and (finer := self._counting_dips(rows, tally, deep_s)):
            self.bounds[tally] = -np.inf
            return [self, finer]
        return [self._half(end, row, by) for by in (True, False) if by_trip]

    def split_by_passes(self, tally: int, least_worth: float) -> list[Region]:
        """Under a floor: regions that keep the mixed routes apart, if the second reward of the
        rows that one passes in place of another's is worth more than `least_worth`."""
        swaps = [swap for pair in combinations(self.mixed(tally), 2) for swap in _swaps(*pair)]
        second, row, passes = max(swaps, default=(0.0, 0, 0))
        if self.prices[tally, SECOND] * second <= max(least_worth, 0.0):
            return []
        halves = [self._with_quota(tally, Quota(row, passes, at_most)) for at_most in (True, False)]
        self.bounds[tally] = -np.inf
        return [self, *halves]

    def _with_quota(self, tally: int, quota: Quota) -> Region:
        arrays = replace(self.arrays, most_tally=tally, quotas=(*self.arrays.quotas, quota))
        bounds = np.full(tally + 1, -np.inf)
        bounds[tally] = self.bounds[tally]
        half = Region(arrays, bounds, self.prices[tally])
        half._priced_bounds[tally] = self._priced_bounds[tally]
        half._met = [
            tour
            for tour in self._with(tally)
            if (tour.passes_to_come[quota.row - 1] <= quota.passes) == quota.at_most
        ]
        return half

    def _counting_dips(self, rows: Rows, tally: int, deep_s: float) -> Region | None:
        refined = counting_dips(replace(self.arrays, rows=rows), tally, deep_s)
        if refined is None:
            return None
        arrays, tallies = refined
        bounds = np.full(tallies.stop, -np.inf)
        bounds[tallies] = self.bounds[tally]
        bounds[quickest_sweep(arrays).bounds[0] < -1e-9] = -np.inf
        return Region(arrays, bounds, self.prices[tally])

    def _half(self, end: int, row: int, by: bool) -> Region:
        half = copy(self)
        half.arrays = confined(self.arrays, end, row, by)
        half.bounds, half.prices = self.bounds.copy(), self.prices.copy()
        half.widths, half._steps = {}, Counter()
        half._priced_bounds = self._priced_bounds.copy()
        half._met = [tour for tour in self._met if (tour.extent[end] <= row) == by]
        return half

    def _with(self, tally: int) -> list[Tour]:
        return [tour for tour in self._met if tally in (tour.tally, ANY_TALLY)]

    def _promising_price(self, tally: int, tolerance: float) -> FloatArray | None:
        top = int(self._priced_bounds.argmax()) if tally == ANY_TALLY else tally
        centre, bound = self.prices[top], self._priced_bounds[top]
        over = np.array([tour.over for tour in self._with(tally)])
        if not len(over):
            return centre.copy()
        if self._steps[tally] >= _MOST_PRICES:
            return None
        # The step is held to a box, which grows, as few routes say little about far prices.
        reach = np.maximum(abs(centre), abs(self.arrays.likely_price)) * 2.0 ** self._steps[tally]
        reach[REWARD] = 0.0
        # A route that just misses a floor is ruled out only by a far higher price.
        for share in (0.25, 16.0) if self.arrays.has_floor else (0.25,):
            low, high = centre - share * reach, centre + share * reach
            low[REWARD:] = np.maximum(low[REWARD:], 0.0)
            high[TIME] = min(high[TIME], -self.arrays.least_price)
            price = next_price(over, low, high)
            if bound - (over @ price).max() > abs(bound) * max(tolerance / 10, 1e-10):
                return price
        return None


def _trips_apart(arrays: RowArrays, tours: list[Tour]) -> tuple[float, int, int]:
    """How much the tours' trips differ, at which end of their extents, and a row between."""
    extents = np.array([tour.extent for tour in tours])
    low, high = extents.min(axis=0), extents.max(axis=0)
    trips_s = arrays.graph.headland_at_s.sum(axis=0)[arrays.numbers]
    apart_s = (trips_s[high] - trips_s[low]) * (high - low >= _LEAST_ROWS_APART)
    end = int(apart_s.argmax())
    return apart_s[end], end, (low[end] + high[end]) // 2


def _dips_apart(tours: list[Tour]) -> tuple[float, float]:
    """The most that the tours' n-th longest dips differ, and a time between them."""
    most = 1 + max(len(tour.dips_s) for tour in tours)
    dips_s = np.sort([np.pad(tour.dips_s, (0, most - len(tour.dips_s))) for tour in tours])
    low_s, high_s = dips_s.min(axis=0), dips_s.max(axis=0)
    nth = (high_s - low_s).argmax()
    return high_s[nth] - low_s[nth], (low_s[nth] + high_s[nth]) / 2


def _swaps(one: Tour, other: Tour) -> Iterator[tuple[float, int, int]]:
    """For each stretch of rows in which the tours' passes fall out of step: the second reward that
    this moves, a row in the middle, and a count of passes from there on that lies between them."""
    more = one.passed_second - other.passed_second
    differ = one.passes_to_come != other.passes_to_come
    stretches = np.flatnonzero(np.diff(differ, prepend=False, append=False)).reshape(-1, 2)
    for first, last in stretches.tolist():
        row = (first + last - 1) // 2
        between = int(one.passes_to_come[row] + other.passes_to_come[row] - 1) // 2
        yield abs(float(more[first : last + 1].sum())), row + 1, between
