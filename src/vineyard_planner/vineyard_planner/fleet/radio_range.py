"""How far each stop is from the depot, where the access point stands."""

from functools import lru_cache

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.site.nominal_layout import layout_of
from vineyard_planner.model.vineyard_map import VineyardMap


@lru_cache(maxsize=4)
def metres_from_depot(vineyard_map: VineyardMap) -> FloatArray:
    """[stop]: in a straight line. A grid is given the spacing that the report draws it with."""
    xy = layout_of(vineyard_map).xy
    return np.hypot(*(xy - xy[vineyard_map.graph.end_stop(vineyard_map.depot)]).T)
