"""What the report's script draws, as JSON with the large arrays in base64."""

import base64
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from numpy.typing import ArrayLike

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.graph import AisleGraph
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.site.stop_positions import track
from vineyard_planner.model.timetable import Timetable
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.report.colours import robot_colour

MAX_CELLS = 250_000
"""A larger map is drawn from every second stop, or third, and so on."""
_SHADES = 48


def page_data(plan: Plan, driven: Sequence[Timetable] | None) -> dict[str, Any]:
    vineyard_map, graph, layout = plan.map, plan.map.graph, plan.map.layout
    stride = math.ceil(graph.stops / MAX_CELLS)
    shown = (graph.index_of % stride == 0) & (vineyard_map.is_vine | (vineyard_map.reward > 0))
    cells = np.flatnonzero(shown)
    xy = _grid_xy(graph) if layout is None else layout.vine_xy
    return {
        "metres": layout is not None,
        "rows": graph.rows,
        "budget_s": max(robot.budget_s for robot in plan.problem.robots),
        "colours": [robot_colour(robot) for robot in range(len(plan.routes))],
        "cells": {
            "xy": _packed(xy[cells], "<f4"),
            "span": _packed(_spans(graph, xy, cells) * stride, "<f4"),
            "row": _packed(graph.row_of[cells], "<u4"),
            "stop": _packed(graph.index_of[cells], "<u4"),
            "width": _row_spacing(graph, xy),
        },
        "layers": _layers(vineyard_map, cells),
        "outlines": [ring.round(2).tolist() for ring in layout.outlines] if layout else [],
        "samples": _packed(_samples(vineyard_map), "<f4"),
        "depot": _track(vineyard_map, np.array([graph.end_stop(vineyard_map.depot)]))[0][
            0
        ].tolist(),
        "planned": [_journey(vineyard_map, table) for table in plan.timetables],
        "driven": driven and [_journey(vineyard_map, table) for table in driven],
    }


def _layers(vineyard_map: VineyardMap, cells: IntArray) -> list[dict[str, Any]]:
    moisture = vineyard_map.moisture
    units = (
        ("points of moisture off target", "points² of variance") if moisture else ("per stop",) * 2
    )
    layers = [("Reward", units[0], "YlOrBr", vineyard_map.reward)]
    if moisture is not None:
        layers.append(("Moisture", "% water by volume", "GnBu", moisture.estimate_percent))
    if vineyard_map.second is not None:
        name = "Uncertainty" if moisture else "Second reward"
        layers.append((name, units[1], "Purples", vineyard_map.second))
    return [
        {
            "name": name,
            "unit": unit,
            # The darkest shades would hide the routes, and the lightest the vines.
            "shades": list(map(to_hex, colormaps[scale](np.linspace(0.08, 0.8, _SHADES)))),
            "values": _packed(values[cells], "<f4"),
        }
        for name, unit, scale, values in layers
    ]


def _journey(vineyard_map: VineyardMap, table: Timetable) -> dict[str, Any]:
    """A robot is at a point from its arrival to its departure, and drives straight between."""
    xy, places = _track(vineyard_map, table.stops)
    before, after = np.floor(places).astype(int), np.ceil(places).astype(int)
    on_the_way_s = table.depart_s[before] + (places - before) * (
        table.arrive_s[after] - table.depart_s[before]
    )
    at_stop = before == after
    collected = np.cumsum(vineyard_map.reward[table.stops] * table.serviced)
    return {
        "xy": _packed(xy, "<f4"),
        "arrive": _packed(np.where(at_stop, table.arrive_s[before], on_the_way_s), "<f4"),
        "depart": _packed(np.where(at_stop, table.depart_s[before], on_the_way_s), "<f4"),
        "reward": _packed(collected[before], "<f4"),
        "holds": [
            [row, round(enter_s, 1), round(leave_s, 1)]
            for row, enter_s, leave_s in table.row_holds(vineyard_map.graph)
        ],
    }


def _track(vineyard_map: VineyardMap, stops: IntArray) -> tuple[FloatArray, FloatArray]:
    graph = vineyard_map.graph
    if vineyard_map.layout is None:
        return _grid_xy(graph)[stops], np.arange(len(stops), dtype=float)
    return track(graph, vineyard_map.layout, stops)


def _grid_xy(graph: AisleGraph) -> FloatArray:
    """As the grid's file reads: row 0 at the top."""
    return np.column_stack([graph.index_of, -graph.row_of]).astype(float)


def _spans(graph: AisleGraph, xy: FloatArray, cells: IntArray) -> FloatArray:
    """Each cell's extent along its row: the row's direction there, a usual vine spacing long."""
    first, last = graph.end_stops[:, graph.row_of[cells]]
    along = xy[np.minimum(cells + 1, last)] - xy[np.maximum(cells - 1, first)]
    steps = np.linalg.norm(np.diff(xy, axis=0), axis=1)[graph.index_of[1:] > 0]
    return along / np.linalg.norm(along, axis=1, keepdims=True).clip(1e-9) * np.median(steps)


def _row_spacing(graph: AisleGraph, xy: FloatArray) -> float:
    near, far = xy[graph.end_stops]
    along, across = (far - near)[:-1], np.diff((near + far) / 2, axis=0)
    area = np.abs(along[:, 0] * across[:, 1] - along[:, 1] * across[:, 0])
    apart = area / np.linalg.norm(along, axis=1).clip(1e-9)
    return float(np.median(apart)) if len(apart) else 1.0


def _samples(vineyard_map: VineyardMap) -> FloatArray:
    xy = vineyard_map.moisture.sample_xy if vineyard_map.moisture else np.empty((0, 2))
    return xy[:: 1 + len(xy) // 20_000]


def _packed(values: ArrayLike, dtype: str) -> str:
    return base64.b64encode(np.asarray(values, dtype=dtype).tobytes()).decode()
