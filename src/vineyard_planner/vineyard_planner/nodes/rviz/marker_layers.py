"""The layers that rviz shows of a mission. Each is one message, of a few batched markers."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np
from std_msgs.msg import ColorRGBA
from vineyard_msgs.msg import FleetStatus, RobotStatus, Shortcut
from visualization_msgs.msg import Marker, MarkerArray

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.graph import AisleGraph
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.site.geometry import Pose
from vineyard_planner.model.site.husky import A200
from vineyard_planner.model.site.layout import Layout
from vineyard_planner.model.site.nominal_layout import layout_of
from vineyard_planner.model.site.stop_positions import track
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.nodes.rviz import marker_shapes as shapes
from vineyard_planner.nodes.rviz.marker_shapes import colour, picture, simplified
from vineyard_planner.report.colours import robot_colour

_SHADES = 16
"""A marker for each shade needs no colour for each point, which would add two thirds to it."""
_MOST_DOTS = 150_000
_HEAT = np.array([(1.0, 0.97, 0.74), (0.99, 0.6, 0.16), (0.5, 0.1, 0.02)])
_INK, _CLOSED, _LEAF = "#333333", "#777777", "#4f7a3a"
_ROWS_Z_M, _PLANNED_Z_M, _DRIVEN_Z_M, _TOP_Z_M = 0.05, 0.1, 0.15, 0.4
_TAIL_POINTS = 50
_STRIDE_M = 0.2


class DrivenLine:
    """Where a robot has been. All but the newest part is kept as its corners."""

    def __init__(self) -> None:
        self._corners: list[list[float]] = []
        self._tail: list[list[float]] = []

    def extend(self, x: float, y: float) -> bool:
        """Whether the robot has moved."""
        if self._tail and math.dist(self._tail[-1], (x, y)) < _STRIDE_M:
            return False
        self._tail.append([x, y])
        if len(self._tail) == _TAIL_POINTS:
            self._corners += simplified(self._tail)[:-1].tolist()
            del self._tail[:-1]
        return True

    @property
    def points(self) -> FloatArray:
        return np.array(self._corners + self._tail)


def heat_map(vineyard_map: VineyardMap) -> MarkerArray:
    layout = layout_of(vineyard_map)
    vines = np.flatnonzero(vineyard_map.is_vine)
    most = float(vineyard_map.reward[vines].max(initial=0.0))
    vines = vines[:: max(1, math.ceil(len(vines) / _MOST_DOTS))]
    shade_of = np.rint(vineyard_map.reward[vines] / (most or 1.0) * (_SHADES - 1))
    markers = [
        shapes.dots("reward", layout.vine_xy[vines[shade_of == shade]], _heat(shade), 1.2)
        for shade in np.unique(shade_of).tolist()
    ]
    if layout.trellises:
        trellises = map(simplified, layout.trellises)
        markers.append(shapes.lines("trellises", trellises, colour(_LEAF), 0.08, -_ROWS_Z_M))
    x, y = layout.xy[vineyard_map.graph.end_stop(vineyard_map.depot)]
    disc = (2.0, 2.0, 0.02)
    markers.append(
        shapes.solid(Marker.CYLINDER, "depot", Pose(x, y, 0), colour(_INK, 0.3), disc, 0.0)
    )
    legend = f"reward: pale 0, dark {most:.3g}"
    top_m = layout.xy[:, 1].max() + 5
    markers.append(shapes.label("legend", layout.xy[:, 0].mean(), top_m, legend, colour(_INK)))
    return picture(markers)


def held_rows(graph: AisleGraph, layout: Layout, status: FleetStatus) -> MarkerArray:
    """Each held row in its holder's colour, and each closed one in grey."""
    rows: dict[tuple[str, str], list[int]] = defaultdict(list)
    for held in status.held_rows:
        for robot in held.holders:
            rows[_name(robot), robot_colour(robot)].append(held.row)
    rows["closed", _CLOSED] += status.closed_rows
    markers = []
    for (name, code), numbers in rows.items():
        # The status of a new mission may come before its map does.
        spans = [graph.offsets[row : row + 2] for row in numbers if row < graph.rows]
        if aisles := [simplified(layout.xy[first:after]) for first, after in spans]:
            markers.append(shapes.lines(name, aisles, colour(code, 0.35), 1.2, _ROWS_Z_M))
    return picture(markers)


def planned_paths(plan: Plan) -> MarkerArray:
    layout = layout_of(plan.map)
    return picture(
        shapes.strip(
            _name(trip.robot),
            simplified(track(plan.map.graph, layout, stops)[0]),
            colour(robot_colour(trip.robot), 0.6),
            0.08,
            _PLANNED_Z_M,
        )
        for trip in plan.trips
        if len(stops := plan.timetables[trip.route].stops) > 1
    )


def driven_paths(trails: Mapping[int, DrivenLine]) -> MarkerArray:
    return picture(
        shapes.strip(_name(robot), points, colour(robot_colour(robot)), 0.25, _DRIVEN_Z_M)
        for robot, trail in trails.items()
        if len(points := trail.points) > 1
    )


def shortcuts(taken: Iterable[Shortcut]) -> MarkerArray:
    markers = []
    for shortcut in taken:
        name, tint = _name(shortcut.robot), colour(robot_colour(shortcut.robot))
        place = Pose(shortcut.x_m, shortcut.y_m, 0.0)
        text = f"shortcut at {_clock(shortcut.elapsed_s)}"
        markers.append(shapes.solid(Marker.SPHERE, name, place, tint, (1.0, 1.0, 1.0), _TOP_Z_M))
        markers.append(shapes.label(name, place.x, place.y + 1.2, text, tint))
    return picture(markers)


def robots(statuses: Iterable[RobotStatus]) -> MarkerArray:
    markers = []
    body_m = (A200.length_m, A200.width_m, A200.height_m)
    for status in statuses:
        name, tint = _name(status.robot), colour(robot_colour(status.robot))
        pose = Pose(status.x_m, status.y_m, status.yaw_rad)
        left = f"{_clock(abs(status.time_left_s))} {'over' if status.time_left_s < 0 else 'left'}"
        text = "\n".join(filter(None, [status.name, left, status.reason]))
        markers.append(shapes.solid(Marker.CUBE, name, pose, tint, body_m, _TOP_Z_M))
        markers.append(shapes.solid(Marker.ARROW, name, pose, tint, (1.3, 0.2, 0.2), _TOP_Z_M))
        markers.append(shapes.label(name, pose.x, pose.y + 2.0, text, tint))
    return picture(markers)


def _name(robot: int) -> str:
    """rviz lists these, so that each robot can be hidden."""
    return f"robot {robot}"


def _heat(shade: float) -> ColorRGBA:
    at = np.linspace(0, _SHADES - 1, len(_HEAT))
    red, green, blue = (float(np.interp(shade, at, channel)) for channel in _HEAT.T)
    return ColorRGBA(r=red, g=green, b=blue, a=1.0)


def _clock(seconds: float) -> str:
    if not math.isfinite(seconds):
        return "?"
    minutes, whole_s = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{whole_s:02}"
