"""Shifted gamma costs (8.2): exact for one edge or for equal ones, else matched by two moments."""

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.solvers.stochastic.markov.tree import FIXED, MEAN, VARIANCE


def draw(cost: FloatArray, rng: np.random.Generator) -> FloatArray:
    """One time for each of the costs [..., moment]."""
    shape, scale = _parameters(cost)
    return cost[..., FIXED] + rng.standard_gamma(shape) * scale


def integrated_cdf(cost: FloatArray, limits: FloatArray) -> FloatArray:
    """[cost, i, j]: the integral of each cost's distribution function up to each of its limits."""
    shape, scale = (part[:, None, None] for part in _parameters(cost))
    over = np.maximum(limits - cost[:, FIXED, None, None], 0.0)
    scaled = over / np.maximum(scale, 1e-150)
    if np.allclose(shape, 1.0, rtol=1e-12, atol=0.0):
        return over + scale * np.expm1(-scaled)

    from scipy.special import gammainc

    integral = np.maximum(over - shape * scale, 0.0)
    near = (over > 0) & (np.abs(scaled - shape) < 8 * np.sqrt(shape) + 32)
    shape, scale = (np.broadcast_to(part, near.shape)[near] for part in (shape, scale))
    scaled = scaled[near]
    integral[near] = scale * (
        scaled * gammainc(shape, scaled) - shape * gammainc(shape + 1, scaled)
    )
    return integral


def _parameters(cost: FloatArray) -> tuple[FloatArray, FloatArray]:
    mean, variance = cost[..., MEAN], cost[..., VARIANCE]
    random = variance > 0
    shape = np.divide(mean**2, variance, out=np.ones_like(mean), where=random)
    return shape, mean / shape
