"""A map as `page/field_view.js` draws it, for the report and the console alike."""

import base64
import math
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.graph import AisleGraph
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.report.user_text import row_labels

MAX_CELLS = 250_000
"""A larger map is drawn from every second stop, or third, and so on."""
_RESOLUTION_M = 0.05
_AISLE_TOLERANCE_M = 0.1


def drawn_stops(vineyard_map: VineyardMap) -> IntArray:
    """The stops that are drawn, each as one coloured cell."""
    graph = vineyard_map.graph
    worth_drawing = vineyard_map.is_vine | (vineyard_map.reward > 0)
    return np.flatnonzero((graph.index_of % _stride(graph) == 0) & worth_drawing)


def field_data(vineyard_map: VineyardMap) -> dict[str, Any]:
    """JSON. The cells' stops and positions are differences: short, and quick to compress."""
    graph, layout, stops = vineyard_map.graph, vineyard_map.layout, drawn_stops(vineyard_map)
    aisle_xy = stop_xy(vineyard_map)
    vine_xy = aisle_xy if layout is None else layout.vine_xy
    steps = np.linalg.norm(np.diff(vine_xy, axis=0), axis=1)[graph.index_of[1:] > 0]
    places = np.round(vine_xy[stops] / _RESOLUTION_M).astype(np.int64)
    return {
        "metres": layout is not None,
        "offsets": graph.offsets.tolist(),
        "row_names": row_labels(vineyard_map),
        "aisles": [_aisle(graph, row, aisle_xy) for row in range(graph.rows)],
        "outlines": [_flat(ring) for ring in layout.outlines] if layout else [],
        "depot": _flat(aisle_xy[graph.end_stop(vineyard_map.depot)]),
        "cells": {
            "stop_steps": np.diff(stops, prepend=0).tolist(),
            "resolution": _RESOLUTION_M,
            "xy_steps": np.diff(places, axis=0, prepend=0).ravel().tolist(),
            "directions": packed(_directions(graph, aisle_xy, stops), "u1"),
            "length": float(np.median(steps)) * _stride(graph),
            "width": _row_spacing(graph, vine_xy),
        },
    }


def stop_xy(vineyard_map: VineyardMap) -> FloatArray:
    """Where a robot stands at each stop. A grid lies as its file reads, with row 0 at the top."""
    if vineyard_map.layout is not None:
        return vineyard_map.layout.xy
    graph = vineyard_map.graph
    return np.column_stack([graph.index_of, -graph.row_of]).astype(float)


def packed(values: ArrayLike, dtype: str) -> str:
    """An array in base64, for `unpack` in `page/canvas.js`."""
    return base64.b64encode(np.asarray(values, dtype=dtype).tobytes()).decode()


def _stride(graph: AisleGraph) -> int:
    return math.ceil(graph.stops / MAX_CELLS)


def _directions(graph: AisleGraph, xy: FloatArray, stops: IntArray) -> IntArray:
    """The row's direction at each stop, anticlockwise from east, in 256ths of a half turn."""
    first, last = graph.end_stops[:, graph.row_of[stops]]
    east, north = (xy[np.minimum(stops + 1, last)] - xy[np.maximum(stops - 1, first)]).T
    return np.round(np.arctan2(north, east) / np.pi * 256).astype(np.int64) % 256


def _row_spacing(graph: AisleGraph, xy: FloatArray) -> float:
    near, far = xy[graph.end_stops]
    along, across = (far - near)[:-1], np.diff((near + far) / 2, axis=0)
    area = np.abs(along[:, 0] * across[:, 1] - along[:, 1] * across[:, 0])
    apart = area / np.linalg.norm(along, axis=1).clip(1e-9)
    return float(np.median(apart)) if len(apart) else 1.0


def _aisle(graph: AisleGraph, row: int, xy: FloatArray) -> list[list[float]]:
    """One line from the near end to the far one, or two where the row is split."""
    line, (near, far) = xy[graph.offsets[row] : graph.offsets[row + 1]], graph.reach[:, row]
    pieces = [line] if graph.passable[row] else [line[: near + 1], line[-1 - far :]]
    return [_simplified(piece) for piece in pieces]


def _simplified(line: FloatArray) -> list[float]:
    line = np.concatenate([line, line]) if len(line) == 1 else line
    simple = shapely.simplify(
        shapely.linestrings(line), _AISLE_TOLERANCE_M, preserve_topology=False
    )
    return _flat(line if simple.is_empty else shapely.get_coordinates(simple))


def _flat(points: FloatArray) -> list[float]:
    return points.round(2).ravel().tolist()
