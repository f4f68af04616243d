"""Chooses places to probe by the expected value of sample information.

A reading is worth what it is expected to save in emitters turned the wrong way, or wrongly left
alone, each weighed by the vine's distance from its target. Under a Gaussian model that has a closed
form, which depends on where the readings are taken and not on what they turn out to be.
"""

import numpy as np
from scipy.special import ndtr

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.survey.interpolation.drift_kriging import DriftKriging
from vineyard_planner.survey.interpolation.kriging import Kriging
from vineyard_planner.survey.interpolation.variogram import Variogram

_LEAST_VARIANCE = 1e-9
_FOR_ANY_VINE = 0.5
"""Of the mean weight. A vine that seems settled may not be, if the fitted model is wrong."""


def most_valuable(
    model: DriftKriging,
    candidate_xy: FloatArray,
    vine_xy: FloatArray,
    excess: FloatArray,
    tolerance: float,
    count: int,
) -> IntArray:
    """Greedily, `count` of the candidates.

    `vine_xy` stand for all the vines, and `excess` is their estimate less their target.
    """
    models = (model, _broad(model, vine_xy))
    with_vines = np.mean([x.covariance(candidate_xy, vine_xy) for x in models], axis=0)
    among = np.mean([x.covariance(candidate_xy, candidate_xy) for x in models], axis=0)
    variance = np.mean([x.predict(vine_xy)[1] for x in models], axis=0)
    # The variance of the change that the chosen readings will make to each vine's estimate.
    learnt = np.zeros(len(vine_xy))
    chosen: list[int] = []
    for step in range(count):
        own = np.maximum(among.diagonal(), _LEAST_VARIANCE)
        gain = with_vines**2 / own[:, None]
        # The readings still to be chosen will move the estimates too. Judged as if it were the
        # last, a reading would seem useless wherever it cannot change a decision by itself.
        to_come = (count - 1 - step) / (count + len(model.xy))
        ahead = learnt + to_come * (variance - learnt).clip(0) + gain.max(axis=0) / 2
        weight = _marginal_value(excess, np.sqrt(ahead), tolerance)
        worth = gain @ (weight + _FOR_ANY_VINE * weight.mean())
        worth[chosen] = -np.inf
        best = int(worth.argmax())
        chosen.append(best)
        learnt += gain[best]
        weights = among[:, best] / own[best]
        with_vines -= np.outer(weights, with_vines[best])
        among -= np.outer(weights, among[best])
    return np.array(chosen)


def share_settled(
    model: DriftKriging, xy: FloatArray, vine_xy: FloatArray, excess: FloatArray, tolerance: float
) -> float:
    """The value of readings at `xy`, as a share of that of knowing every vine."""
    among, with_vines = model.covariance(xy, xy), model.covariance(xy, vine_xy)
    among += 1e-6 * model.variogram.sill * np.eye(len(xy))
    variance = model.predict(vine_xy)[1]
    learnt = (with_vines * np.linalg.solve(among, with_vines)).sum(axis=0).clip(0, variance)
    settled, at_stake = (_value(excess, np.sqrt(x), tolerance).sum() for x in (learnt, variance))
    return float(settled / at_stake) if at_stake > 0 else 0.0


def _broad(model: DriftKriging, vine_xy: FloatArray) -> Kriging:
    """A hedge against the fitted variogram: a few samples often miss a field's large patches."""
    sill, span_m = model.variogram.sill, max(float(np.hypot(*np.ptp(vine_xy, axis=0))), 10.0)
    variogram = Variogram("exponential", 0.7 * sill, span_m / 2, 0.3 * sill)
    return Kriging(model.xy, np.zeros(len(model.xy)), variogram)


def _value(excess: FloatArray, deviation: FloatArray, tolerance: float) -> FloatArray:
    """Of news that moves an estimate by `deviation`: the normal loss integral at each threshold."""
    z = _to_thresholds(excess, deviation, tolerance)
    return deviation * (_density(z) - z * ndtr(-z)).sum(axis=0)


def _marginal_value(excess: FloatArray, deviation: FloatArray, tolerance: float) -> FloatArray:
    """The derivative of `_value` by the variance. Where it is 0, mere variance breaks the tie."""
    density = _density(_to_thresholds(excess, deviation, tolerance)).sum(axis=0) + 1e-6
    return density / (2 * np.maximum(deviation, _LEAST_VARIANCE))


def _to_thresholds(excess: FloatArray, deviation: FloatArray, tolerance: float) -> FloatArray:
    return np.abs([excess - tolerance, excess + tolerance]) / np.maximum(deviation, _LEAST_VARIANCE)


def _density(z: FloatArray) -> FloatArray:
    return np.exp(-0.5 * np.minimum(z, 30) ** 2) / np.sqrt(2 * np.pi)
