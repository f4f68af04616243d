"""The best route and its proof, by branch and bound over regions and tallies."""

import math
from contextlib import suppress

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.progress import Progress, quiet
from vineyard_planner.solvers.single.ladder.dense import TableTooLargeError
from vineyard_planner.solvers.single.ladder.fit import fitted
from vineyard_planner.solvers.single.ladder.labels import LabelSearch
from vineyard_planner.solvers.single.ladder.pricing import PricedRows
from vineyard_planner.solvers.single.ladder.region import ANY_TALLY, Region
from vineyard_planner.solvers.single.ladder.row_arrays import (
    REWARD,
    TIME,
    RowArrays,
    common_unit,
    within_limits,
)
from vineyard_planner.solvers.single.ladder.sweep import quickest_sweep
from vineyard_planner.solvers.single.ladder.tour import Tour
from vineyard_planner.solvers.work_counter import WorkCounter

FIRST_WIDTH = 128
"""The labels kept after each row, in the first search."""
WIDEST = 1024 * FIRST_WIDTH
"""The most that are kept, to stay within a gigabyte."""
MOST_WORK = 10_000.0
"""The safety net. A unit is about a millisecond of one core, but it is counted and not timed."""
_FULL_SIZE = 125_000
"""A larger map is allowed more work, in proportion to its stops."""
_MOST_DENSE_CELLS = 400_000
"""Grains of time in the budget. Past this, even whole-number times are left to the labels."""
_TIE = 1e-12
"""Rewards that differ by this share are equal but for rounding."""
_FEW_STOPS = 2_000
"""Up to this many stops, the quickest of all the best routes is found, at some cost in time."""
_KEPT_STOPS = 1_000_000
"""The tables of recent label searches are kept for reuse, for this many stops in all."""
_SLOW = ((1, 1e-2), (4, 3e-4), (64, 0.0))
"""A part is slow if a search this many times the first's width has left it this gap."""
_ROUGHEST_PRICE = 0.01
"""A price is refined until it gives a bound within a tenth of this, or of the gap."""
_LONG_TRIP = 0.03
"""The share of the budget for which a region is split before any label search."""
_EARLY_SWAP = 0.02
"""Likewise under a floor: the share of the bound that a swap of passes must be worth."""
_EARLY_REGIONS = 10
"""Once there are so many, only slow parts are split for a floor."""
_SLOW_SWAP = 0.3
"""For a slow part, the share of its gap."""


class _OutOfWorkError(Exception):
    pass


class Search:
    """A route's *merit* is its reward, plus a trace for each second saved, to settle ties."""

    def __init__(
        self,
        arrays: RowArrays,
        progress: Progress,
        most_work: float = MOST_WORK,
        time_limit_s: float | None = None,
    ) -> None:
        """A time limit takes the place of the limit on work."""
        self.best: Tour | None = None
        self._arrays = arrays
        self._progress = progress
        self._merit = -math.inf
        reward = arrays.rows.stops[REWARD]
        self._unit = common_unit(reward) if reward.size > _FEW_STOPS else 0.0
        """A better route must gain at least this."""
        size = arrays.rows.near_s.size
        allowed = math.inf if time_limit_s else most_work * max(1.0, size / _FULL_SIZE)
        self.work = WorkCounter(allowed, quiet, time_limit_s)
        self._sweep_work = 0.3 + 0.016 * len(arrays.numbers) + 2e-5 * size
        cells = arrays.limits[TIME] / arrays.grain_s if arrays.grain_s else math.inf
        self._dense = cells <= _MOST_DENSE_CELLS and not arrays.has_floor
        self._labels: dict[tuple[Region, int], LabelSearch] = {}
        quickest = quickest_sweep(arrays)
        self._consider(quickest.best_tour(int(quickest.bounds[0].argmax())))
        self._regions = [
            Region(
                arrays, np.where(quickest.bounds[0] >= -1e-9, np.inf, -np.inf), arrays.likely_price
            )
        ]

    @property
    def upper_bound(self) -> float:
        reward = self._merit if self.best is None else float(self.best.amounts[REWARD])
        trace = 2 * self._arrays.least_price * max(self._arrays.limits[TIME], 1.0)
        if self._bound <= max(self._target(0.0), reward + trace):
            return reward
        return min(self._bound, self._arrays.total)

    @property
    def gap(self) -> float:
        return 1 - max(self._merit, 0.0) / self._bound if self._bound > 0 else 0.0

    @property
    def price(self) -> FloatArray:
        """The one that gives the bound."""
        region, tally = self._highest_part()
        return region.prices[tally]

    def bound_within(self, times_s: FloatArray) -> FloatArray:
        """For each of these smaller budgets, in the graph's times, a bound on the reward."""
        less_s = np.maximum(self._arrays.limits[TIME] - times_s, 0.0)
        priced = np.max([region.priced_bound(less_s) for region in self._regions], axis=0)
        return np.clip(priced, 0.0, self.upper_bound)

    def beat(self, reward: float) -> None:
        """Look only for routes that are better than one found elsewhere."""
        if reward > self._merit:
            self.best, self._merit = None, reward

    def improve(self, tolerance: float, width: int = WIDEST, best_first: bool = False) -> None:
        """Until the best route is proven within `tolerance` of the optimum, the next step would
        need more than `width` labels, or the work or the time runs out.

        `best_first` lowers the bound soonest. Otherwise good routes are found sooner.
        """
        dense = width > FIRST_WIDTH  # Tables have no beam, so they cannot be kept narrow.
        while len(self._regions) == 1 and self._reprice(self._regions[0], ANY_TALLY, 0.01):
            if not self._open(tolerance):
                return
        while self._open(tolerance):
            region, tally = self._highest_part() if best_first else self._next_part(tolerance)
            if self.work.share >= 1 and region.widths:
                return
            if tally not in region.widths:
                self._settle_price(region, tally, tolerance)
            elif region.widths[tally] > width:
                return
            elif not self._split(region, tally):
                with suppress(_OutOfWorkError):
                    self._search_labels(region, tally, tolerance, dense)

    @property
    def _bound(self) -> float:
        return max(float(region.bounds.max()) for region in self._regions)

    def _target(self, tolerance: float) -> float:
        """What a route must exceed to be worth looking for."""
        target = self._merit * (1 + max(tolerance, _TIE))
        if self.best is None:
            return target
        return max(target, self.best.amounts[REWARD] + 0.999 * self._unit)

    def _open(self, tolerance: float) -> bool:
        return self._bound > self._target(tolerance)

    def _highest_part(self) -> tuple[Region, int]:
        region = max(self._regions, key=lambda region: region.bounds.max())
        return region, int(region.bounds.argmax())

    def _next_part(self, tolerance: float) -> tuple[Region, int]:
        """Of the parts that may hold a better route, the most promising of the least searched."""
        target = self._target(tolerance)
        parts = [
            (region, tally)
            for region in self._regions
            for tally in np.flatnonzero(region.bounds > target).tolist()
        ]
        return min(parts, key=lambda p: (p[0].widths.get(p[1], FIRST_WIDTH), -p[0].bounds[p[1]]))

    def _report(self, step: str, work: float) -> None:
        """Progress is the gap's order of magnitude, since nobody knows how long it will take."""
        self.work.add(work)
        self._progress(-math.log10(min(max(self.gap, 1e-6), 1.0)) / 6, step)

    def _consider(self, tour: Tour | None) -> None:
        if tour is None or not within_limits(tour.over):
            return
        merit = tour.over[REWARD] - self._arrays.least_price * tour.over[TIME]
        if merit > self._merit:
            self.best, self._merit = tour, merit

    def _reprice(self, region: Region, tally: int, tolerance: float) -> bool:
        self._report("pricing the time", self._sweep_work)
        tour = region.reprice(tally, tolerance)
        self._consider(tour)
        return tour is not None

    def _settle_price(self, region: Region, tally: int, tolerance: float) -> None:
        if tolerance:  # A wide gap is closed by splitting and labels, not by a finer price.
            gap = 1 - max(self._merit, 0.0) / region.bounds[tally]
            tolerance = max(tolerance, min(gap, _ROUGHEST_PRICE))
        if self._reprice(region, tally, tolerance):
            return
        region.widths[tally] = FIRST_WIDTH
        self.work.add(3 * self._sweep_work)
        priced = PricedRows(region.arrays.rows, region.prices[tally])
        for tour in region.mixed(tally):
            for candidate in fitted(region.arrays, tour, priced):
                self._consider(candidate)

    def _split(self, region: Region, tally: int) -> bool:
        """Splitting costs sweeps, so it waits for a sign that the label search is slow."""
        width, budget_s = region.widths[tally], self._arrays.limits[TIME]
        slow = any(
            width > FIRST_WIDTH * factor and region.bounds[tally] > self._target(gap)
            for factor, gap in _SLOW
        )
        labels = self._labels.get((region, tally))
        rows = labels.useful_rows(self._target(0.0)) if slow and labels else None
        gap = region.bounds[tally] - self._merit
        halves = []
        if self._arrays.has_floor and (slow or len(self._regions) < _EARLY_REGIONS):
            worth = _SLOW_SWAP * gap if slow else _EARLY_SWAP * region.bounds[tally]
            halves = region.split_by_passes(tally, worth)
        halves = halves or region.split(tally, gap, 0.0 if slow else _LONG_TRIP * budget_s, rows)
        if halves:
            self._regions.remove(region)
            self._regions += halves
        return bool(halves)

    def _search_labels(self, region: Region, tally: int, tolerance: float, dense: bool) -> None:
        labels = self._labels.pop((region, tally), None)
        stops = region.arrays.rows.near_s.size
        while self._labels and len(set(self._labels.values())) * stops > _KEPT_STOPS:
            del self._labels[next(iter(self._labels))]
        if labels is None:
            self.work.add(12 * self._sweep_work)
            tallies = region.priced_alike(tally, self._target(tolerance)) if dense else [tally]
            labels = LabelSearch(region.arrays, tallies, region.prices[tally], self._merit)
        self._labels.update({(region, each): labels for each in labels.tallies})

        def report(step: str, work: float) -> None:
            self._report(step, work)
            if self.work.share >= 1:
                raise _OutOfWorkError

        self.work.add(4 * self._sweep_work)
        run = labels.run_dense if dense and self._dense and labels.may_deepen else labels.run
        try:
            tour, missed = run(self._target(tolerance), region.widths[tally], report)
        except TableTooLargeError:
            self._dense = False
            return
        self._consider(tour)
        region.widths.update(dict.fromkeys(labels.tallies, 4 * region.widths[tally]))
        for each in labels.tallies:
            region.bounds[each] = min(region.bounds[each], max(missed, self._merit))
