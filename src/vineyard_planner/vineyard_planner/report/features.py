"""A plan as geographic features, which each GIS format then spells in its own way."""

from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.site.layout import Layout
from vineyard_planner.model.site.stop_positions import track

LonLat = list[float]
_DECIMALS = 8  # About a millimetre.


class RouteLine(NamedTuple):
    robot: int
    home_s: float
    reward: float
    points: list[LonLat]


class ServicedVine(NamedTuple):
    """A serviced vine."""

    robot: int
    row: int
    stop: int
    arrive_s: float
    action: str
    reward: float
    point: LonLat


def route_lines(plan: Plan) -> list[RouteLine]:
    layout = _layout(plan)
    lines = []
    for robot, table in enumerate(plan.timetables):
        xy, _ = track(plan.map.graph, layout, table.stops)
        # A line needs two points, even for a robot that stays at the depot.
        points = _lon_lat(layout, xy) * (2 if len(xy) == 1 else 1)
        reward = float(plan.problem.reward[table.stops[table.serviced]].sum())
        lines.append(RouteLine(robot, round(table.end_s, 1), round(reward, 3), points))
    return lines


def jobs(plan: Plan) -> list[ServicedVine]:
    layout, graph = _layout(plan), plan.map.graph
    found: list[ServicedVine] = []
    for robot, table in enumerate(plan.timetables):
        stops = table.stops[table.serviced]
        found += map(
            ServicedVine,
            [robot] * len(stops),
            graph.row_of[stops].tolist(),
            graph.index_of[stops].tolist(),
            table.arrive_s[table.serviced].round(1).tolist(),
            _actions(plan, stops),
            plan.problem.reward[stops].round(3).tolist(),
            _lon_lat(layout, layout.vine_xy[stops]),
        )
    return found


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
