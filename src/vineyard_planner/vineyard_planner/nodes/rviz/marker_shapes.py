"""rviz markers in the map's plane, from points and colours."""

from collections.abc import Iterable

import numpy as np
import shapely
from geometry_msgs.msg import Point
from numpy.typing import ArrayLike
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.site.geometry import Pose
from vineyard_planner.nodes.ros.base import MAP_FRAME

_TOLERANCE_M = 0.1
_TEXT_M = 1.0
_TEXT_Z_M = 2.0


def picture(markers: Iterable[Marker]) -> MarkerArray:
    """A whole layer, which replaces the last. So one kept message serves a late joiner."""
    wipe = Marker(action=Marker.DELETEALL)
    wipe.header.frame_id = MAP_FRAME
    drawn = [wipe, *markers]
    for number, marker in enumerate(drawn):
        marker.id = number
    return MarkerArray(markers=drawn)


def colour(code: str, alpha: float = 1.0) -> ColorRGBA:
    """From #rrggbb."""
    red, green, blue = (channel / 255 for channel in bytes.fromhex(code[1:]))
    return ColorRGBA(r=red, g=green, b=blue, a=alpha)


def simplified(points: ArrayLike) -> FloatArray:
    """A line's corners alone."""
    return shapely.get_coordinates(
        shapely.simplify(shapely.linestrings(points), _TOLERANCE_M, preserve_topology=False)
    )


def dots(name: str, xy: FloatArray, tint: ColorRGBA, size_m: float) -> Marker:
    return _batch(Marker.POINTS, name, xy, tint, (size_m, size_m, 0.0), z_m=0.0)


def lines(
    name: str, paths: Iterable[FloatArray], tint: ColorRGBA, width_m: float, z_m: float
) -> Marker:
    """Any number of lines as one marker."""
    pairs = np.concatenate([np.repeat(path, 2, axis=0)[1:-1] for path in paths])
    return _batch(Marker.LINE_LIST, name, pairs, tint, (width_m, 0.0, 0.0), z_m)


def strip(name: str, path: FloatArray, tint: ColorRGBA, width_m: float, z_m: float) -> Marker:
    return _batch(Marker.LINE_STRIP, name, path, tint, (width_m, 0.0, 0.0), z_m)


def solid(
    kind: int,
    name: str,
    pose: Pose,
    tint: ColorRGBA,
    size_m: tuple[float, float, float],
    z_m: float,
) -> Marker:
    marker = Marker(type=kind, ns=name, color=tint)
    # The stamp is left at 0, which rviz takes as "now" under any clock.
    marker.header.frame_id = MAP_FRAME
    marker.scale.x, marker.scale.y, marker.scale.z = size_m
    marker.pose.position = Point(x=float(pose.x), y=float(pose.y), z=z_m)
    marker.pose.orientation.z = float(np.sin(pose.yaw / 2))
    marker.pose.orientation.w = float(np.cos(pose.yaw / 2))
    return marker


def label(name: str, x: float, y: float, text: str, tint: ColorRGBA) -> Marker:
    size_m = (0.0, 0.0, _TEXT_M)
    marker = solid(Marker.TEXT_VIEW_FACING, name, Pose(x, y, 0.0), tint, size_m, _TEXT_Z_M)
    marker.text = text
    return marker


def _batch(
    kind: int,
    name: str,
    xy: FloatArray,
    tint: ColorRGBA,
    size_m: tuple[float, float, float],
    z_m: float,
) -> Marker:
    marker = solid(kind, name, Pose(0.0, 0.0, 0.0), tint, size_m, z_m)
    marker.points = [Point(x=x, y=y) for x, y in xy.tolist()]
    return marker
