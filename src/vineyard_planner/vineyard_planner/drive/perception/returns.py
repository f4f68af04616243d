"""A scan's returns as points, each with the width of the object that it belongs to."""

import math
from dataclasses import dataclass, replace

import numpy as np

from vineyard_planner.model.arrays import BoolArray, FloatArray, IntArray
from vineyard_planner.model.site.geometry import Points

RANGE_M = 12.0
STALK_M = 0.035
"""An object that cannot be wider than this is a grass stalk, even to a beam that spreads."""
SPREAD_RAD = 0.01
"""Of a beam. It makes things look wider."""

_SAME_OBJECT_M = 0.12
"""The most by which the ranges of neighbouring beams differ on one object."""
_OF_EACH_POINT = ("points", "beam_m", "objects", "width_m", "whole", "extended")
_WIDEST_STALK_M = 0.02
_COMPACT_M = 0.3
_EXTENDED_M = 2.0
_CHORD_M, _CROSSING, _RAGGED_M = 1.0, 0.42, 0.3
"""Over this much a canopy keeps within this sine of its trellis, or within this distance."""
_ROUGHNESS = 0.15
"""The share by which the ranges of neighbouring beams differ on rough ground."""


@dataclass(frozen=True, slots=True)
class Returns:
    """Points are in the robot's frame, ahead + left·i. The arrays have an entry for each."""

    points: Points
    beam_m: FloatArray
    """The distance between neighbouring beams at that point."""
    objects: IntArray
    """Rising numbers, the same for the points of one object."""
    width_m: FloatArray
    """Of its object, across the beams. The true width is within `beam_m` of this."""
    whole: BoolArray
    """Its object is compact, as a trunk or a stalk is, and nothing hides either edge."""
    extended: BoolArray
    """It is part of something longer than any person or robot: a wall, a hedge or the ground."""
    origin: complex
    angles_rad: FloatArray
    ranges_m: FloatArray
    """For every beam, with or without a return. It is infinite without."""
    turned_rad: float = 0.0
    """The beams' angles are from this direction."""

    @property
    def not_grass(self) -> BoolArray:
        return self.width_m + self.beam_m > STALK_M

    @property
    def surely_solid(self) -> BoolArray:
        """Wider than any stalk can look at that range."""
        return self.width_m - self.beam_m > _WIDEST_STALK_M + SPREAD_RAD * np.abs(self.points)

    @property
    def trunks(self) -> BoolArray:
        """Or posts. Among bare vines, distant grass and the ground outnumber them."""
        return self.whole & (self.width_m > 1.5 * self.beam_m)

    def crossing(self, along: complex) -> BoolArray:
        """The long surfaces that run across rows of that direction. Beams that strike the ground
        draw such a line."""
        (index,) = self.extended.nonzero()
        crossing, points = np.zeros(len(self.points), dtype=bool), self.points[index]
        if not len(index):
            return crossing
        # The means of the stretches before and after each point, within its own surface.
        run = np.cumsum(np.abs(np.diff(points, prepend=points[0])) > _CHORD_M)
        each, beams = np.arange(len(index)), np.ceil(_CHORD_M / self.beam_m[index]).astype(int)
        first = np.maximum(each - beams, run.searchsorted(run))
        last = np.minimum(each + beams + 1, run.searchsorted(run, "right"))
        middle, sums = (first + last) // 2, np.append(0, np.cumsum(points))
        before = (sums[middle] - sums[first]) / np.maximum(middle - first, 1)
        chord = ((sums[last] - sums[middle]) / (last - middle) - before) / along
        crossing[index] = (middle > first) & (np.abs(chord.imag) > _CROSSING * np.abs(chord))
        crossing[index] &= np.abs(chord.imag) > _RAGGED_M
        return crossing

    def moved(self, shift: complex, turn: complex) -> "Returns":
        """In a frame in which the present one is at `shift`, and faces `turn`."""
        return replace(
            self,
            points=shift + turn * self.points,
            origin=shift + turn * self.origin,
            turned_rad=self.turned_rad + math.atan2(turn.imag, turn.real),
        )

    def only(self, keep: BoolArray) -> "Returns":
        return replace(self, **{name: getattr(self, name)[keep] for name in _OF_EACH_POINT})

    def levelled(self, lean: complex) -> "Returns":
        """As seen from above, where the robot's vertical leans by this much."""
        if abs(lean) < 0.05:
            return self
        downhill = lean / abs(lean)
        lost = 1 - math.sqrt(max(1 - abs(lean) ** 2, 0.5))
        return replace(self, points=self.points - lost * (self.points / downhill).real * downhill)

    def seen_range_m(self, places: Points) -> FloatArray:
        """How far the beam towards each place went; 0 where the scanner does not look."""
        if len(self.angles_rad) < 2:
            return np.zeros(len(places))
        first = self.angles_rad[0]
        angles = (np.angle(places - self.origin) - self.turned_rad - first) % math.tau + first
        beams = np.searchsorted(self.angles_rad, angles).clip(0, len(self.angles_rad) - 1)
        return np.where(angles <= self.angles_rad[-1], self.ranges_m[beams], 0.0)

    def thinned(self, keep: BoolArray, cell_m: float) -> tuple[Points, FloatArray]:
        """One point for each run of returns in one cell, and the width that the run covers."""
        points, beam_m = self.points[keep], self.beam_m[keep]
        if not len(points):
            return points, beam_m
        cells = np.round(points / cell_m)
        starts = np.flatnonzero(np.append(True, cells[1:] != cells[:-1]))
        covered_m = np.add.reduceat(beam_m, starts)
        centres = np.add.reduceat(points * beam_m, starts) / covered_m
        return centres.astype(complex, copy=False), covered_m


def returns_of(
    ranges_m: FloatArray, angles_rad: FloatArray, origin: complex = 0j, body: complex = 0j
) -> Returns:
    """The angles rise. `body` is the robot's front left corner: returns from within are its own."""
    ranges_m = np.where(ranges_m > 0, ranges_m, np.inf)
    beams = np.flatnonzero(ranges_m < RANGE_M)
    points = origin + ranges_m[beams] * np.exp(1j * angles_rad[beams])
    outside = (np.abs(points.real) >= body.real) | (np.abs(points.imag) >= body.imag)
    beams, points = beams[outside], points[outside]
    if not len(beams) or len(angles_rad) < 2:
        none, no = np.zeros(0), np.zeros(0, dtype=bool)
        return Returns(points[:0], none, beams[:0], none, no, no, origin, angles_rad, ranges_m)

    hit_m, gaps_rad = ranges_m[beams], np.diff(angles_rad)
    # The lesser gap, since a caller may have cut a sector out of the scan.
    step_rad = np.minimum(gaps_rad[np.maximum(beams - 1, 0)], gaps_rad[beams - (beams > 0)])
    step_rad = np.minimum(step_rad, gaps_rad[np.minimum(beams, len(gaps_rad) - 1)])
    firsts, lasts = _objects(hit_m, angles_rad[beams], step_rad)
    span_rad = angles_rad[beams[lasts]] - angles_rad[beams[firsts]] + step_rad[firsts]
    counts = lasts - firsts + 1
    middle_m = np.add.reduceat(hit_m, firsts) / counts
    width_m = span_rad * middle_m

    padded_m = np.concatenate([[0.0], ranges_m, [0.0]])
    clear_m = np.minimum(padded_m[beams[firsts]], padded_m[beams[lasts] + 2])
    length_m = np.abs(points[lasts] - points[firsts])
    whole = (clear_m > middle_m + _SAME_OBJECT_M) & (np.maximum(width_m, length_m) < _COMPACT_M)

    # A stalk in front of a leg must not cut it into two stalks.
    cut = np.flatnonzero(
        (middle_m[1:-1] < np.minimum(middle_m[:-2], middle_m[2:]))
        & (np.abs(points[firsts[2:]] - points[lasts[:-2]]) < _SAME_OBJECT_M)
        & (beams[firsts[2:]] - beams[lasts[:-2]] <= counts[1:-1] + 2)
    )
    joined_m = (span_rad[cut] + span_rad[cut + 1] + span_rad[cut + 2]) * middle_m[cut]
    width_m[cut] = joined_m
    width_m[cut + 2] = np.maximum(width_m[cut + 2], joined_m)

    extended = _in_long_surface(points, hit_m, beams)
    objects = np.repeat(np.arange(len(firsts)), counts)
    each = (points, step_rad * hit_m, objects, width_m[objects], whole[objects], extended)
    return Returns(*each, origin, angles_rad, ranges_m)


def _in_long_surface(points: Points, ranges_m: FloatArray, beams: IntArray) -> BoolArray:
    # The median of three bridges a stalk that stands in front.
    padded_m = np.concatenate([ranges_m[:1], ranges_m, ranges_m[-1:]])
    smooth_m = np.sort([padded_m[:-2], ranges_m, padded_m[2:]], axis=0)[1]
    apart = (np.abs(np.diff(smooth_m)) > _ROUGHNESS * smooth_m[1:]) | (np.diff(beams) > 3)
    firsts = np.flatnonzero(np.append(True, apart))
    counts = np.diff(firsts, append=len(points))
    return np.repeat(np.abs(points[firsts + counts - 1] - points[firsts]) > _EXTENDED_M, counts)


def _objects(
    ranges_m: FloatArray, angles_rad: FloatArray, step_rad: FloatArray
) -> tuple[IntArray, IntArray]:
    """The first and last return of each. One beam of an object may have been lost."""
    apart = (np.abs(np.diff(ranges_m)) > _SAME_OBJECT_M) | (
        np.diff(angles_rad) > 2.5 * step_rad[1:]
    )
    firsts = np.flatnonzero(np.append(True, apart))
    return firsts, np.append(firsts[1:], len(ranges_m)) - 1
