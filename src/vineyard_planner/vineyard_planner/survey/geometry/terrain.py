"""All that a robot can run into."""

from collections.abc import Sequence

import numpy as np
import shapely

from vineyard_planner.model.arrays import BoolArray, FloatArray
from vineyard_planner.survey.geometry.lines import LineIndex, rings

_OPEN_M = 200.0


class FreeSpace:
    def __init__(
        self,
        trellises: Sequence[FloatArray],
        boundary: shapely.Geometry | None,
        obstacles: Sequence[shapely.Geometry],
    ) -> None:
        self.trellises = tuple(trellises)
        self.is_bounded = boundary is not None
        taken = shapely.union_all(obstacles)
        if boundary is None:
            points = np.concatenate(self.trellises)
            open_ground = shapely.box(*points.min(axis=0) - _OPEN_M, *points.max(axis=0) + _OPEN_M)
            self.ground = open_ground.difference(taken)
            self.outlines = tuple(rings(taken.intersection(open_ground))) if obstacles else ()
        else:
            self.ground = boundary.difference(taken)
            self.outlines = tuple(rings(self.ground))
        shapely.prepare(self.ground)
        self.index = LineIndex([*self.trellises, *self.outlines])

    def holds(self, points: FloatArray) -> BoolArray:
        return shapely.contains_xy(self.ground, *points.T)
