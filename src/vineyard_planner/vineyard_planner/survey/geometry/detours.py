"""Shortest paths through an area: A* over the corners that stick into it."""

import heapq

import numpy as np
import shapely

from vineyard_planner.model.arrays import BoolArray, FloatArray
from vineyard_planner.survey.geometry.lines import cross, segments, unit

_SLACK_M = 0.005


class Detours:
    def __init__(self, area: shapely.Geometry) -> None:
        parts = [
            shapely.geometry.polygon.orient(part) for part in shapely.get_parts(area) if part.area
        ]
        self._corners = [_inward_corners(part) for part in parts]
        # Paths run along the area's very edge, where rounding would decide.
        self._parts = shapely.buffer(np.array(parts, dtype=object), _SLACK_M, join_style="mitre")
        shapely.prepare(self._parts)

    def holds(self, path: FloatArray) -> bool:
        return bool(shapely.covers(self._parts, shapely.linestrings(path)).any())

    def between(self, start: FloatArray, goal: FloatArray) -> FloatArray | None:
        holds = shapely.contains_xy(self._parts, *start) & shapely.contains_xy(self._parts, *goal)
        for part in np.flatnonzero(holds):
            corners = self._corners[part]
            via_m = sum(np.hypot(*(corners[:, 0] - end).T) for end in (start, goal))
            ends = np.pad([[start], [goal]], ((0, 0), (0, 2), (0, 0)))
            # Most detours are slight, so the corners close to the straight line are tried first.
            for extra_m in (3.0, 30.0, 300.0, np.inf):
                close = corners[via_m <= np.hypot(*(goal - start)) + extra_m]
                path = _search(self._parts[part], np.concatenate([ends, close]))
                if path is not None:
                    return path
        return None


def _inward_corners(area: shapely.Polygon) -> FloatArray:
    """[corner]: its position, and the directions of the edges that arrive and leave."""
    corners = []
    for ring in shapely.get_rings(area):
        points = shapely.get_coordinates(ring)[:-1]
        arriving = unit(points - np.roll(points, 1, axis=0))
        leaving = np.roll(arriving, -1, axis=0)
        corners.append(np.stack([points, arriving, leaving], axis=1)[cross(arriving, leaving) < 0])
    return np.concatenate(corners)


def _grazes(corners: FloatArray, ways: FloatArray) -> BoolArray:
    """A taut path touches a corner only where it has both of its edges on one side."""
    return cross(ways, corners[..., 1, :]) * cross(ways, corners[..., 2, :]) < 1e-3


def _search(area: shapely.Polygon, corners: FloatArray) -> FloatArray | None:
    """From corner 0 to corner 1."""
    points = corners[:, 0]
    left_m = np.hypot(*(points - points[1]).T)
    cost_m = np.full(len(points), np.inf)
    cost_m[0] = 0.0
    before: dict[int, int] = {}
    queue = [(left_m[0], 0)]
    while queue:
        estimate_m, at = heapq.heappop(queue)
        if at == 1:
            path = [1]
            while path[-1]:
                path.append(before[path[-1]])
            return points[path[::-1]]
        if estimate_m > cost_m[at] + left_m[at]:
            continue
        through_m = cost_m[at] + np.hypot(*(points - points[at]).T)
        better = np.flatnonzero((through_m < cost_m - 1e-6) & (through_m + left_m < cost_m[1]))
        ways = unit(points[better] - points[at])
        better = better[_grazes(corners[better], ways) & _grazes(corners[at], ways)]
        for share in (0.5, 0.1, 0.9, 0.3, 0.7):  # Far quicker than the test of a whole segment.
            on_the_way = points[at] + share * (points[better] - points[at])
            better = better[shapely.contains_xy(area, *on_the_way.T)]
        for point in better[shapely.covers(area, segments(points[at], points[better]))]:
            cost_m[point], before[point] = through_m[point], at
            heapq.heappush(queue, (cost_m[point] + left_m[point], point))
    return None
