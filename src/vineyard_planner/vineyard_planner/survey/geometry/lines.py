"""Lines of points, measured along their length, and an index of many of them."""

from __future__ import annotations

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


def simplified(points: FloatArray, tolerance_m: float) -> FloatArray:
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
        self.along_m = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
        self._complex = points @ (1, 1j)
        self.length_m = float(self.along_m[-1])

    @cached_property
    def shape(self) -> shapely.LineString:
        return shapely.linestrings(self.points)

    @property
    def chord(self) -> FloatArray:
        return self.points[-1] - self.points[0]

    def reversed(self) -> Line:
        return Line(self.points[::-1])

    def at(self, along_m: ArrayLike) -> FloatArray:
        east_north = np.interp(np.asarray(along_m, dtype=float), self.along_m, self._complex)
        return np.asarray(east_north)[..., None].view(float)

    def direction(self, along_m: ArrayLike) -> FloatArray:
        """Taken over a few metres, so that the jitter of a walked GPS trace does not show."""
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
