"""The pattern of wet and dry places that earlier surveys share."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.drift import HISTORY, Drift
from vineyard_planner.survey.drift.lattice import Lattice, layers_at
from vineyard_planner.survey.interpolation.kriging import Kriging
from vineyard_planner.survey.interpolation.places import average_by_place, thinned
from vineyard_planner.survey.wording import listed

POOLED = "pooled"
_NAME = "earlier surveys"
_MARGIN_M = 30.0
_FINEST_M = 1.5
_MOST_NODES = 16_000
_MOST_SAMPLES = 4000
_LEAST_AGREEMENT = 0.1
_OUTLIER = 3.0
"""Standard deviations. A reading beyond this is more often a stone or a crack than the soil."""

Points = tuple[FloatArray, FloatArray]


class EarlierSurvey(NamedTuple):
    name: str
    xy: FloatArray
    values: FloatArray
    """In any scale, so long as they rise with the map's values."""


def history_drift(
    surveys: Sequence[EarlierSurvey], field_xy: FloatArray, notes: list[str] | None = None
) -> Drift:
    """A layer for each survey, standardised and kriged, after one for those that agree, pooled."""
    lattice = Lattice.around(field_xy, _MARGIN_M, _FINEST_M, _MOST_NODES)
    places = [_standardised(survey) for survey in surveys]
    nodes, everywhere = lattice.xy, np.ones(lattice.shape)
    layers = {x.name: Kriging(*at).smooth(nodes) for x, at in zip(surveys, places, strict=True)}
    apart = lattice.drift(_NAME, HISTORY, layers, everywhere)
    if len(surveys) == 1:
        return apart
    seen = [layers_at([apart], xy) for xy, _ in places]
    agreeing = _agreeing(places, seen)
    odd = [survey.name for at, survey in enumerate(surveys) if at not in agreeing]
    if odd and notes is not None:
        notes.append(
            f"unlike the other earlier surveys, and so counted only if today's samples favour it: "
            f"{listed(odd)}."
        )
    pooled = _pooled(places, seen, agreeing).smooth(nodes)
    return lattice.drift(_NAME, HISTORY, {POOLED: pooled, **layers}, everywhere)


def _standardised(survey: EarlierSurvey) -> Points:
    xy, values = _merged(survey.xy, survey.values)
    return xy, ((values - values.mean()) / (values.std() or 1)).clip(-_OUTLIER, _OUTLIER)


def _agreeing(places: list[Points], seen: list[FloatArray]) -> list[int]:
    """Drops, one at a time, a survey that the others predict far worse than they do each other.

    `seen[survey]` is every survey's pattern at that survey's places.
    """

    def agreement(at: int, among: list[int]) -> float:
        values, expected = places[at][1], _of_others(seen, at, among)
        return (
            float(np.corrcoef(values, expected)[0, 1])
            if min(values.std(), expected.std()) > 1e-6
            else 0.0
        )

    kept = list(range(len(places)))
    while len(kept) > 2:
        worst = min(kept, key=lambda at: agreement(at, kept))
        rest = [at for at in kept if at != worst]
        usual = np.median([agreement(at, rest) for at in rest])
        if usual < _LEAST_AGREEMENT or agreement(worst, kept) > usual / 3:
            break
        kept = rest
    return kept


def _pooled(places: list[Points], seen: list[FloatArray], kept: list[int]) -> Kriging:
    """Sparse surveys at different places show together what none of them shows alone."""
    # A survey of the wet corner alone has a high mean, which the others give back to it.
    levelled = [places[at][1] + _of_others(seen, at, kept).mean() for at in kept]
    xy = np.concatenate([places[at][0] for at in kept])
    return Kriging(*_merged(xy, np.concatenate(levelled)))


def _of_others(seen: list[FloatArray], at: int, among: list[int]) -> FloatArray:
    return seen[at][:, [other for other in among if other != at]].mean(axis=1)


def _merged(xy: FloatArray, values: FloatArray) -> Points:
    centres, group = thinned(xy, _MOST_SAMPLES)
    return average_by_place(centres[group], values)
