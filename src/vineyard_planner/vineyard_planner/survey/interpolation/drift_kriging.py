"""Kriging with external drift, where each source counts only as far as the samples bear it out."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.drift import Drift
from vineyard_planner.model.progress import Progress, part_of, quiet
from vineyard_planner.survey.drift.lattice import cover_at, layers_at
from vineyard_planner.survey.drift.terms import drift_terms
from vineyard_planner.survey.interpolation.fitting import (
    Fit,
    average_models,
    can_fit,
    fit_variogram,
)
from vineyard_planner.survey.interpolation.kriging import Kriging
from vineyard_planner.survey.interpolation.likelihood import Likelihood

_BATCH = 50_000
_CONVINCING = 0.75


@dataclass
class _Submodel:
    """The model that some of the sources give."""

    fit: Fit
    kriging: Kriging

    @cached_property
    def misses(self) -> FloatArray:
        """Each sample is left out of the slopes too, by its leverage on them."""
        misses, variance = self.kriging.left_out()
        if misses.shape[1] == 1:
            return misses[:, 0]
        news = misses[:, 1:]
        leverage = ((news @ self.fit.slope_covariance) * news).sum(axis=1) / variance
        return (misses[:, 0] - news @ self.fit.slopes) / (1 - leverage.clip(0, 0.9))


class DriftKriging:
    """Without drift, or with none that helps, this is ordinary kriging."""

    def __init__(self, xy: FloatArray, values: FloatArray, drifts: Sequence[Drift] = ()) -> None:
        self.xy, self._values, self._drifts = xy, values, tuple(drifts)
        self._at_samples = layers_at(drifts, xy)
        ends = np.cumsum([0, *(len(drift.labels) for drift in drifts)])
        self._columns = [slice(*pair) for pair in pairwise(ends)]
        self._submodels: dict[frozenset[int], _Submodel] = {}
        self._used = frozenset(range(len(drifts)) if can_fit(values) else ())
        while unproven := self._unproven():
            self._used -= {unproven[0]}
        self._chosen = self._submodel(self._used)
        self._fit, self._kriging = self._chosen.fit, self._chosen.kriging
        self.variogram = self._fit.variogram

    def predict(self, xy: FloatArray, progress: Progress = quiet) -> tuple[FloatArray, FloatArray]:
        estimate, variance = np.empty((2, len(xy)))
        for start in range(0, len(xy), _BATCH):
            part = slice(start, start + _BATCH)
            step = part_of(progress, start / len(xy), min(part.stop / len(xy), 1))
            kriged, variance[part] = self._kriging.conditional(xy[part], step)
            estimate[part] = kriged[:, 0]
            if self._used:
                # What the drift shows at a place, beyond what its values at the samples imply.
                news = layers_at(self._drifts, xy[part]) - kriged[:, 1:]
                estimate[part] += news @ self._fit.slopes
                variance[part] += self._uncovered(xy[part]) * (variance[part] > 1e-9)
                variance[part] += ((news @ self._fit.slope_covariance) * news).sum(axis=1).clip(0)
        return estimate, variance

    def covariance(self, xy: FloatArray, other_xy: FloatArray) -> FloatArray:
        """Between the errors at two sets of places."""
        covariance = self._kriging.covariance(xy, other_xy)
        if self._used:
            one, other = (
                layers_at(self._drifts, x) - self._kriging.conditional(x)[0][:, 1:]
                for x in (xy, other_xy)
            )
            covariance += one @ self._fit.slope_covariance @ other.T
        return covariance

    def leave_one_out(self) -> FloatArray:
        return self._chosen.misses

    def figures(self) -> dict[str, Any]:
        figures: dict[str, Any] = {"variogram": asdict(self.variogram)}
        if self._drifts:
            figures["drift"] = [self._worth(at) for at in range(len(self._drifts))]
            figures["leave_one_out_rmse_without_drift"] = self._reported(frozenset())
        return figures

    def _unproven(self) -> list[int]:
        """Sources in use for which neither the leave-one-out error nor the likelihood speaks."""
        chances = zip(self._submodel(self._used).fit.chances, sorted(self._used), strict=True)
        return [
            at
            for chance, at in sorted(chances)
            if chance < _CONVINCING and self._error(self._used) >= self._error(self._used - {at})
        ]

    def _worth(self, at: int) -> dict[str, Any]:
        drift, slopes = self._drifts[at], self._fit.slopes[self._columns[at]]
        return {
            "name": drift.name,
            "kind": drift.kind,
            "used": at in self._used,
            "rmse_without": self._reported(self._used - {at}),
            "rmse_with": self._reported(self._used | {at}),
            "slopes": dict(zip(drift.labels, slopes.tolist(), strict=True)),
        }

    def _reported(self, sources: frozenset[int]) -> float | None:
        return self._error(sources) if can_fit(self._values) else None

    def _error(self, sources: frozenset[int]) -> float:
        return float(np.sqrt(np.mean(self._submodel(sources).misses ** 2)))

    @cached_property
    def _likelihood(self) -> Likelihood:
        return Likelihood(self.xy, self._values, self._at_samples)

    def _submodel(self, sources: frozenset[int]) -> _Submodel:
        if sources not in self._submodels:
            fit = self._fitted(sources)
            drift = self._at_samples if sources else None
            kriging = Kriging(self.xy, self._values, fit.variogram, drift)
            self._submodels[sources] = _Submodel(fit, kriging)
        return self._submodels[sources]

    def _fitted(self, sources: frozenset[int]) -> Fit:
        count = self._at_samples.shape[1]
        if not can_fit(self._values):
            variogram = fit_variogram(self.xy, self._values)
            return Fit(variogram, np.zeros(count), np.zeros((count, count)))
        terms = [
            drift_terms(
                self._drifts[at], np.eye(count)[self._columns[at]], self._at_samples, self._values
            )
            for at in sorted(sources)
        ]
        return average_models(self._likelihood, terms, count)

    def _uncovered(self, xy: FloatArray) -> FloatArray:
        """Where an image has no data, what it would have explained is unknown again."""
        variance = np.zeros(len(xy))
        for at in self._used:
            drift, slope = self._drifts[at], self._fit.slopes[self._columns[at]].sum()
            variance += slope**2 * (cover_at(drift, self.xy).mean() - cover_at(drift, xy)).clip(0)
        return variance
