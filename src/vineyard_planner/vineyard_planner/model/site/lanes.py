"""The lines of a headland: the row ends, a passing lane beyond them, and bays beyond that.

Each keeps its distance from the path through the row ends, however that slants, steps or bends.
"""

import math
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.graph import RowEnd
from vineyard_planner.model.site.geometry import Lines, Points, Pose, as_points
from vineyard_planner.model.site.ground import Ground

LANE_GAP_M = 1.8
"""Two robots this far apart can both turn on the spot, with over half a metre between them."""
CLEARANCE_M = 0.85
"""From a robot's centre to a trellis or a boundary, wherever it may have to turn."""
FLEET_WIDTH_M = 2 * LANE_GAP_M + CLEARANCE_M
"""The free ground beyond the row ends that a passing lane and bays need."""

_PLACE_GAP_M = 1.95
_STEP_M = 0.25
_ACROSS_M = 0.5
_WRAP_RAD = math.pi / 4
"""How far the lanes bend round the first and last row ends."""


class Lanes:
    def __init__(self, ground: Ground, side: int) -> None:
        self.ground, self.side = ground, side
        paths = [as_points(path) for path in ground.layout.headland_paths[side]]
        line = np.concatenate([ground.ends[side, :1], *(path[1:] for path in paths)])
        links = np.repeat(np.arange(len(paths)), [len(path) - 1 for path in paths])
        moves = np.diff(line) != 0
        self.mouth_line: Points = line[np.append(True, moves)]
        """The path through the row ends."""
        self._links = links[moves]
        """For each of its segments, the first of the two rows that it joins."""

    @cached_property
    def passing_lane(self) -> list[Pose]:
        """Places along the lane, facing the vines. It has gaps where the ground is too narrow."""
        return self._places(LANE_GAP_M)

    @cached_property
    def bays(self) -> list[Pose]:
        """Where robots park and wait, facing the vines."""
        return self._places(2 * LANE_GAP_M)

    def _places(self, offset_m: float) -> list[Pose]:
        feet, outward, width_m = self._spokes
        points = feet + offset_m * outward
        free = width_m >= offset_m + CLEARANCE_M - 1e-6
        # In a hollow of the headland, spokes end too near another part of it.
        free &= Lines([self.mouth_line]).clearance(points) > offset_m - 0.05
        free[free] = self.ground.fences.clearance(points[free]) >= CLEARANCE_M
        # Where a headland doubles back, its spokes point into the rows.
        free[free] = self.ground.aisles.clearance(points[free]) >= CLEARANCE_M
        for part_m in np.arange(
            CLEARANCE_M, offset_m, CLEARANCE_M
        ):  # Nor may a spoke cross a fence.
            along = (feet + part_m * outward)[free]
            free[free] = self.ground.fences.clearance(along) > CLEARANCE_M / 2

        places: list[Pose] = []
        for point, out in zip(points[free].tolist(), outward[free].tolist(), strict=True):
            if all(abs(point - place.point) >= _PLACE_GAP_M for place in places[:-6:-1]):
                places.append(Pose.at(point, -out))
        return places

    @cached_property
    def _spokes(self) -> tuple[Points, Points, FloatArray]:
        """Points of the mouth line, the way away from the vines at each, and the width there."""
        line, widths_m = self.mouth_line, self.ground.layout.headland_width_m[self.side]
        spans = np.diff(line)
        if not len(spans):
            outward = np.array([-self.ground.inward(RowEnd(0, self.side))])
            return _spokes_along(line, outward, True, widths_m[:1])
        inward = np.array([self.ground.inward(RowEnd(row, self.side)) for row in self._links])
        # The vines are on its other hand where the path leads back, or round another block.
        across_m = np.bincount(self._links, (spans * inward.conj()).imag)[self._links]
        leftward = np.where(np.abs(across_m) > _ACROSS_M, across_m, across_m.sum()) > 0
        normals = spans / np.abs(spans) * np.where(leftward, 1j, -1j)
        width_m = np.minimum(widths_m[self._links], widths_m[self._links + 1])
        cuts = [0, *np.flatnonzero(np.diff(leftward)) + 1, len(spans)]
        runs = [
            _spokes_along(line[a : b + 1], normals[a:b], bool(leftward[a]), width_m[a:b])
            for a, b in pairwise(cuts)
        ]
        feet, outward, width_m = map(np.concatenate, zip(*runs, strict=True))
        return feet, outward, width_m


def _spokes_along(
    line: Points, normals: Points, leftward: bool, widths_m: FloatArray
) -> tuple[Points, Points, FloatArray]:
    """Along each segment, and in a fan at each corner and at both ends."""
    spans = np.diff(line)
    wrap = np.exp(1j * (_WRAP_RAD if leftward else -_WRAP_RAD))
    turns = [normals[0] * wrap, *normals, normals[-1] / wrap]
    feet, outward, width_m = [], [], []
    for number, (before, after) in enumerate(pairwise(turns)):
        angle = float(np.angle(after / before))
        count = math.floor(abs(angle) * 2 * LANE_GAP_M / _STEP_M)
        fan = before * np.exp(1j * angle * np.arange(count) / max(count, 1))
        feet.append(np.full(count, line[min(number, len(spans))]))
        outward.append(fan)
        if number < len(spans):
            steps = math.ceil(abs(spans[number]) / _STEP_M)
            feet.append(line[number] + spans[number] * np.arange(steps) / steps)
            outward.append(np.full(steps, after))
            count += steps
        width_m.append(np.full(count, widths_m[min(number, len(widths_m) - 1)]))
    return np.concatenate(feet), np.concatenate(outward), np.concatenate(width_m)


@lru_cache(maxsize=4)
def lanes_of(ground: Ground, side: int) -> Lanes:
    return Lanes(ground, side)
