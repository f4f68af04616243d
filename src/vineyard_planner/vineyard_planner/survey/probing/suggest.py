"""All of `vineyard suggest`: the vines at which to probe next."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.survey.interpolation.drift_kriging import DriftKriging
from vineyard_planner.survey.interpolation.places import average_by_place, thinned
from vineyard_planner.survey.probing.value import most_valuable, share_settled
from vineyard_planner.survey.probing.walk import walking_order

MOST_PLACES = 500
_CANDIDATES = 700
_JUDGED_VINES = 1200


class Suggestion(NamedTuple):
    stops: IntArray
    """In walking order, from the depot."""
    walk_m: float
    """There and back, along the rows and headlands."""
    doubt_settled: float
    """The share of the expected loss from wrong decisions that the readings should remove."""


def suggest_probes(vineyard_map: VineyardMap, count: int) -> Suggestion:
    moisture, layout = vineyard_map.moisture, vineyard_map.layout
    if moisture is None or layout is None:
        raise InputError("a map made from a grid has no survey to add to. Map one with --samples.")
    vines = np.flatnonzero(vineyard_map.is_vine)
    most = min(MOST_PLACES, len(vines))
    require(1 <= count <= most, f"--count must be from 1 to {most:,} for this map, not {count:,}.")

    candidates = _spread(layout.vine_xy, vines, max(_CANDIDATES, 3 * count))
    if len(candidates) < count:
        candidates = np.union1d(candidates, vines[:: len(vines) // count])
    # A reading settles the nugget of its own vine alone, which must not pass for many vines'.
    judged_xy, group = thinned(layout.vine_xy[vines], _JUDGED_VINES)
    judged_xy = judged_xy + 1e-3
    target = np.bincount(group, moisture.target_percent[vines]) / np.bincount(group)
    samples = average_by_place(moisture.sample_xy, moisture.sample_percent)
    model = DriftKriging(*samples, moisture.drifts)
    excess = model.predict(judged_xy)[0] - target
    judged = (judged_xy, excess, moisture.tolerance)
    stops = candidates[most_valuable(model, layout.vine_xy[candidates], *judged, count)]
    settled = share_settled(model, layout.vine_xy[stops], *judged)
    return Suggestion(*walking_order(vineyard_map, stops), settled)


def _spread(xy: FloatArray, stops: IntArray, most: int) -> IntArray:
    """About `most` of the stops at most, evenly over the field."""
    return stops[np.unique(KDTree(xy[stops]).query(thinned(xy[stops], most)[0])[1])]
