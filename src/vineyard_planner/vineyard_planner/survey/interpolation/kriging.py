"""Ordinary kriging (section 5.3.1): the estimate and its variance."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import cholesky
from scipy.linalg.blas import dtrmm
from scipy.linalg.lapack import dtrtri
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.progress import Progress, quiet
from vineyard_planner.survey.interpolation.fitting import fit_variogram
from vineyard_planner.survey.interpolation.variogram import Variogram, correlation

ALL_SAMPLES_UP_TO = 600
NEIGHBOURS = 32
"""With more samples, each place uses at least this many of the nearest."""
_TILE_SAMPLES = 160
_TILE_PLACES = 2048
_MOST_LEFT_OUT = 1000
_MOST_CONDITIONING = 2000


class Kriging:
    """`drift` [sample, column] is kriged with the same weights as the values: see `conditional`."""

    def __init__(
        self,
        xy: FloatArray,
        percent: FloatArray,
        variogram: Variogram | None = None,
        drift: FloatArray | None = None,
    ) -> None:
        self._xy = xy
        self._columns = percent[:, None] if drift is None else np.column_stack([percent, drift])
        self._tree = KDTree(xy) if len(xy) > ALL_SAMPLES_UP_TO else None
        self.variogram = variogram or fit_variogram(xy, percent)

    def predict(self, xy: FloatArray, progress: Progress = quiet) -> tuple[FloatArray, FloatArray]:
        estimates, variance = self.conditional(xy, progress)
        return estimates[:, 0], variance

    def conditional(
        self, xy: FloatArray, progress: Progress = quiet
    ) -> tuple[FloatArray, FloatArray]:
        """The estimates [place, column] of the values and then of the drift, and the variance."""
        estimates, variance = np.empty((len(xy), self._columns.shape[1])), np.empty(len(xy))
        done = 0
        for places, system in self._systems(xy):
            estimates[places], variance[places] = system.predict(xy[places])
            done += len(places)
            progress(done / len(xy), "kriging")
        return estimates, variance

    def smooth(self, xy: FloatArray) -> FloatArray:
        """The estimate alone, with the nugget taken for noise: it does not pass through samples."""
        estimate = np.empty(len(xy))
        for places, system in self._systems(xy):
            estimate[places] = system.smooth(xy[places])
        return estimate

    def covariance(self, xy: FloatArray, other_xy: FloatArray) -> FloatArray:
        """Between the errors at two sets of places. A large survey is thinned to the nearest."""
        samples = np.arange(len(self._xy))
        if self._tree is not None and len(samples) > _MOST_CONDITIONING:
            nearest = self._tree.query(np.vstack([xy, other_xy]), 4)[1].T.ravel()
            samples = nearest[np.sort(np.unique(nearest, return_index=True)[1])][
                :_MOST_CONDITIONING
            ]
        return self._system(samples).covariance(xy, other_xy)

    def leave_one_out(self) -> FloatArray:
        return self.left_out()[0][:, 0]

    def left_out(self) -> tuple[FloatArray, FloatArray]:
        """As `conditional`, but of each sample less its estimate from the others."""
        if self._tree is None:
            return self._system(np.arange(len(self._xy))).misses()
        chosen = np.random.default_rng(0).permutation(len(self._xy))[:_MOST_LEFT_OUT]
        misses, variance = np.empty((len(chosen), self._columns.shape[1])), np.empty(len(chosen))
        for places, samples in self._tiles(self._xy[chosen]):
            at = np.searchsorted(samples, chosen[places])
            misses[places], variance[places] = (x[at] for x in self._system(samples).misses())
        return misses, variance

    def _system(self, samples: IntArray) -> "_System":
        return _System(self._xy[samples], self._columns[samples], self.variogram)

    def _systems(self, xy: FloatArray) -> Iterator[tuple[IntArray, "_System"]]:
        system = None
        for places, samples in self._tiles(xy):
            if system is None or self._tree is not None:
                system = self._system(samples)
            yield places, system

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

    def __init__(self, xy: FloatArray, columns: FloatArray, variogram: Variogram) -> None:
        self._xy, self._variogram = xy, variogram
        factor = cholesky(variogram.covariance(cdist(xy, xy)), lower=True, check_finite=False)
        self._whiten = dtrtri(factor, lower=True)[0]
        self._ones = self._whiten.sum(axis=1)
        self._precision = self._ones @ self._ones
        values = self._whiten @ columns
        self._mean = self._ones @ values / self._precision
        self._residual = values - np.outer(self._ones, self._mean)

    def predict(self, xy: FloatArray) -> tuple[FloatArray, FloatArray]:
        white = self._white(xy)
        variance = self._variogram.sill - np.einsum("ij,ij->j", white, white)
        variance += (1 - self._ones @ white) ** 2 / self._precision
        return self._mean + white.T @ self._residual, variance.clip(0)

    def smooth(self, xy: FloatArray) -> FloatArray:
        variogram = self._variogram
        near = correlation(variogram.model, cdist(xy, self._xy) / variogram.range_m)
        return self._mean[0] + near @ (variogram.partial_sill * self._residual[:, 0] @ self._whiten)

    def covariance(self, xy: FloatArray, other_xy: FloatArray) -> FloatArray:
        one, other = self._white(xy), self._white(other_xy)
        of_mean = np.outer(1 - self._ones @ one, 1 - self._ones @ other) / self._precision
        return self._variogram.covariance(cdist(xy, other_xy)) - one.T @ other + of_mean

    def misses(self) -> tuple[FloatArray, FloatArray]:
        """Each sample less its estimate from the others, and the variance of that (Dubrule)."""
        of_mean = (self._ones @ self._whiten) ** 2 / self._precision
        variance = 1 / ((self._whiten**2).sum(axis=0) - of_mean)
        return self._whiten.T @ self._residual * variance[:, None], variance

    def _white(self, xy: FloatArray) -> FloatArray:
        covariance = self._variogram.covariance(cdist(xy, self._xy))
        return dtrmm(1.0, self._whiten, covariance.T, lower=True, overwrite_b=True)
