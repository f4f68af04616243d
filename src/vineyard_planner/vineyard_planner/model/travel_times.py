"""From the lengths of aisles and headlands to the times that plans are made with."""

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.graph import AisleGraph
from vineyard_planner.model.layout import Layout

CRUISE_M_S = 0.9
"""Below the A200's limit, so that a robot can make up a small delay."""
TURN_S = 4.0


def timed_graph(layout: Layout, offsets: IntArray, reach: IntArray) -> AisleGraph:
    """The graph of a layout, timed for an A200."""
    edge_m = np.append(0.0, _segments_m(layout.xy))
    edge_m[offsets[:-1]] = 0.0
    headland_m = [[_segments_m(path).sum() for path in side] for side in layout.headland_paths]
    return AisleGraph(
        offsets, edge_m / CRUISE_M_S, np.array(headland_m, dtype=float) / CRUISE_M_S, reach, TURN_S
    )


def _segments_m(points: FloatArray) -> FloatArray:
    return np.linalg.norm(np.diff(points, axis=0), axis=1)
