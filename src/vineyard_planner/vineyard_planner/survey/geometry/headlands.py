"""The paths from each row end to the next, and the room beside them."""

from collections.abc import Sequence

import numpy as np
import shapely

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.survey.geometry.clearances import PASSING_M, TURNING_M
from vineyard_planner.survey.geometry.detours import Detours
from vineyard_planner.survey.geometry.lines import Line, LineIndex, right_of, unit
from vineyard_planner.survey.geometry.terrain import FreeSpace

_MEASURE_M = 30.0
_ROOMY_M = 3.0
_CHORD = 0.92
"""A corner is rounded in few steps, since a robot slows at each. Their chords cut this close."""


def link_ends(
    ends: FloatArray, aisles: Sequence[FloatArray], terrain: FreeSpace
) -> list[list[FloatArray | None]]:
    """[side][row]: the path from `ends[side, row]` to the next row's, or None if there is none.

    `aisles` are the stretches in which robots work, which no headland path may cut across.
    """
    links = np.stack([ends[:, :-1], ends[:, 1:]], axis=2).reshape(-1, 2, 2)
    paths: list[FloatArray | None] = list(links)
    barred = terrain.index.near(list(links), TURNING_M)
    if aisles:
        barred |= LineIndex(aisles).near(list(links), PASSING_M)
    if barred.any():
        taken = _taken_ground(aisles, terrain)
        tight = Detours(terrain.ground.buffer(-TURNING_M - 0.015).difference(taken))
        inner = terrain.ground.simplify(0.3).buffer(-_ROOMY_M, quad_segs=2)
        roomy = Detours(inner.difference(taken))
        for link in np.flatnonzero(barred):
            path = paths[link] = tight.between(*links[link])
            # The shortest way hugs the fence, and leaves no room for a passing lane.
            if path is not None and not roomy.holds(path):
                wider = roomy.between(*links[link])
                if wider is not None and Line(wider).length_m < 1.2 * Line(path).length_m + 5:
                    paths[link] = wider
    return [paths[: len(paths) // 2], paths[len(paths) // 2 :]]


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


def _taken_ground(aisles: Sequence[FloatArray], terrain: FreeSpace) -> shapely.Geometry:
    lines = [shapely.linestrings(points) for points in (*terrain.trellises, *aisles)]
    margins_m = np.repeat([TURNING_M, PASSING_M], [len(terrain.trellises), len(aisles)])
    return shapely.union_all(shapely.buffer(lines, margins_m / _CHORD, quad_segs=2))
