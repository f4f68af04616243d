"""A map's trellises, as the scanner is matched against them."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from vineyard_planner.drive.perception.returns import RANGE_M
from vineyard_planner.drive.perception.trellis_fit import Segments
from vineyard_planner.model.site.geometry import Lines, Points, as_points, corners_of
from vineyard_planner.model.site.ground import Ground

_USUAL_SPACING_M = 2.5
_LONGEST_SPACING_M = 4.5


class _DistantLines(Lines):
    REACH_M = RANGE_M


class Surroundings(NamedTuple):
    """The trellises around one point."""

    segments: Segments
    distance_m: float
    """To the nearest."""
    along: complex
    """The direction of the nearest."""
    left_m: float
    """How far the point is to the left of the nearest, or of its extension."""
    spacing_m: float


class TrellisMap:
    def __init__(self, ground: Ground) -> None:
        lines = [corners_of(as_points(line)) for line in ground.layout.trellises]
        lines = [line for line in lines if len(line) > 1]
        self._lines = _DistantLines(lines)
        self._ends: Points = np.array([line[n] for line in lines for n in (0, -1)])
        inner = np.array([line[n] for line in lines for n in (1, -2)])
        self._outward: Points = (self._ends - inner) / np.abs(self._ends - inner)

    def around(self, point: complex, reach_m: float) -> Surroundings | None:
        """Those within `reach_m` of it, or further if even the nearest is far."""
        starts, spans, lines = self._lines.near(point)
        if not len(starts):
            return None
        lengths_m = np.abs(spans)
        local = (point - starts) * spans.conj() / lengths_m
        apart_m = np.abs(local - np.clip(local.real, 0, lengths_m))
        nearest = int(apart_m.argmin())
        distance_m, left_m = float(apart_m[nearest]), float(local[nearest].imag)
        along = complex(spans[nearest] / lengths_m[nearest])
        keep = apart_m < distance_m + reach_m + 2

        # Measured where the next trellis comes closest, since rows may curve or end staggered.
        foot = starts[nearest] + along * np.clip(local[nearest].real, 0, lengths_m[nearest])
        beside = (foot - starts) * spans.conj() / lengths_m
        gaps_m, off_m = np.abs(beside.imag), np.abs(beside - np.clip(beside.real, 0, lengths_m))
        others = (lines != lines[nearest]) & (gaps_m > 1.0) & (gaps_m < _LONGEST_SPACING_M)
        spacing_m = _USUAL_SPACING_M
        if others.any():
            spacing_m = float(gaps_m[others][off_m[others].argmin()])
        segments = Segments(starts[keep], spans[keep], lines[keep])
        return Surroundings(segments, distance_m, along, left_m, spacing_m)

    def ends_near(self, point: complex, reach_m: float) -> tuple[Points, Points]:
        """Each end, and the direction in which it points away from its trellis."""
        near = np.abs(self._ends - point) < reach_m
        return self._ends[near], self._outward[near]


@lru_cache(maxsize=2)
def trellis_map_of(ground: Ground) -> TrellisMap:
    return TrellisMap(ground)
