"""A plan as geographic features, which each GIS format then spells in its own way."""

from typing import Any, NamedTuple

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.shift import Trip
from vineyard_planner.model.site.layout import Layout
from vineyard_planner.model.site.stop_positions import track
from vineyard_planner.report.user_text import printable, row_labels

LonLat = list[float]
_DECIMALS = 8  # About a millimetre.


class RouteLine(NamedTuple):
    name: str
    properties: dict[str, Any]
    points: list[LonLat]


class ServicedVine(NamedTuple):
    name: str
    properties: dict[str, Any]
    point: LonLat


def route_lines(plan: Plan) -> list[RouteLine]:
    """One for each trip."""
    layout = _layout(plan)
    lines = []
    for trip in sorted(plan.trips):
        table = plan.timetables[trip.route]
        xy, _ = track(plan.map.graph, layout, table.stops)
        # A line needs two points, even for a robot that stays at the depot.
        points = _lon_lat(layout, xy) * (2 if len(xy) == 1 else 1)
        reward = float(plan.problem.reward[table.stops[table.serviced]].sum())
        figures = {"home_s": round(table.end_s, 1), "reward": round(reward, 3)}
        name = f"Robot {trip.robot}" + f", trip {trip.number}" * bool(plan.shift)
        lines.append(RouteLine(name, _whose(plan, trip) | figures, points))
    return lines


def serviced_vines(plan: Plan) -> list[ServicedVine]:
    layout, graph, labels = _layout(plan), plan.map.graph, row_labels(plan.map)
    names = [{"row_name": printable(name)} for name in layout.row_names] or [{}] * graph.rows
    vines = []
    for trip in sorted(plan.trips):
        table, whose = plan.timetables[trip.route], _whose(plan, trip)
        stops = table.stops[table.serviced]
        for row, stop, arrive_s, action, reward, point in zip(
            graph.row_of[stops].tolist(),
            graph.index_of[stops].tolist(),
            table.arrive_s[table.serviced].round(1).tolist(),
            _actions(plan, stops),
            plan.problem.reward[stops].round(3).tolist(),
            _lon_lat(layout, layout.vine_xy[stops]),
            strict=True,
        ):
            task = {"stop": stop, "arrive_s": arrive_s, "action": action, "reward": reward}
            properties = {**whose, "row": row, **names[row], **task}
            vines.append(ServicedVine(f"Row {labels[row]}, stop {stop}", properties, point))
    return vines


def _whose(plan: Plan, trip: Trip) -> dict[str, Any]:
    return {"robot": trip.robot} | ({"trip": trip.number} if plan.shift else {})


def _actions(plan: Plan, stops: np.ndarray) -> list[str]:
    adjust = np.where(plan.map.too_wet[stops], "close", "open")
    with_sample = np.where(
        np.isin(stops, plan.probe_sites), np.char.add(adjust, ", sample"), adjust
    )
    return np.where(plan.problem.reward[stops] > 0, with_sample, "sample").tolist()


def _layout(plan: Plan) -> Layout:
    if plan.map.layout is None:
        raise InputError("the plan's map is a grid, which has no positions. Use --format csv.")
    return plan.map.layout


def _lon_lat(layout: Layout, xy: FloatArray) -> list[LonLat]:
    latitude, longitude = layout.datum.to_lat_lon(xy)
    return np.column_stack([longitude, latitude]).round(_DECIMALS).tolist()
