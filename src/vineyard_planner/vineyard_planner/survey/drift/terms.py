"""The ways in which each drift may explain the samples, and how likely each is beforehand."""

from math import comb

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.drift import HISTORY, Drift
from vineyard_planner.survey.interpolation.fitting import Term

_HISTORY_HELPS = 0.7
_HISTORY_SLOPE = (0.95, 0.28, 3.0)
"""As in Term. At a slope of 1, the pattern is the same share of the spread as it was before."""
_POOLED_SHARE = 0.7
_COVARIATE_HELPS = 0.25
_COVARIATE_SLOPE = (0.0, 0.6)


def drift_terms(
    drift: Drift, columns: FloatArray, at_samples: FloatArray, values: FloatArray
) -> list[Term]:
    """`columns` [layer, column] places the drift's layers among those of all the drifts."""
    if drift.kind != HISTORY:
        return [Term(mix, _COVARIATE_HELPS / len(columns), *_COVARIATE_SLOPE) for mix in columns]
    if len(columns) == 1:
        return [Term(columns[0], _HISTORY_HELPS, *_HISTORY_SLOPE)]
    # Any earlier survey may be the faulty one, or the only one that resembles today. Of all their
    # subsets, those tried are each alone, all but each, and the few that agree best with today.
    pooled, surveys = columns[0], columns[1:]
    count = len(surveys)
    best_first = np.argsort(-(values - values.mean()) @ at_samples @ surveys.T, kind="stable")
    everything = frozenset(range(count))
    subsets = {frozenset(best_first[:size].tolist()) for size in range(1, count)}
    subsets |= {part for at in everything for part in (frozenset([at]), everything - {at})}
    # Surveys that contradict each other cancel out, and leave little of a pooled pattern.
    spread = drift.layers.std(axis=(1, 2))
    share = _POOLED_SHARE * np.clip(spread[0] / (spread[1:].mean() or 1), 0.3, 1) ** 2
    each_size = _HISTORY_HELPS * (1 - share) / (count - 1)
    return [Term(pooled, _HISTORY_HELPS * share, *_HISTORY_SLOPE)] + [
        Term(surveys[subset].mean(axis=0), each_size / comb(count, len(subset)), *_HISTORY_SLOPE)
        for subset in sorted(map(sorted, subsets))
    ]
