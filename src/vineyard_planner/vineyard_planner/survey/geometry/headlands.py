"""The paths from each row end to the next, and the room beside them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import shapely

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.survey.geometry.clearances import PASSING_M, TURNING_M
from vineyard_planner.survey.geometry.detours import Detours
from vineyard_planner.survey.geometry.lines import Line, LineIndex, right_of, unit
from vineyard_planner.survey.geometry.terrain import FreeSpace

_MEASURE_M = 30.0
_ROOMY_M = 3.0
_CHORD = 0.92
"""A corner is rounded in few steps, since a robot slows at each. Their chords cut this close."""


class OpenGround:
    """Where a headland path may run: clear of the trellises, and of the `aisles`, which are the
    stretches in which robots work."""

    def __init__(self, aisles: Sequence[FloatArray], terrain: FreeSpace) -> None:
        self._aisles, self._terrain = aisles, terrain
        self._index = LineIndex(aisles) if aisles else None

    def regions(self, points: FloatArray) -> IntArray:
        """Points that a path can join have the same number. It is -1 where there is no room."""
        return self._tight.part_at(points)

    def paths(self, links: FloatArray) -> list[FloatArray | None]:
        """For each pair of points, a path from one to the other, or None if there is none."""
        paths: list[FloatArray | None] = list(links)
        barred = self._terrain.index.near(list(links), TURNING_M)
        if self._index is not None:
            barred |= self._index.near(list(links), PASSING_M)
        for link in np.flatnonzero(barred):
            path = paths[link] = self._tight.between(*links[link])
            # The shortest way hugs the fence, and leaves no room for a passing lane.
            if path is not None and not self._roomy.holds(path):
                wider = self._roomy.between(*links[link])
                if wider is not None and Line(wider).length_m < 1.2 * Line(path).length_m + 5:
                    paths[link] = wider
        return paths

    @cached_property
    def _tight(self) -> Detours:
        return Detours(self._terrain.ground.buffer(-TURNING_M - 0.015).difference(self._taken))

    @cached_property
    def _roomy(self) -> Detours:
        inner = self._terrain.ground.simplify(0.3).buffer(-_ROOMY_M, quad_segs=2)
        return Detours(inner.difference(self._taken))

    @cached_property
    def _taken(self) -> shapely.Geometry:
        trellises = self._terrain.trellises
        lines = [shapely.linestrings(points) for points in (*trellises, *self._aisles)]
        margins_m = np.repeat([TURNING_M, PASSING_M], [len(trellises), len(self._aisles)])
        return shapely.union_all(shapely.buffer(lines, margins_m / _CHORD, quad_segs=2))


def measure_widths(
    paths: Sequence[FloatArray], ends: FloatArray, outward: FloatArray, terrain: FreeSpace
) -> FloatArray:
    """The free ground beyond each row end of one headland: straight on, and square to its path."""
    along = np.zeros_like(ends)
    for row, path in enumerate(paths):
        along[row : row + 2] += unit(np.diff(path, axis=0)[[0, -1]])
    square = unit(right_of(along))
    square *= np.sign((square * outward).sum(axis=1, keepdims=True))
    square = np.where(square.any(axis=1, keepdims=True), square, outward)
    return np.minimum(*(terrain.index.cast(ends, way, _MEASURE_M)[0] for way in (outward, square)))
