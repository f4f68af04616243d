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
from vineyard_planner.report.trip_figures import driven_trips, planned_trips

_SHADES = 48
_MOST_POINTS = 50_000
"""Of the samples, or of the unreachable vines. An even selection stands for more."""


def map_data(vineyard_map: VineyardMap) -> dict[str, Any]:
    moisture, layout = vineyard_map.moisture, vineyard_map.layout
    stops, doubtful = drawn_stops(vineyard_map), vineyard_map.doubtful
    return {
        "field": field_data(vineyard_map),
        "layers": _layers(vineyard_map, stops),
        "samples": _points(moisture.sample_xy if moisture else None),
        "unreachable": _points(layout.unreachable_xy if layout else None),
        "doubtful": "" if doubtful is None else packed(doubtful[stops], "u1"),
    }


def plan_data(plan: Plan, driven: Sequence[Timetable] | None) -> dict[str, Any]:
    robots = range(len(plan.fleet))
    return {
        **map_data(plan.map),
        # The trips of a shift end at different times, so no one line marks their budgets.
        "budget_s": None if plan.trip_count > 1 else max(robot.budget_s for robot in plan.fleet),
        "total_reward": float(plan.problem.reward.sum()),
        "colours": [robot_colour(robot) for robot in robots],
        "planned": [_journey(plan, planned_trips(plan, robot)) for robot in robots],
        "driven": driven and [_journey(plan, driven_trips(plan, driven, r)) for r in robots],
    }


def _layers(vineyard_map: VineyardMap, stops: IntArray) -> list[dict[str, Any]]:
    moisture, quantity, second = vineyard_map.moisture, vineyard_map.quantity, vineyard_map.second
    unit = f"{quantity.difference} off target" if moisture else "per stop"
    layers = [("Reward", unit, "YlOrBr", vineyard_map.reward)]
    if moisture is not None:
        wetter_is_bluer = "GnBu" if quantity.wet_sign > 0 else "GnBu_r"
        name = quantity.name.capitalize()
        layers.append((name, quantity.label, wetter_is_bluer, moisture.estimate_percent))
    if moisture is not None and moisture.uncertainty is not None:
        unit = f"{quantity.difference}, standard deviation"
        layers.append(("Uncertainty", unit, "Purples", moisture.uncertainty))
    elif moisture is not None and second is not None:
        layers.append(("Uncertainty", f"variance, in ({quantity.difference})²", "Purples", second))
    elif second is not None:
        layers.append(("Second reward", unit, "Purples", second))
    return [
        {"name": name, "unit": unit, "shades": _shades(scale), "values": packed(of[stops], "<f4")}
        for name, unit, scale, of in layers
    ]


def _shades(scale: str) -> list[str]:
    """The darkest shades would hide the routes, and the lightest the vines."""
    places = np.linspace(0.08, 0.8, _SHADES)
    colours = colormaps[scale.removesuffix("_r")](places[::-1] if scale.endswith("_r") else places)
    return list(map(to_hex, colours))


def _journey(plan: Plan, trips: dict[int, Timetable]) -> dict[str, Any]:
    """One robot's trips, end to end."""
    xy, arrive_s, depart_s, gained = zip(*(_timed(plan, t) for t in trips.values()), strict=True)
    firsts = np.cumsum([0, *map(len, xy)]).tolist()
    return {
        "xy": packed(np.concatenate(xy), "<f4"),
        "arrive": packed(np.concatenate(arrive_s), "<f4"),
        "depart": packed(np.concatenate(depart_s), "<f4"),
        "reward": packed(np.concatenate(gained).cumsum(), "<f4"),
        "trips": [
            {"number": number, "first": firsts[index], "after": firsts[index + 1]}
            for index, number in enumerate(trips)
        ],
        "holds": [
            [row, round(enter_s, 1), round(leave_s, 1)]
            for table in trips.values()
            for row, enter_s, leave_s in table.row_holds(plan.map.graph)
        ],
    }


def _timed(plan: Plan, table: Timetable) -> tuple[FloatArray, ...]:
    """The points of a trip, the times of arrival and departure, and the reward gained at each.

    Between two points a robot drives straight.
    """
    xy, places = _track(plan.map, table.stops)
    before, after = np.floor(places).astype(int), np.ceil(places).astype(int)
    on_the_way_s = table.depart_s[before] + (places - before) * (
        table.arrive_s[after] - table.depart_s[before]
    )
    at_stop = before == after
    return (
        xy,
        np.where(at_stop, table.arrive_s[before], on_the_way_s),
        np.where(at_stop, table.depart_s[before], on_the_way_s),
        (plan.problem.reward[table.stops] * table.serviced)[before] * at_stop,
    )


def _track(vineyard_map: VineyardMap, stops: IntArray) -> tuple[FloatArray, FloatArray]:
    if vineyard_map.layout is None:
        return stop_xy(vineyard_map)[stops], np.arange(len(stops), dtype=float)
    return track(vineyard_map.graph, vineyard_map.layout, stops)


def _points(xy: FloatArray | None) -> str:
    return "" if xy is None else packed(xy[:: 1 + len(xy) // _MOST_POINTS], "<f4")
