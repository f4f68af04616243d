"""What the report's script draws, as JSON with the large arrays in base64."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.site.stop_positions import track
from vineyard_planner.model.timetable import Timetable
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.report.colours import robot_colour
from vineyard_planner.report.field_data import drawn_stops, field_data, packed, stop_xy

_SHADES = 48


def page_data(plan: Plan, driven: Sequence[Timetable] | None) -> dict[str, Any]:
    vineyard_map = plan.map
    return {
        "field": field_data(vineyard_map),
        "layers": _layers(vineyard_map, drawn_stops(vineyard_map)),
        "samples": packed(_samples(vineyard_map), "<f4"),
        "budget_s": max(robot.budget_s for robot in plan.problem.robots),
        "colours": [robot_colour(robot) for robot in range(len(plan.routes))],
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
            "values": packed(values[cells], "<f4"),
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
        "xy": packed(xy, "<f4"),
        "arrive": packed(np.where(at_stop, table.arrive_s[before], on_the_way_s), "<f4"),
        "depart": packed(np.where(at_stop, table.depart_s[before], on_the_way_s), "<f4"),
        "reward": packed(collected[before], "<f4"),
        "holds": [
            [row, round(enter_s, 1), round(leave_s, 1)]
            for row, enter_s, leave_s in table.row_holds(vineyard_map.graph)
        ],
    }


def _track(vineyard_map: VineyardMap, stops: IntArray) -> tuple[FloatArray, FloatArray]:
    graph = vineyard_map.graph
    if vineyard_map.layout is None:
        return stop_xy(vineyard_map)[stops], np.arange(len(stops), dtype=float)
    return track(graph, vineyard_map.layout, stops)


def _samples(vineyard_map: VineyardMap) -> FloatArray:
    xy = vineyard_map.moisture.sample_xy if vineyard_map.moisture else np.empty((0, 2))
    return xy[:: 1 + len(xy) // 20_000]
