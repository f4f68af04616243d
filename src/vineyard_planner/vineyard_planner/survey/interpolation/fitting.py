"""Fits the variogram and the slopes of the drift, by Bayesian model averaging.

A hypothesis takes one reading of each source of drift, or leaves the source out. Its weight is its
marginal likelihood: how well it predicts each sample in turn from those before it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.survey.interpolation.likelihood import Likelihood, Regression
from vineyard_planner.survey.interpolation.variogram import LEAST_NUGGET, Variogram

FEWEST_SAMPLES = 8
_OCCAM_WINDOW = 4.0
"""The search goes on from hypotheses whose log weight is within this of the best."""
_MOST_HYPOTHESES = 400


class Term(NamedTuple):
    """One way in which a source may explain the samples."""

    mix: FloatArray
    """[column of the drift]"""
    prior: float
    slope: float
    slope_deviation: float
    """The slope's normal prior, in standard deviations of the samples."""
    nugget_tilt: float = 0.0
    """Above 0 where the term is expected to take the patches, and leave mostly nugget."""


class Fit(NamedTuple):
    variogram: Variogram
    """Of what the drift leaves unexplained."""
    slopes: FloatArray
    """[column of the drift]"""
    slope_covariance: FloatArray
    chances: tuple[float, ...] = ()
    """[source]: the posterior probability that it helps."""


def can_fit(values: FloatArray) -> bool:
    return len(values) >= FEWEST_SAMPLES and values.var() > 1e-12


def fit_variogram(xy: FloatArray, values: FloatArray) -> Variogram:
    """Without drift. Where the samples cannot tell, a plain one is assumed."""
    if can_fit(values):
        return average_models(Likelihood(xy, values, np.empty((len(xy), 0))), [], 0).variogram
    span_m = max(float(np.hypot(*np.ptp(xy, axis=0))), 10.0)
    sill = float(values.var()) if values.var() > 1e-12 else 1.0
    return Variogram("exponential", sill, span_m, LEAST_NUGGET * sill)


def average_models(likelihood: Likelihood, sources: Sequence[Sequence[Term]], columns: int) -> Fit:
    """What a source's terms leave of the prior belongs to its being useless."""
    hypotheses = _search(likelihood, sources, columns)
    found = list(hypotheses.values())
    weights = np.array([regression.log_weight for _, regression in found])
    weights = np.exp(weights - weights.max())
    weights /= weights.sum()
    slopes, squares = np.zeros(columns), np.zeros((columns, columns))
    for weight, (mix, regression) in zip(weights, found, strict=True):
        slopes += mix @ (weight @ regression.slopes)
        within = np.tensordot(weight, regression.slope_covariance, 1)
        squares += mix @ (within + (regression.slopes.T * weight) @ regression.slopes) @ mix.T
    weight = weights.sum(axis=0)
    sills = (weights * [regression.sill for _, regression in found]).sum(axis=0)
    variogram = likelihood.variogram(weight, sills / np.maximum(weight, 1e-300))
    chances = weights.sum(axis=1) @ (np.array(list(hypotheses)) >= 0)
    return Fit(variogram, slopes, squares - np.outer(slopes, slopes), tuple(chances.tolist()))


def _search(
    likelihood: Likelihood, sources: Sequence[Sequence[Term]], columns: int
) -> dict[tuple[int, ...], tuple[FloatArray, Regression]]:
    """Best first from no drift at all, changing one source at a time (Occam's window).

    A hypothesis is the number of each source's term, or -1. It gives its mix and its regression.
    """
    found: dict[tuple[int, ...], tuple[FloatArray, Regression]] = {}
    scores: dict[tuple[int, ...], float] = {}

    def weigh(choice: tuple[int, ...]) -> None:
        terms = [source[at] for source, at in zip(sources, choice, strict=True) if at >= 0]
        priors = [
            source[at].prior if at >= 0 else 1 - sum(term.prior for term in source)
            for source, at in zip(sources, choice, strict=True)
        ]
        mix = np.reshape([term.mix for term in terms], (len(terms), columns)).T
        slope, deviation = (
            np.sqrt(likelihood.variance)
            * np.reshape([(term.slope, term.slope_deviation) for term in terms], (-1, 2)).T
        )
        regression = likelihood.regress(
            mix, slope, deviation, max([0.0, *(term.nugget_tilt for term in terms)])
        )
        log_weight = regression.log_weight + np.log(priors).sum()
        found[choice] = mix, regression._replace(log_weight=log_weight)
        scores[choice] = float(np.logaddexp.reduce(log_weight))

    weigh((-1,) * len(sources))
    expanded: set[tuple[int, ...]] = set()
    while len(found) < _MOST_HYPOTHESES and (waiting := sorted(scores.keys() - expanded)):
        best = max(waiting, key=scores.__getitem__)
        if scores[best] < max(scores.values()) - _OCCAM_WINDOW:
            break
        expanded.add(best)
        for number, source in enumerate(sources):
            for at in range(-1, len(source)):
                if (choice := (*best[:number], at, *best[number + 1 :])) not in found:
                    weigh(choice)
    return found
