"""The best route and its proof: always work on the lap count whose bound is highest."""

import math
import time
from collections import Counter

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.progress import Progress, part_of
from vineyard_planner.solvers.single.ladder.block import REWARD, SECOND, TIME, Block
from vineyard_planner.solvers.single.ladder.labels import LabelSearch
from vineyard_planner.solvers.single.ladder.next_price import next_price
from vineyard_planner.solvers.single.ladder.sweep import Sweep
from vineyard_planner.solvers.single.ladder.tour import Tour

FIRST_WIDTH = 128
FULL_WIDTH = 32_768
"""Labels kept after each row. The widest search needs about half a gigabyte."""
_TIE = 1e-12
"""Rewards that differ by this share are equal but for rounding."""
_MOST_PRICES = 60
_ANY_LAPS = -1


class Search:
    """A route's *merit* is its reward, plus a trace for each second saved, to settle ties."""

    def __init__(self, block: Block, progress: Progress, known: float = -math.inf) -> None:
        """`known` is the reward of a route found elsewhere, which this search has to beat."""
        self.best: Tour | None = None
        self._block = block
        self._progress = progress
        self._merit = known
        totals = block.rows.stops.sum(axis=(1, 2))
        self._total = float(totals[REWARD])
        totals[TIME] += block.rows.pass_s[np.isfinite(block.rows.pass_s)].sum() + block.limits[TIME]
        self._typical = (self._total or 1.0) / np.where(totals > 0, totals, 1.0)
        """[amount]: the size of a likely price."""
        self._least_price = 1e-9 * (self._total or 1.0) / (block.limits[TIME] or 1.0)
        self._grain = _common_unit(block.rows.stops[REWARD])

        quickest = Sweep(block, -np.eye(len(totals))[:1], block.most_laps)
        self._bounds = np.where(quickest.bounds[0] >= -1e-9, np.inf, -np.inf)
        """[laps]: on the merit."""
        self._prices = np.zeros((len(self._bounds), len(totals)))
        """[laps, amount]: the price that gave the lowest bound."""
        self._priced_bounds = self._bounds.copy()
        self._met: list[tuple[int, FloatArray]] = []
        self._steps: Counter[int] = Counter()
        self._widths: dict[int, int] = {}
        self._labels: LabelSearch | None = None
        self._consider(quickest.best_tour(int(quickest.bounds[0].argmax())))
        self._sweep(self._typical * _signs(len(totals)), _ANY_LAPS)

    @property
    def upper_bound(self) -> float:
        reward = self._merit if self.best is None else float(self.best.amounts[REWARD])
        bound = float(self._bounds.max())
        return reward if bound <= self._target(0.0) else max(reward, min(bound, self._total))

    def improve(self, tolerance: float, width: int = FULL_WIDTH, until: float = math.inf) -> None:
        """Until the best route is proven within `tolerance` of the optimum, the next step would
        need more than `width` labels, or the monotonic clock passes `until`."""
        while self._unproven(tolerance) and self._reprice(_ANY_LAPS, max(tolerance, 1e-3)):
            pass
        while self._unproven(tolerance):
            laps = int(self._bounds.argmax())
            if laps not in self._widths and self._reprice(laps, tolerance):
                continue
            needed = self._widths.setdefault(laps, FIRST_WIDTH)
            if needed > width or (needed > FIRST_WIDTH and time.monotonic() > until):
                return
            self._search_labels(laps, tolerance)

    def _target(self, tolerance: float) -> float:
        return self._merit * (1 + max(tolerance, _TIE))

    def _unproven(self, tolerance: float) -> bool:
        return bool(self._bounds.max() > self._target(tolerance))

    def _consider(self, tour: Tour) -> None:
        over = tour.amounts - self._block.limits
        self._met.append((tour.laps, over))
        merit = over[REWARD] - self._least_price * over[TIME]
        if over[TIME] <= 1e-8 and (over[SECOND:] >= 0).all() and merit > self._merit:
            self.best, self._merit = tour, merit

    def _sweep(self, price: FloatArray, laps: int) -> None:
        """Lower the bound of every lap count, and meet the best route with `laps`."""
        self._progress(0.0, "pricing the time")
        sweep = Sweep(self._block, price[None], self._block.most_laps)
        bounds = np.where(self._priced_bounds > -np.inf, sweep.bounds[0], -np.inf)
        self._prices[bounds < self._priced_bounds] = price
        np.minimum(self._priced_bounds, bounds, out=self._priced_bounds)
        np.minimum(self._bounds, bounds, out=self._bounds)
        self._consider(sweep.best_tour(int(bounds.argmax()) if laps == _ANY_LAPS else laps))

    def _reprice(self, laps: int, tolerance: float) -> bool:
        """Try one more price, unless none can lower the bound by much."""
        top = int(self._priced_bounds.argmax()) if laps == _ANY_LAPS else laps
        centre, bound = self._prices[top], self._priced_bounds[top]
        met = np.array([over for count, over in self._met if laps in (count, _ANY_LAPS)])
        price = centre
        if len(met):
            # The step is held to a box, which grows, as few routes say little about far prices.
            size = abs(centre)
            reach = np.maximum(size, self._typical) * 0.25 * 2.0 ** self._steps[laps]
            reach[REWARD] = 0.0
            ends = np.maximum(size - reach, 0.0), size + reach
            ends[0][TIME] = max(ends[0][TIME], self._least_price)
            price = next_price(met, *np.sort(ends * _signs(len(size)), axis=0))
            gain = bound - (met @ price).max()
            if gain <= abs(bound) * max(tolerance / 10, 1e-10) or self._steps[laps] > _MOST_PRICES:
                return False
            self._steps[laps] += 1
        self._sweep(price, laps)
        return True

    def _search_labels(self, laps: int, tolerance: float) -> None:
        if self._labels is None or self._labels.laps != laps:
            self._labels = None  # Its tables are freed before the next are made.
            self._labels = LabelSearch(self._block, laps, self._prices[laps], self._least_price)
        target = max(self._target(tolerance), -self._typical[REWARD])
        tour, missed = self._labels.run(target, self._widths[laps], part_of(self._progress, 0, 1))
        self._widths[laps] *= 4
        if tour is not None:
            self._consider(tour)
        bound = min(self._bounds[laps], max(missed, self._merit))
        if self._grain:
            bound = min(bound, self._grain * math.floor(bound / self._grain + 1e-6))
        self._bounds[laps] = bound


def _signs(amounts: int) -> FloatArray:
    return np.array([-1.0, 1.0, 1.0][:amounts])


def _common_unit(reward: FloatArray) -> float:
    """What every reward is a multiple of, or 0. Where ties abound, it settles the last fraction."""
    positive = reward[reward > 0]
    for unit in (positive.min(initial=np.inf), 1.0, 0.1, 0.01):
        multiples = positive / unit
        if (
            len(positive)
            and multiples.max() < 1e6
            and abs(multiples - np.rint(multiples)).max() < 1e-12 * multiples.max()
        ):
            return float(unit)
    return 0.0
