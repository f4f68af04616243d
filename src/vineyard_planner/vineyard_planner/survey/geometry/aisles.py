"""The stops of each aisle: beside the vines, and on to a row end clear of both trellises."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from vineyard_planner.model.arrays import BoolArray, FloatArray
from vineyard_planner.model.site.layout import END_CLEARANCE_M
from vineyard_planner.survey.geometry.clearances import REACH_M
from vineyard_planner.survey.geometry.lines import (
    Line,
    LineIndex,
    cross,
    right_of,
    simplified,
    unit,
)
from vineyard_planner.survey.geometry.rows import Block, Row

_GAUGE_EVERY_M = 5.0
_BEND_M = 0.08
_ON_TRELLIS_M = 0.6
_LONGEST_WIRE_M = 12.0
_SPARSEST_M = 5.5
"""Surveyed vines any farther apart on average are a sample of a trellis's vines, not all."""


class Aisle(NamedTuple):
    """Stops in order. The first and the last are row ends, where a robot can turn."""

    xy: FloatArray
    vine_xy: FloatArray
    is_vine: BoolArray
    name: str = ""

    def part(self, stops: slice) -> Aisle:
        return Aisle(self.xy[stops], self.vine_xy[stops], self.is_vine[stops], self.name)

    def then(self, other: Aisle) -> Aisle:
        names = dict.fromkeys(filter(None, (self.name, other.name)))
        arrays = [np.concatenate(pair) for pair in zip(self[:3], other[:3], strict=True)]
        return Aisle(arrays[0], arrays[1], arrays[2], " / ".join(names))

    @classmethod
    def without_vines(cls, xy: FloatArray, tip: FloatArray) -> Aisle:
        """Stops beyond the `tip` of a trellis."""
        return cls(xy, np.tile(tip, (len(xy), 1)), np.zeros(len(xy), dtype=bool))


class Landmarks(NamedTuple):
    """What a survey knows beyond the lines of the trellises."""

    vine_xy: FloatArray | None = None
    wires: Sequence[FloatArray] = ()
    trellises: Sequence[FloatArray] = ()
    names: Sequence[str] = ()
    """One for each of `trellises`."""
    other_trellises: Sequence[FloatArray] = ()


class RowAisle:
    """The aisle that serves one row, between that row and its `neighbour`."""

    def __init__(
        self,
        block: Block,
        number: int,
        vine_spacing_m: float,
        vines: dict[Line, FloatArray],
        wire_xy: FloatArray,
        name: str,
        others: LineIndex | None,
    ) -> None:
        row = self._row = block.rows[number]
        self._neighbour = block.rows[number + 1] if number + 1 < len(block.rows) else None
        self._wire_xy, self._spacing_m = wire_xy, block.spacing_m
        along_m, vine_xy, is_vine, after_break = _stops_along(row, vine_spacing_m, vines)
        aside_m = np.full(len(along_m), min(block.spacing_m / 2, REACH_M))
        if self._neighbour is not None:
            aside_m = np.minimum(aside_m, _width_m(row, self._neighbour, along_m) / 2)
        on_line, aside = row.line.at(along_m), block.hand * right_of(row.line.direction(along_m))
        if others is not None:  # A row that is not mapped may stand closer than the next that is.
            half_m = float(np.median(others.cast(on_line, aside, 2 * REACH_M)[0])) / 2
            aside_m = np.where(half_m < aside_m - 0.15, half_m, aside_m)
        xy = on_line + aside_m[:, None] * aside
        near, far = self._beyond(xy[0], row.line, 0), self._beyond(xy[-1], row.line, 1)
        self.whole = near.then(Aisle(xy, vine_xy, is_vine, name)).then(far)
        extra = (len(near.xy), len(far.xy))
        self.broken: BoolArray = np.pad(after_break, extra)[1:]
        """[edge]: it spans a gap that robots must keep out of."""
        self._along_m = np.pad(along_m, extra, constant_values=np.nan)
        self._ways_out: dict[tuple[int, int], tuple[Aisle, float] | None] = {}

    def gaps(self) -> list[tuple[int, int]]:
        """For each gap between two pieces of the row, the stops of the vines on either side."""
        vines = np.flatnonzero(self.whole.is_vine)
        after = np.searchsorted(self._along_m[vines], self._row.spans_m[1:, 0] - 1e-6)
        return [(int(vines[at - 1]), int(vines[at])) for at in after]

    def way_out(self, stop: int, side: int) -> tuple[Aisle, float] | None:
        """The stops from a vine into a gap of the row, on the near or far `side`, and the length
        of that gap. None unless the vine is the last before one."""
        if (stop, side) not in self._ways_out:
            self._ways_out[stop, side] = self._into_gap(stop, side)
        return self._ways_out[stop, side]

    def _into_gap(self, stop: int, side: int) -> tuple[Aisle, float] | None:
        spans_m, at_m = self._row.spans_m, self._along_m[stop]
        piece = int(np.searchsorted(spans_m[:, 0], at_m + 1e-6)) - 1
        beyond_m = (self._along_m[self.whole.is_vine] - at_m) * (1 if side else -1)
        has_vine = ((beyond_m > 0) & (beyond_m <= abs(spans_m[piece, side] - at_m) + 1e-6)).any()
        following = piece + (1 if side else -1)
        if has_vine or not 0 <= following < len(spans_m):
            return None
        gap_m = abs(spans_m[following, 1 - side] - at_m)
        return self._beyond(self.whole.xy[stop], self._row.pieces[piece], side, True), float(gap_m)

    def _beyond(self, last_stop: FloatArray, own: Line, side: int, in_gap: bool = False) -> Aisle:
        other, runs_m = own, np.empty((0, 2))
        if self._neighbour is not None:
            other, runs_m = (
                self._neighbour.line,
                self._neighbour.spans_m if in_gap else self._neighbour.runs_m,
            )
        if side == 0:
            own, other, runs_m = own.reversed(), other.reversed(), other.length_m - np.flip(runs_m)
        way = _way_out(last_stop, own, other, runs_m)
        if len(self._wire_xy):
            ahead = unit(way[-1] - (way[-2] if len(way) > 1 else last_stop))
            offsets = self._wire_xy - way[-1]
            past_m = offsets[np.abs(cross(ahead, offsets)) < 0.75 * self._spacing_m] @ ahead
            way[-1] += (past_m[past_m < _LONGEST_WIRE_M] + END_CLEARANCE_M).max(initial=0) * ahead
        return Aisle.without_vines(way[:: 1 if side else -1], own.points[-1])


def row_aisles(
    blocks: Sequence[Block], vine_spacing_m: float, landmarks: Landmarks
) -> list[RowAisle]:
    rows = [row for block in blocks for row in block.rows]
    vines = _vines_by_piece(rows, landmarks.vine_xy)
    wire_xy = np.concatenate([np.empty((0, 2)), *landmarks.wires])
    others = LineIndex(landmarks.other_trellises) if landmarks.other_trellises else None
    names = iter(_names(rows, landmarks))
    return [
        RowAisle(block, number, vine_spacing_m, vines, wire_xy, next(names), others)
        for block in blocks
        for number in range(len(block.rows))
    ]


def _names(rows: list[Row], landmarks: Landmarks) -> list[str]:
    """Each row takes the names of the lines that its pieces were made from."""
    if not any(landmarks.names):
        return [""] * len(rows)
    drawn = shapely.STRtree([shapely.linestrings(line) for line in landmarks.trellises])
    middles = [piece.at(piece.length_m / 2) for row in rows for piece in row.pieces]
    found = iter(landmarks.names[line] for line in drawn.nearest(shapely.points(middles)))
    names = ([next(found) for _ in row.pieces] for row in rows)
    return [" / ".join(dict.fromkeys(filter(None, own))) for own in names]


def _vines_by_piece(rows: list[Row], vine_xy: FloatArray | None) -> dict[Line, FloatArray]:
    if vine_xy is None:
        return {}
    pieces = [piece for row in rows for piece in row.pieces]
    tree = shapely.STRtree([piece.shape for piece in pieces])
    pairs = tree.query_nearest(shapely.points(vine_xy), _ON_TRELLIS_M, all_matches=False)
    found = defaultdict(list)
    for vine, piece in pairs.T.tolist():
        found[pieces[piece]].append(vine)
    return {
        piece: vine_xy[vines]
        for piece, vines in found.items()
        if len(vines) * _SPARSEST_M >= piece.length_m
    }


def _stops_along(
    row: Row, spacing_m: float, surveyed: dict[Line, FloatArray]
) -> tuple[FloatArray, FloatArray, BoolArray, BoolArray]:
    """How far along the row the stops are, their places on the trellis, which have a vine, and
    which are the first after a break."""
    vines_m, places, first_after = [], [], []
    for piece, (start, end), broken in zip(
        row.pieces, row.spans_m, (False, *row.breaks), strict=True
    ):
        if piece in surveyed:
            found_m = start + shapely.line_locate_point(
                piece.shape, shapely.points(surveyed[piece])
            )
            found_m, order = np.unique(found_m, return_index=True)
            places.append(surveyed[piece][order])
        else:
            # A line drawn from the first vine to the last may measure a little short.
            count = math.floor((end - start) / spacing_m + 0.1) + 1
            found_m = (start + end) / 2 + spacing_m * (np.arange(count) - (count - 1) / 2)
            found_m = found_m.clip(start, end)
            places.append(row.line.at(found_m))
        vines_m.append(found_m)
        first_after.append((np.arange(len(found_m)) == 0) & broken)
    vine_m, after_break = np.concatenate(vines_m), np.concatenate(first_after)
    # A missing vine keeps its stop, so that the aisle follows the row across the gap.
    steps = np.where(after_break[1:], 1, (np.diff(vine_m) / spacing_m).round().clip(1)).astype(int)
    vines = np.append(0, np.cumsum(steps))
    along_m = np.interp(np.arange(vines[-1] + 1), vines, vine_m)
    xy, (is_vine, is_first) = row.line.at(along_m), np.zeros((2, len(along_m)), dtype=bool)
    xy[vines], is_vine[vines], is_first[vines] = np.concatenate(places), True, after_break
    return along_m, xy, is_vine, is_first


def _width_m(row: Row, neighbour: Row, along_m: FloatArray) -> FloatArray:
    gauges_m = np.linspace(0, row.line.length_m, int(row.line.length_m / _GAUGE_EVERY_M) + 2)
    trellises = shapely.multilinestrings([piece.shape for piece in neighbour.pieces])
    width_m = shapely.distance(shapely.points(row.line.at(gauges_m)), trellises)
    return np.interp(along_m, gauges_m, width_m)


def _way_out(last_stop: FloatArray, own: Line, other: Line, runs_m: FloatArray) -> FloatArray:
    """The stops after a row's last vine. They follow the `other` trellis of the aisle to the end
    of the run that they are beside, if they are beside one of `runs_m`."""
    ahead = own.direction(own.length_m)
    level = last_stop + ((own.points[-1] - last_stop) @ ahead) * ahead
    way = np.array([last_stop, level])
    from_m = other.locate(level)
    beside = (runs_m[:, 0] < from_m + 2 * END_CLEARANCE_M) & (from_m < runs_m[:, 1] - 0.001)
    begun = from_m > 0 or np.hypot(*(other.points[0] - level)) < 3 * END_CLEARANCE_M
    if beside.any() and begun:
        to_m = runs_m[beside][-1, 1]
        along_m = np.linspace(from_m, to_m, int(to_m - from_m) + 2)[1:]
        aside_m = (level - other.at(from_m)) @ right_of(other.direction(from_m))
        way = np.vstack([way, other.at(along_m) + aside_m * right_of(other.direction(along_m))])
        ahead = other.direction(to_m)
    return simplified(np.vstack([way, way[-1] + END_CLEARANCE_M * ahead]), _BEND_M)[1:]
