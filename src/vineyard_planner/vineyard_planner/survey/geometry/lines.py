"""Plane geometry for laying out a field, on whole arrays of [east, north] and with shapely.

`model.site.geometry` is apart on purpose. It answers for one pose at a time, ten times a second
on a robot, where Python's complex numbers are far quicker than arrays or calls into GEOS.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import ArrayLike

from vineyard_planner.model.arrays import BoolArray, FloatArray, IntArray

_CHORD_M = 1.5
_SEGMENT_M = 25.0


def unit(vectors: FloatArray) -> FloatArray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-12)


def right_of(vectors: FloatArray) -> FloatArray:
    return vectors[..., ::-1] * (1.0, -1.0)


def cross(a: FloatArray, b: FloatArray) -> FloatArray:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def compass_deg(direction: FloatArray) -> float:
    """The heading of a row, clockwise from north: from 0 up to 180, since it runs both ways."""
    return round(float(np.degrees(np.arctan2(*direction))), 1) % 180


def from_compass(heading_deg: float) -> FloatArray:
    return np.array([math.sin(math.radians(heading_deg)), math.cos(math.radians(heading_deg))])


def nearest(xy: FloatArray, count: int) -> tuple[FloatArray, IntArray]:
    """[point, rank]: the distances and numbers of the nearest points, the point itself first."""
    from scipy.spatial import KDTree  # Slow to import, and a grid map needs none of it.

    return KDTree(xy).query(xy, count)


def connected(count: int, pairs: IntArray) -> list[IntArray]:
    """The connected components of a graph of `count` nodes, whose edges are [2, edge]."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    edges = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(count, count))
    labels = connected_components(edges, directed=False)[1]
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])


def clusters(xy: FloatArray, link_m: float) -> list[IntArray]:
    """Groups of points that short steps lead between."""
    if len(xy) == 1:
        return [np.arange(1)]
    apart_m, near = nearest(xy, min(len(xy), 25))
    close = apart_m <= link_m
    return connected(len(xy), np.stack([np.nonzero(close)[0], near[close]]))


def simplified(points: FloatArray, tolerance_m: float) -> FloatArray:
    if len(points) == 2:
        return points
    line = shapely.simplify(shapely.linestrings(points), tolerance_m, preserve_topology=False)
    return shapely.get_coordinates(line)


def segments(starts: FloatArray, ends: FloatArray) -> np.ndarray:
    return shapely.linestrings(np.stack(np.broadcast_arrays(starts, ends), axis=1))


def hull(points: FloatArray) -> shapely.Geometry:
    # One line through them all is far lighter than a point object for each.
    return shapely.convex_hull(shapely.linestrings(np.vstack([points, points[0]])))


def rings(area: shapely.Geometry) -> list[FloatArray]:
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(area))]


class Line:
    def __init__(self, points: FloatArray) -> None:
        self.points = points
        self._complex = points[:, 0] + 1j * points[:, 1]
        self.along_m = np.zeros(len(points))
        np.abs(self._complex[1:] - self._complex[:-1]).cumsum(out=self.along_m[1:])
        self.length_m = float(self.along_m[-1])

    @cached_property
    def shape(self) -> shapely.LineString:
        return shapely.linestrings(self.points)

    @property
    def chord(self) -> FloatArray:
        return self.points[-1] - self.points[0]

    def reversed(self) -> Line:
        return self._reversed

    @cached_property
    def _reversed(self) -> Line:
        return Line(self.points[::-1])

    def at(self, along_m: ArrayLike) -> FloatArray:
        east_north = np.interp(np.asarray(along_m, dtype=float), self.along_m, self._complex)
        return np.asarray(east_north)[..., None].view(float)

    def direction(self, along_m: ArrayLike) -> FloatArray:
        """Taken over a few metres, so that the jitter of a walked GPS trace does not show."""
        if len(self.points) == 2 and self.length_m and np.ndim(along_m) == 0:
            return self.chord / self.length_m
        return unit(self.at(np.add(along_m, _CHORD_M)) - self.at(np.subtract(along_m, _CHORD_M)))

    def locate(self, point: FloatArray) -> float:
        return float(self.shape.project(shapely.points(point)))


class LineIndex:
    """Lines cut into short segments: the boxes round long, slanted ones would all overlap."""

    def __init__(self, lines: Sequence[FloatArray]) -> None:
        self._starts, self._ends, self._line = _cut(lines)
        self._tree = shapely.STRtree(segments(self._starts, self._ends))

    def near(self, lines: Sequence[FloatArray], distance_m: float) -> BoolArray:
        """Which of `lines` come within `distance_m` of an indexed line."""
        near = np.zeros(len(lines), dtype=bool)
        if len(lines):
            starts, ends, line = _cut(lines)
            near[line[self.near_segments(starts, ends, distance_m)]] = True
        return near

    def near_segments(self, starts: FloatArray, ends: FloatArray, distance_m: float) -> BoolArray:
        near = np.zeros(len(starts), dtype=bool)
        near[self._tree.query(segments(starts, ends), "dwithin", distance_m)[0]] = True
        return near

    def feet(self, points: FloatArray, within_m: float) -> tuple[IntArray, IntArray, FloatArray]:
        """Each point and line that close, the nearest first, with the line's nearest place."""
        point, hit = self._tree.query(shapely.points(points), "dwithin", within_m)
        starts, spans = self._starts[hit], self._ends[hit] - self._starts[hit]
        along = ((points[point] - starts) * spans).sum(axis=1) / (spans**2).sum(axis=1).clip(1e-18)
        feet = starts + along.clip(0, 1)[:, None] * spans
        order = np.argsort(np.hypot(*(feet - points[point]).T), kind="stable")
        return point[order], self._line[hit][order], feet[order]

    def cast(
        self, origins: FloatArray, directions: FloatArray, range_m: float
    ) -> tuple[FloatArray, IntArray, FloatArray]:
        """For each ray: how far the first line is, its number or -1, and its direction there."""
        rays = segments(origins + 0.05 * directions, origins + range_m * directions)
        ray, hit = self._tree.query(rays, "intersects")
        edge = unit(self._ends[hit] - self._starts[hit])
        sine = cross(directions[ray], edge)
        offset = self._starts[hit] - origins[ray]
        head_on = np.abs(sine) < 1e-9
        far = np.where(head_on, np.hypot(*offset.T), cross(offset, edge) / (sine + head_on))
        order = np.lexsort((far, ray))
        first = order[np.unique(ray[order], return_index=True)[1]]
        distance_m = np.full(len(origins), range_m)
        line = np.full(len(origins), -1)
        direction = np.zeros_like(origins)
        distance_m[ray[first]] = far[first]
        line[ray[first]] = self._line[hit[first]]
        direction[ray[first]] = edge[first]
        return distance_m, line, direction


def _cut(lines: Sequence[FloatArray]) -> tuple[FloatArray, FloatArray, IntArray]:
    starts = np.concatenate([line[:-1] for line in lines])
    steps = np.concatenate([line[1:] for line in lines]) - starts
    line = np.repeat(np.arange(len(lines)), [len(line) - 1 for line in lines])
    parts = (np.hypot(*steps.T) // _SEGMENT_M).astype(int) + 1
    whole = np.repeat(np.arange(len(parts)), parts)
    part = np.arange(len(whole)) - (np.cumsum(parts) - parts)[whole]
    step = (steps / parts[:, None])[whole]
    starts = starts[whole] + part[:, None] * step
    return starts, starts + step, line[whole]
