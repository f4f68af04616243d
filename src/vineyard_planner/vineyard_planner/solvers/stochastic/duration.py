"""The random time that a stretch of driving takes: a fixed part plus a sum of exponentials."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from vineyard_planner.model.arrays import FloatArray

NEGLIGIBLE = 1e-13
"""The chance that lies beyond each end of a table."""
_TABLE_ERROR = 2e-3
"""Relative. Towards the tail a table errs on the long side; this covers its middle."""
_CLASS_WIDTH = 0.04
_MOST_POINTS = 2**15


@dataclass(frozen=True, eq=False)
class Duration:
    fixed_s: float
    scales_s: FloatArray
    """The mean of each exponential; all above 0."""

    @cached_property
    def mean_s(self) -> float:
        return self.fixed_s + float(self.scales_s.sum())

    @cached_property
    def deviation_s(self) -> float:
        return math.sqrt(self.scales_s @ self.scales_s)

    @cached_property
    def table(self) -> tuple[FloatArray, FloatArray]:
        """Rising times, and the chance of taking no longer than each. Linear in between."""
        if not len(self.scales_s):
            return np.full(2, self.fixed_s), np.array([0.0, 1.0])
        # Nearly equal scales stand in for each other, at their mean.
        classes = np.round(np.log(self.scales_s) / _CLASS_WIDTH)
        _, members, counts = np.unique(classes, return_inverse=True, return_counts=True)
        scales_s = np.bincount(members, self.scales_s) / counts
        times_s, chances = _table(tuple(scales_s.tolist()), tuple(counts.tolist()))
        return self.fixed_s + times_s, chances

    def chance_within(self, limits_s: FloatArray) -> FloatArray:
        return np.interp(limits_s, *self.table, left=0.0)

    def chance_over(self, limit_s: float) -> float:
        """An upper bound. Where the table ends, Bernstein's inequality takes over."""
        if not len(self.scales_s):
            return float(self.fixed_s > limit_s)
        tabled = 1 - float(self.chance_within(np.array(limit_s)))
        excess_s, largest_s = max(0.0, limit_s - self.mean_s), float(self.scales_s.max())
        root = math.sqrt(self.deviation_s**2 + 2 * largest_s * excess_s) - self.deviation_s
        far = max(math.exp(-((root / largest_s) ** 2) / 2), 1e-300)
        return min(tabled * (1 + _TABLE_ERROR) + 100 * NEGLIGIBLE, far)

    def margin_s(self, chance: float) -> float:
        """By how much it overruns its mean with about that chance."""
        if chance < 1e4 * NEGLIGIBLE:
            return self.most_s(chance) - self.mean_s
        times_s, chances = self.table
        return float(np.interp(1 - chance / (1 + 2 * _TABLE_ERROR), chances, times_s)) - self.mean_s

    def most_s(self, chance: float) -> float:
        """A time that is exceeded with at most that chance (Bernstein)."""
        rarity = -math.log(max(chance, 1e-300))
        largest_s = float(self.scales_s.max(initial=0.0))
        return self.mean_s + self.deviation_s * math.sqrt(2 * rarity) + largest_s * rarity

    def least_s(self, chance: float) -> float:
        """A time that is undercut with at most that chance."""
        rarity = -math.log(max(chance, 1e-300))
        return max(self.fixed_s, self.mean_s - self.deviation_s * math.sqrt(2 * rarity))

    def draw(self, rng: np.random.Generator, count: int) -> FloatArray:
        times_s, chances = self.table
        return np.interp(rng.random(count), chances, times_s)


@lru_cache(maxsize=1024)
def _table(scales_s: tuple[float, ...], counts: tuple[int, ...]) -> tuple[FloatArray, FloatArray]:
    """Each exponential is shared between the points of a fine lattice so as to keep its mean.

    That only widens the sum, by 0.3% of its variance at most, and gives each term a generating
    function in closed form, so one inverse FFT adds up any number of them.
    """
    whole = Duration(0.0, np.repeat(scales_s, counts))
    least_s, most_s = whole.least_s(NEGLIGIBLE), whole.most_s(NEGLIGIBLE)
    wanted_s = whole.deviation_s / max(32, 8 * math.sqrt(sum(counts)))
    points = min(_MOST_POINTS, 2 ** math.ceil(math.log2((most_s - least_s) / wanted_s)))
    step_s = (most_s - least_s) / (points - 2)

    z = np.exp(-2j * np.pi * np.fft.rfftfreq(points))
    spectrum = np.ones_like(z)
    for scale_s, count in zip(scales_s, counts, strict=True):
        rate = step_s / scale_s
        ends = -math.expm1(-rate)
        spectrum *= (1 - ends / rate + ends**2 / rate * z / (1 - (1 - ends) * z)) ** count
    first = int(least_s / step_s)
    masses = np.maximum(np.roll(np.fft.irfft(spectrum, points), -first), 0.0)
    chances = np.append(0.0, np.cumsum(masses))
    times_s = np.maximum(step_s * (first - 0.5 + np.arange(points + 1)), 0.0)
    return times_s, chances / chances[-1]
