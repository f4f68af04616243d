"""How moisture differs with distance."""

from dataclasses import dataclass

import numpy as np

from vineyard_planner.model.arrays import FloatArray

MODELS = ("exponential", "spherical", "gaussian")
LEAST_NUGGET = 1e-3
"""As a share of the sill. It keeps the equations well conditioned when samples nearly coincide."""


@dataclass(frozen=True)
class Variogram:
    """The range is the practical one, as in PyKrige. Variances are in the values' unit squared."""

    model: str
    partial_sill: float
    range_m: float
    nugget: float

    @property
    def sill(self) -> float:
        return self.partial_sill + self.nugget

    def covariance(self, distance_m: FloatArray) -> FloatArray:
        covariance = correlation(self.model, distance_m / self.range_m)
        covariance *= self.partial_sill
        covariance[distance_m < 1e-9] = self.sill
        return covariance


def correlation(model: str, ranges: FloatArray) -> FloatArray:
    if model == "spherical":
        ranges = np.minimum(ranges, 1.0)
        return 1 + ranges * (0.5 * ranges * ranges - 1.5)
    exponent = -3 * ranges if model == "exponential" else -((1.75 * ranges) ** 2)
    # Denormal numbers would slow the matrix products a hundredfold.
    return np.exp(np.maximum(exponent, -50.0, out=exponent), out=exponent)
