"""Where soil samples may be taken (dissertation 10.2.4).

Probing takes time, and neighbouring samples tell little more than one. So on a surveyed map the
second reward is kept only at spaced sites, and a route chooses among those.
"""

from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.site.nominal_layout import layout_of
from vineyard_planner.model.vineyard_map import VineyardMap

DEFAULT_PROBE_S = 20.0
LEAST_DEFAULT_SPACING_M = 5.0


class Sampling(NamedTuple):
    second: FloatArray
    """[stop]: above 0 at the sites alone."""
    probe_s: float


def sampling(
    vineyard_map: VineyardMap, worth: FloatArray, probe_s: float | None, spacing_m: float | None
) -> Sampling:
    """By default a grid keeps the dissertation's model: every stop is a site, at no extra cost."""
    surveyed = vineyard_map.moisture is not None
    if spacing_m is None:
        spacing_m = _survey_gap_m(vineyard_map)
    if spacing_m > 0:
        worth = _spaced(layout_of(vineyard_map).vine_xy, worth, spacing_m)
    return Sampling(worth, DEFAULT_PROBE_S * surveyed if probe_s is None else probe_s)


def _survey_gap_m(vineyard_map: VineyardMap) -> float:
    """Nine vines in ten are this near a sample. Sites so spaced about double the survey."""
    if vineyard_map.moisture is None or not vineyard_map.vines:
        return 0.0
    from scipy.spatial import cKDTree

    vines = layout_of(vineyard_map).vine_xy[vineyard_map.is_vine]
    apart_m, _ = cKDTree(vineyard_map.moisture.sample_xy).query(vines[:: 1 + len(vines) // 20_000])
    return max(float(np.quantile(apart_m, 0.9)), LEAST_DEFAULT_SPACING_M)


def _spaced(xy: FloatArray, worth: FloatArray, spacing_m: float) -> FloatArray:
    """Keep the stop worth most, drop those near it, and so on."""
    from scipy.spatial import cKDTree

    stops = np.flatnonzero(worth > 0)
    tree = cKDTree(xy[stops])
    covered = np.zeros(len(stops), dtype=bool)
    kept = np.zeros_like(worth)
    for index in np.argsort(-worth[stops], kind="stable").tolist():
        if not covered[index]:
            kept[stops[index]] = worth[stops[index]]
            covered[tree.query_ball_point(xy[stops[index]], spacing_m)] = True
    return kept
