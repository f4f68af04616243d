"""Ordinary kriging (section 5.3.1): the estimate and its variance."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
from scipy.linalg import cholesky
from scipy.linalg.blas import dtrmm
from scipy.linalg.lapack import dtrtri
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.progress import Progress, quiet
from vineyard_planner.survey.interpolation.variogram import Variogram, fit_variograms

ALL_SAMPLES_UP_TO = 600
NEIGHBOURS = 32
"""With more samples, each place uses at least this many of the nearest."""
_TILE_SAMPLES = 160
_TILE_PLACES = 2048
_MOST_LEFT_OUT = 1000


class Kriging:
    def __init__(
        self, xy: FloatArray, percent: FloatArray, variogram: Variogram | None = None
    ) -> None:
        """Without a variogram, the fitted model that best predicts left-out samples is used."""
        self._xy, self._percent = xy, percent
        self._tree = KDTree(xy) if len(xy) > ALL_SAMPLES_UP_TO else None
        models = [variogram] if variogram else fit_variograms(xy, percent)
        self.variogram = models[0]
        if len(models) > 1:
            self.variogram = min(models, key=lambda model: (self._misses(model) ** 2).sum())

    def predict(self, xy: FloatArray, progress: Progress = quiet) -> tuple[FloatArray, FloatArray]:
        estimate, variance = np.empty((2, len(xy)))
        done, system = 0, None
        for places, samples in self._tiles(xy):
            if system is None or self._tree is not None:
                system = _System(self._xy[samples], self._percent[samples], self.variogram)
            estimate[places], variance[places] = system.predict(xy[places])
            done += len(places)
            progress(done / len(xy), "kriging")
        return estimate, variance

    def figures(self) -> dict[str, Any]:
        return {"variogram": asdict(self.variogram)}

    def leave_one_out(self) -> FloatArray:
        return self._misses(self.variogram)

    def _misses(self, variogram: Variogram) -> FloatArray:
        if self._tree is None:
            return _System(self._xy, self._percent, variogram).misses()
        chosen = np.random.default_rng(0).permutation(len(self._xy))[:_MOST_LEFT_OUT]
        misses = np.empty(len(chosen))
        for places, samples in self._tiles(self._xy[chosen]):
            system = _System(self._xy[samples], self._percent[samples], variogram)
            misses[places] = system.misses()[np.searchsorted(samples, chosen[places])]
        return misses

    def _tiles(self, xy: FloatArray) -> Iterator[tuple[IntArray, IntArray]]:
        """Groups of nearby places, each with the samples that it shares one system for."""
        pending: list[tuple[IntArray, IntArray | None]] = [(np.arange(len(xy)), None)]
        while pending:
            places, nearest = pending.pop()
            if len(places) <= _TILE_PLACES:
                if self._tree is None:
                    yield places, np.arange(len(self._xy))
                    continue
                if nearest is None:
                    nearest = self._tree.query(xy[places], NEIGHBOURS)[1]
                samples = np.unique(nearest)
                if len(samples) <= _TILE_SAMPLES:
                    yield places, samples
                    continue
            points = xy[places]
            order = np.argpartition(points[:, np.ptp(points, axis=0).argmax()], len(places) // 2)
            for half in np.array_split(order, 2):
                pending.append((places[half], None if nearest is None else nearest[half]))


class _System:
    """The kriging equations of some samples, whitened by the Cholesky factor of their covariance.

    Ordinary kriging is then simple kriging about the generalised least-squares mean, plus a
    variance term for not knowing that mean.
    """

    def __init__(self, xy: FloatArray, percent: FloatArray, variogram: Variogram) -> None:
        self._xy, self._variogram = xy, variogram
        factor = cholesky(variogram.covariance(cdist(xy, xy)), lower=True, check_finite=False)
        self._whiten = dtrtri(factor, lower=True)[0]
        self._ones = self._whiten.sum(axis=1)
        self._precision = self._ones @ self._ones
        values = self._whiten @ percent
        self._mean = self._ones @ values / self._precision
        self._residual = values - self._mean * self._ones

    def predict(self, xy: FloatArray) -> tuple[FloatArray, FloatArray]:
        covariance = self._variogram.covariance(cdist(xy, self._xy))
        white = dtrmm(1.0, self._whiten, covariance.T, lower=True, overwrite_b=True)
        variance = self._variogram.sill - np.einsum("ij,ij->j", white, white)
        variance += (1 - self._ones @ white) ** 2 / self._precision
        return self._mean + self._residual @ white, variance.clip(0)

    def misses(self) -> FloatArray:
        """Each sample less its estimate from the others, in closed form."""
        diagonal = (self._whiten**2).sum(axis=0) - (
            self._ones @ self._whiten
        ) ** 2 / self._precision
        return self._residual @ self._whiten / diagonal
