"""The restricted likelihood (REML) of the samples, over a grid of variograms.

Thirty samples do not settle a variogram, and the single best fit is often an extreme one that
claims too much. So each variogram of the grid is weighed, and the fit is their posterior mean.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.survey.interpolation.variogram import (
    LEAST_NUGGET,
    MODELS,
    Variogram,
    correlation,
)

_RANGES = 10
_NUGGETS = np.array([LEAST_NUGGET, 0.004, 0.015, 0.05, 0.12, 0.22, 0.35, 0.5, 0.65, 0.8, 0.92])
_NUGGET_PRIOR = np.array([0.3, 0.3, 0.5, 1, 1, 1, 1, 1, 1, 1, 0.5])
_ONE_BLOCK_UP_TO = 200
_BLOCK_SAMPLES = 120
_MOST_BLOCKS = 6


class Regression(NamedTuple):
    """The posterior of one set of drift terms. Each array has an entry for each variogram."""

    log_weight: FloatArray
    sill: FloatArray
    slopes: FloatArray
    """[variogram, term]"""
    slope_covariance: FloatArray
    """[variogram, term, term]"""


class Likelihood:
    """Sums of products of the drift and the values, whitened by each variogram in turn.

    The mean is projected out. Any regression on the drift then costs only a small solve.
    """

    def __init__(self, xy: FloatArray, values: FloatArray, drift: FloatArray) -> None:
        span_m = max(float(np.hypot(*np.ptp(xy, axis=0))), 10.0)
        blocks = list(_blocks(xy))
        nearest_m = np.median(KDTree(xy).query(xy[blocks[0]], 2)[0][:, 1])
        ranges_m = np.geomspace(
            np.clip(2 * nearest_m, span_m / 300, span_m / 8), 2 * span_m, _RANGES
        )
        self._shape = (len(MODELS), _RANGES, len(_NUGGETS))
        self._log_range = np.log(ranges_m)
        self._freedom = sum(len(block) - 1 for block in blocks)
        self.variance = float(values.var(ddof=1))

        columns = np.column_stack([np.ones(len(xy)), drift, values - values.mean()])
        sums = [_whitened_sums(xy[block], columns[block], ranges_m) for block in blocks]
        self._gram = np.sum([gram for gram, _ in sums], axis=0)
        # Patches of about a third of the field are the likeliest, within a factor of three.
        range_prior = -0.5 * (np.log(ranges_m / (span_m / 3)) / 1.1) ** 2
        prior = np.broadcast_to(range_prior[:, None] + np.log(_NUGGET_PRIOR), self._shape)
        self._log_base = prior.ravel() - 0.5 * np.sum([log_det for _, log_det in sums], axis=0)

    def regress(
        self, terms: FloatArray, mean: FloatArray, deviation: FloatArray, nugget_tilt: float
    ) -> Regression:
        """`terms` [column of the drift, term] mixes the columns. Slopes have normal priors.

        The prior of a pure nugget is raised by a factor of exp(`nugget_tilt`) over that of none.
        """
        tilt = np.exp(nugget_tilt * _NUGGETS)
        log_tilt = np.resize(
            np.log(tilt / np.average(tilt, weights=_NUGGET_PRIOR)), len(self._gram)
        )
        scaled = terms * deviation
        residual = np.append(-terms @ mean, 1.0)
        squares = self._gram @ residual @ residual
        gains, axes = np.linalg.eigh(scaled.T @ self._gram[:, :-1, :-1] @ scaled)
        gains = gains.clip(0)
        pull = np.einsum("vt,vta->va", (self._gram @ residual)[:, :-1] @ scaled, axes)
        least = 1e-9 * self.variance
        sill = np.maximum(squares / self._freedom, least)
        for _ in range(6 if len(mean) else 0):  # MacKay's fixed point for the likeliest sill.
            total = gains + sill[:, None]
            unexplained = squares - (pull**2 * (total + sill[:, None]) / total**2).sum(axis=1)
            fitted = (gains / total).sum(axis=1)
            sill = np.maximum(unexplained / np.maximum(self._freedom - fitted, 1), least)
        total = gains + sill[:, None]
        misfit = (squares - (pull**2 / total).sum(axis=1)) / sill
        complexity = self._freedom * np.log(sill) + np.log(total / sill[:, None]).sum(axis=1)
        axes = deviation[:, None] * axes
        return Regression(
            self._log_base + log_tilt - 0.5 * (complexity + misfit),
            sill,
            mean + np.einsum("vta,va->vt", axes, pull / total),
            np.einsum("vta,va,vua->vtu", axes, sill[:, None] / total, axes),
        )

    def variogram(self, weight: FloatArray, sill: FloatArray) -> Variogram:
        """The likeliest model, at the posterior mean of its range, nugget and sill."""
        weight, sill = weight.reshape(self._shape), sill.reshape(self._shape)
        model = int(weight.sum(axis=(1, 2)).argmax())
        weight, sill = weight[model] / weight[model].sum(), sill[model]
        log_sill = np.log(np.maximum(sill, 1e-300))
        # The mean of an inverse chi-squared variance lies above its mode.
        total = float(np.exp((weight * log_sill).sum())) * self._freedom / (self._freedom - 2)
        odds = float(np.exp(weight.sum(axis=0) @ np.log(_NUGGETS / (1 - _NUGGETS))))
        range_m = float(np.exp(weight.sum(axis=1) @ self._log_range))
        return Variogram(MODELS[model], total / (1 + odds), range_m, total * odds / (1 + odds))


def _whitened_sums(
    xy: FloatArray, columns: FloatArray, ranges_m: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """For each variogram, the Gram matrix without the first column, and the log determinant."""
    distance_m = cdist(xy, xy)
    grams, log_dets = [], []
    for model, range_m in product(MODELS, ranges_m):
        # A nugget only shifts the eigenvalues, so one decomposition serves them all.
        spectrum, basis = np.linalg.eigh(correlation(model, distance_m / range_m))
        spectra = np.outer(1 - _NUGGETS, spectrum.clip(0)) + _NUGGETS[:, None]
        rotated = basis.T @ columns
        gram = (rotated.T / spectra[:, None, :]) @ rotated
        ones = gram[:, :1, :1]
        grams.append(gram[:, 1:, 1:] - gram[:, 1:, :1] * gram[:, :1, 1:] / ones)
        log_dets.append(np.log(spectra).sum(axis=1) + np.log(ones.ravel()))
    return np.concatenate(grams), np.concatenate(log_dets)


def _blocks(xy: FloatArray) -> Iterator[IntArray]:
    """Groups of samples that are treated as independent, so that the cost stays bounded.

    One is spread over the field and shows the range. The others are compact and show the nugget.
    """
    if len(xy) <= _ONE_BLOCK_UP_TO:
        yield np.arange(len(xy))
        return
    rng = np.random.default_rng(0)
    spread, rest = np.split(rng.permutation(len(xy)), [_BLOCK_SAMPLES])
    yield spread
    # In a k-d tree's order, a run of a half, a quarter or an eighth of the points is compact.
    halvings = int(np.ceil(np.log2(max(len(rest) / _BLOCK_SAMPLES, 1))))
    leaves = np.array_split(KDTree(xy[rest]).indices, 2**halvings)
    for leaf in rng.permutation(len(leaves))[: _MOST_BLOCKS - 1]:
        yield rest[leaves[leaf]]
