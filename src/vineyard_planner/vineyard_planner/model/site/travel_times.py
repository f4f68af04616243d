"""From the lengths of aisles and headlands to the times that plans are made with.

The constants are those of an A200 under this project's pilot; benchmarks/driving.py checks them.
"""

from itertools import pairwise

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.graph import AisleGraph
from vineyard_planner.model.site.geometry import angle_between, as_points, corners_of
from vineyard_planner.model.site.layout import Layout

CRUISE_M_S = 0.97
"""Below the A200's limit, so that a robot can make up a small delay."""
TURN_S = 2.6
"""Braking, a right angle on the spot, and setting off again."""
HALT_S = 0.9
"""What braking and setting off again add to a drive."""
SHARP_RAD = 0.8
"""A robot stops at a corner sharper than this, and turns on the spot."""


def work_s(service_s: float) -> float:
    """How long the robot may stand at a vine, since the service time includes the halt."""
    return max(0.0, service_s - HALT_S)


def corner_s(angle_rad: float) -> float:
    """What a corner adds to a drive along a headland."""
    return TURN_S + angle_rad - np.pi / 2 if angle_rad > SHARP_RAD else angle_rad**2 / 2


def timed_graph(layout: Layout, offsets: IntArray, reach: IntArray) -> AisleGraph:
    """The graph of a layout, timed for an A200."""
    edge_m = np.append(0.0, np.abs(np.diff(as_points(layout.xy))))
    edge_m[offsets[:-1]] = 0.0
    headland_s = np.array([list(map(_link_s, side)) for side in layout.headland_paths], dtype=float)
    return AisleGraph(offsets, edge_m / CRUISE_M_S, headland_s, reach, TURN_S)


def _link_s(path: FloatArray) -> float:
    """The corners at the row ends cost nothing: a robot that drives past cuts across them."""
    spans = np.diff(corners_of(as_points(path))).tolist()
    corners_s = sum(corner_s(angle_between(*pair)) for pair in pairwise(spans))
    return sum(map(abs, spans)) / CRUISE_M_S + corners_s
