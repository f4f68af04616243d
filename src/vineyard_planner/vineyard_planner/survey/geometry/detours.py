"""Short paths through an area.

A slight detour is found exactly, by A* over the corners that stick into the area. That costs the
square of their number, so a long one follows a triangulation instead, and is then pulled taut.
"""

import heapq

import numpy as np
import shapely

from vineyard_planner.model.arrays import BoolArray, FloatArray, IntArray
from vineyard_planner.survey.geometry.lines import cross, rings, segments, unit

_SLACK_M = 0.005
_MOST_CORNERS = 150
_MESH_M = 10.0


class Detours:
    def __init__(self, area: shapely.Geometry) -> None:
        parts = [
            shapely.geometry.polygon.orient(part) for part in shapely.get_parts(area) if part.area
        ]
        self._exact = parts
        self._corners: dict[int, FloatArray] = {}
        self._meshes: dict[int, _Mesh] = {}
        # Paths run along the area's very edge, where rounding would decide.
        self._parts = shapely.buffer(np.array(parts, dtype=object), _SLACK_M, join_style="mitre")
        shapely.prepare(self._parts)

    def part_at(self, points: FloatArray) -> IntArray:
        """The number of the connected part that each point is in, or -1."""
        found = np.full(len(points), -1)
        part, point = shapely.STRtree(shapely.points(points)).query(self._parts, "contains")
        found[point] = part
        return found

    def holds(self, path: FloatArray) -> bool:
        return bool(shapely.covers(self._parts, shapely.linestrings(path)).any())

    def between(self, start: FloatArray, goal: FloatArray) -> FloatArray | None:
        holds = shapely.contains_xy(self._parts, *start) & shapely.contains_xy(self._parts, *goal)
        for part in np.flatnonzero(holds).tolist():
            if part not in self._corners:
                self._corners[part] = _inward_corners(self._exact[part])
            corners = self._corners[part]
            via_m = sum(np.hypot(*(corners[:, 0] - end).T) for end in (start, goal))
            ends = np.pad([[start], [goal]], ((0, 0), (0, 2), (0, 0)))
            # Most detours are slight, so the corners close to the straight line are tried first.
            for extra_m in (3.0, 30.0, 300.0, np.inf):
                close = corners[via_m <= np.hypot(*(goal - start)) + extra_m]
                path = None
                if len(close) > _MOST_CORNERS:
                    if part not in self._meshes:
                        self._meshes[part] = _Mesh(self._exact[part], self._parts[part])
                    path = self._meshes[part].between(start, goal)
                if path is None:
                    path = _search(self._parts[part], np.concatenate([ends, close]))
                if path is not None:
                    return path
        return None


class _Mesh:
    """The outline of an area, and the edges of its Delaunay triangulation that lie inside it."""

    def __init__(self, outline: shapely.Polygon, area: shapely.Polygon) -> None:
        from scipy.spatial import Delaunay  # Slow to import, and most fields need none of it.

        self._area = area
        points = np.concatenate(rings(outline.segmentize(_MESH_M)))
        self._points, number = np.unique(points, axis=0, return_inverse=True)
        triangles = Delaunay(self._points, qhull_options="QJ").simplices
        sides = np.stack([triangles, np.roll(triangles, 1, axis=1)], axis=2).reshape(-1, 2)
        along = np.column_stack([number.ravel()[:-1], number.ravel()[1:]])
        edges = np.unique(np.sort(np.concatenate([sides, along]), axis=1), axis=0)
        self._edges = edges[shapely.contains_xy(area, *self._points[edges].mean(axis=1).T)]
        self._edges = self._edges[self._are_clear(*self._points[self._edges.T])]

    def between(self, start: FloatArray, goal: FloatArray) -> FloatArray | None:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

        points = np.vstack([self._points, start, goal])
        first, last, edges = len(points) - 2, len(points) - 1, [self._edges]
        for end in (first, last):
            near = np.argsort(np.hypot(*(self._points - points[end]).T))[:30]
            near = near[self._are_clear(points[end], points[near])]
            edges.append(np.column_stack([np.full(len(near), end), near]))
        a, b = np.concatenate(edges).T.astype(np.int32)
        lengths = csr_array((np.hypot(*(points[a] - points[b]).T), (a, b)), (len(points),) * 2)
        before = dijkstra(lengths, False, last, return_predecessors=True)[1]
        path = [first]
        while path[-1] != last and path[-1] >= 0:
            path.append(before[path[-1]])
        return None if path[-1] < 0 else self._taut(self._taut(points[path])[::-1])[::-1]

    def _taut(self, path: FloatArray) -> FloatArray:
        """From each point, straight on to a far one that is in sight, found by bisection."""
        kept = [0]
        while (at := kept[-1]) < len(path) - 1:
            seen, hidden = at + 1, len(path)
            probe = len(path) - 1
            while probe > seen:
                if self._are_clear(path[at], path[probe : probe + 1])[0]:
                    seen = probe
                else:
                    hidden = probe
                probe = (seen + hidden) // 2
            kept.append(seen)
        return path[kept]

    def _are_clear(self, starts: FloatArray, ends: FloatArray) -> BoolArray:
        return shapely.covers(self._area, segments(starts, ends))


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
