"""A line to drive, and how far along it the robot is."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate, pairwise

from vineyard_planner.model.site.geometry import angle_between, distance_to_segment, unit
from vineyard_planner.model.site.travel_times import SHARP_RAD

ARRIVED_M = 0.1
"""Braking from here brings the robot to rest on the spot."""


class Track:
    """Sharp corners split it into legs. The robot stops and turns on the spot between two."""

    def __init__(self, points: Sequence[complex], backward: bool = False) -> None:
        self.points = [points[0], *(b for a, b in pairwise(points) if abs(b - a) > 1e-6)]
        spans = [b - a for a, b in pairwise(self.points)] or [0j]
        self.marks_m = [0.0, *accumulate(map(abs, spans))]
        self._directions = [unit(span) for span in spans]
        self._leg_ends = [
            *(n for n, pair in enumerate(pairwise(spans)) if angle_between(*pair) > SHARP_RAD),
            len(spans) - 1,
        ]
        self._segment = 0
        self.backward = backward
        self.length_m = self.marks_m[-1]
        self.goal_m = self.length_m
        self.at_m = 0.0
        self.cross_track_m = 0.0
        self.branched_from: tuple[Track, float] | None = None
        """The track that this one runs along, and for how far."""

    @property
    def left_m(self) -> float:
        return self.goal_m - self.at_m

    @property
    def leg_end_m(self) -> float:
        return self.marks_m[self._last_of_leg + 1]

    @property
    def _last_of_leg(self) -> int:
        return self._leg_ends[bisect_left(self._leg_ends, self._segment)]

    @property
    def points_ahead(self) -> list[complex]:
        return self.points[self._segment + 1 :]

    def join(self, point: complex) -> None:
        """Begin at the place nearest to `point`."""
        apart_m = [distance_to_segment(point, *ends) for ends in pairwise(self.points)]
        self._segment = apart_m.index(min(apart_m))
        self.follow(point)

    def follow(self, point: complex) -> None:
        while True:
            offset = (point - self.points[self._segment]) / self._directions[self._segment]
            self.at_m = self.marks_m[self._segment] + offset.real
            self.cross_track_m = abs(offset.imag)
            next_m = min(self.marks_m[self._segment + 1], self.leg_end_m - ARRIVED_M)
            if self._segment == len(self._directions) - 1 or self.at_m < next_m:
                return
            self._segment += 1

    def point_at(self, along_m: float) -> complex:
        return self._on(self._segment_at(along_m), along_m)

    def direction_at(self, along_m: float) -> complex:
        return self._directions[self._segment_at(along_m)]

    def aim(self, ahead_m: float) -> complex:
        """The point so far ahead on this leg, which is taken to run straight on past its end."""
        along_m = self.at_m + ahead_m
        return self._on(min(self._segment_at(along_m), self._last_of_leg), along_m)

    def corners(self, from_m: float, to_m: float) -> list[complex]:
        """The points after `from_m`, ending at `to_m`."""
        first, after = bisect_right(self.marks_m, from_m + 1e-6), bisect_left(self.marks_m, to_m)
        return [*self.points[first:after], self.point_at(to_m)] if to_m > from_m else []

    def branch(self, at_m: float, onward: Sequence[complex]) -> "Track":
        """This track as far as `at_m`, and then another way."""
        track = Track([self.points[0], *self.corners(0.0, at_m), *onward])
        track._segment = min(self._segment, len(track._directions) - 1)
        track.at_m, track.branched_from = self.at_m, (self, at_m)
        self.branched_from = None
        return track

    def _segment_at(self, along_m: float) -> int:
        return min(max(bisect_right(self.marks_m, along_m) - 1, 0), len(self._directions) - 1)

    def _on(self, segment: int, along_m: float) -> complex:
        return self.points[segment] + self._directions[segment] * (along_m - self.marks_m[segment])
