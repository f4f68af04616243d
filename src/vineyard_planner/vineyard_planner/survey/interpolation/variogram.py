"""How moisture differs with distance, fitted to the samples."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from vineyard_planner.model.arrays import FloatArray

MODELS = ("exponential", "spherical", "gaussian")
_FEWEST_SAMPLES = 8
_MOST_PAIRED = 1500
_LAGS = 14
_LEAST_NUGGET = 1e-3
"""As a share of the sill. It keeps the equations well conditioned when samples nearly coincide."""


@dataclass(frozen=True)
class Variogram:
    """The range is the practical one, as in PyKrige. Variances are in percent squared."""

    model: str
    partial_sill: float
    range_m: float
    nugget: float

    @property
    def sill(self) -> float:
        return self.partial_sill + self.nugget

    def covariance(self, distance_m: FloatArray) -> FloatArray:
        covariance = _correlation(self.model, distance_m / self.range_m)
        covariance *= self.partial_sill
        covariance[distance_m < 1e-9] = self.sill
        return covariance


def fit_variograms(xy: FloatArray, percent: FloatArray) -> list[Variogram]:
    """The best of each model by weighted least squares; a plain one where samples cannot tell."""
    span_m = max(float(np.hypot(*np.ptp(xy, axis=0))), 10.0)
    variance = float(percent.var())
    if len(xy) >= _FEWEST_SAMPLES and variance > 1e-12:
        lag_m, semivariance, pairs = _empirical(xy, percent, span_m)
        if len(lag_m) >= 3 and semivariance.any():
            return [_fit(model, lag_m, semivariance, pairs) for model in MODELS]
    sill = variance if variance > 1e-12 else 1.0
    return [Variogram("exponential", sill, span_m, _LEAST_NUGGET * sill)]


def _correlation(model: str, ranges: FloatArray) -> FloatArray:
    if model == "spherical":
        ranges = np.minimum(ranges, 1.0)
        return 1 + ranges * (0.5 * ranges * ranges - 1.5)
    exponent = -3 * ranges if model == "exponential" else -((1.75 * ranges) ** 2)
    # Denormal numbers would slow the matrix products a hundredfold.
    return np.exp(np.maximum(exponent, -50.0, out=exponent), out=exponent)


def _empirical(
    xy: FloatArray, percent: FloatArray, span_m: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Mean distance, semivariance and pairs in bins that widen with distance."""
    chosen = np.random.default_rng(0).permutation(len(xy))[:_MOST_PAIRED]
    distance_m, squares = pdist(xy[chosen]), pdist(percent[chosen, None], "sqeuclidean")
    if len(xy) > _MOST_PAIRED:  # A thinned survey has too few close pairs to show the nugget.
        close_m, close = (part[:, 1:] for part in KDTree(xy).query(xy[chosen], 9))
        distance_m = np.append(distance_m, close_m)
        squares = np.append(squares, (percent[close] - percent[chosen, None]) ** 2)
    lag = (_LAGS * np.sqrt(distance_m / (0.6 * span_m))).astype(int)
    pairs, total_m, total = (
        np.bincount(lag, weights, _LAGS)[:_LAGS] for weights in (None, distance_m, squares)
    )
    used = pairs > 0
    return total_m[used] / pairs[used], total[used] / pairs[used] / 2, pairs[used].astype(float)


def _fit(model: str, lag_m: FloatArray, semivariance: FloatArray, pairs: FloatArray) -> Variogram:
    """Cressie's criterion, over a grid of ranges and nuggets. The sill has a closed form."""
    range_m = np.geomspace(lag_m[1], 3 * lag_m[-1], 60)
    share = np.append(np.geomspace(_LEAST_NUGGET, 0.1, 12), np.linspace(0.15, 0.9, 16))
    shape = 1 - (1 - share[:, None, None]) * _correlation(model, lag_m / range_m[:, None])
    ratio = semivariance / shape
    weight = pairs / lag_m  # Kriging leans on the short lags.
    sill = (ratio**2 @ weight) / (ratio @ weight)
    misfit = (ratio / sill[..., None] - 1) ** 2 @ weight
    best = np.unravel_index(misfit.argmin(), misfit.shape)
    nugget = float(sill[best] * share[best[0]])
    return Variogram(model, float(sill[best]) - nugget, float(range_m[best[1]]), nugget)
