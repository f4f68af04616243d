"""The paths from each row end to the next, and the room beside them."""

from collections.abc import Sequence

import numpy as np
import shapely

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.survey.geometry.clearances import PASSING_M, TURNING_M
from vineyard_planner.survey.geometry.detours import Detours
from vineyard_planner.survey.geometry.lines import LineIndex, right_of, unit
from vineyard_planner.survey.geometry.terrain import Terrain

_MEASURE_M = 30.0


def link_ends(
    ends: FloatArray, aisles: Sequence[FloatArray], terrain: Terrain
) -> list[list[FloatArray | None]]:
    """[side][row]: the path from `ends[side, row]` to the next row's, or None if there is none.

    `aisles` are the stretches in which robots work, which no headland path may cut across.
    """
    links = np.stack([ends[:, :-1], ends[:, 1:]], axis=2).reshape(-1, 2, 2)
    paths: list[FloatArray | None] = list(links)
    barred = terrain.index.near(list(links), TURNING_M) | ~terrain.holds(links[:, 0])
    if aisles:
        barred |= LineIndex(aisles).near(list(links), PASSING_M)
    if barred.any():
        detours = Detours(_open_ground(aisles, terrain))
        for link in np.flatnonzero(barred):
            paths[link] = detours.between(*links[link])
    return [paths[: len(paths) // 2], paths[len(paths) // 2 :]]


def measure_widths(
    paths: Sequence[FloatArray], ends: FloatArray, outward: FloatArray, terrain: Terrain
) -> FloatArray:
    """The free ground beyond each row end of one headland: straight on, and square to its path."""
    along = np.zeros_like(ends)
    for row, path in enumerate(paths):
        along[row : row + 2] += unit(np.diff(path, axis=0)[[0, -1]])
    square = unit(right_of(along))
    square *= np.sign((square * outward).sum(axis=1, keepdims=True))
    square = np.where(square.any(axis=1, keepdims=True), square, outward)
    return np.minimum(*(terrain.index.cast(ends, way, _MEASURE_M)[0] for way in (outward, square)))


def _open_ground(aisles: Sequence[FloatArray], terrain: Terrain) -> shapely.Geometry:
    def round_about(lines: Sequence[FloatArray], distance_m: float) -> np.ndarray:
        # The chords of an arc in two steps a quarter turn cut 8% inside it.
        return shapely.buffer(
            [shapely.linestrings(x) for x in lines], distance_m / 0.92, quad_segs=2
        )

    taken = shapely.union_all(
        [*round_about(terrain.trellises, TURNING_M), *round_about(aisles, PASSING_M)]
    )
    return terrain.ground.buffer(-TURNING_M - 0.01).difference(taken)
