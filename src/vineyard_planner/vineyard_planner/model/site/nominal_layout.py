"""A place on the ground for a grid map, which has none of its own, so that it can be shown."""

import numpy as np

from vineyard_planner.model.datum import Datum
from vineyard_planner.model.graph import FAR, NEAR
from vineyard_planner.model.site.layout import END_CLEARANCE_M, Layout
from vineyard_planner.model.vineyard_map import VineyardMap

_ROW_SPACING_M = 2.4
_VINE_SPACING_M = 1.7
_HEADLAND_M = 8.0


def layout_of(vineyard_map: VineyardMap) -> Layout:
    """The map's own layout, or else straight rows that run north from latitude 0, longitude 0."""
    if vineyard_map.layout is not None:
        return vineyard_map.layout
    graph = vineyard_map.graph
    vine_xy = np.stack([graph.row_of * _ROW_SPACING_M, graph.index_of * _VINE_SPACING_M], axis=1)
    xy = vine_xy + np.array([_ROW_SPACING_M / 2, 0.0])
    xy[graph.end_stops[NEAR], 1] -= END_CLEARANCE_M
    xy[graph.end_stops[FAR], 1] += END_CLEARANCE_M
    return Layout(
        datum=Datum(0.0, 0.0),
        xy=xy,
        vine_xy=vine_xy,
        headland_paths=tuple(
            tuple(xy[ends[row : row + 2]] for row in range(graph.rows - 1))
            for ends in graph.end_stops
        ),
        headland_width_m=np.full((2, graph.rows), _HEADLAND_M),
        trellises=tuple(vine_xy[graph.end_stops.T]),
    )
