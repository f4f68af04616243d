"""The stretches of each aisle that a robot can drive, between the things that are in its way."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import BoolArray, FloatArray
from vineyard_planner.model.site.layout import END_CLEARANCE_M
from vineyard_planner.survey.geometry.aisles import Aisle, RowAisle
from vineyard_planner.survey.geometry.clearances import AISLE_M, REACH_M, TURNING_M
from vineyard_planner.survey.geometry.lines import Line, LineIndex, simplified
from vineyard_planner.survey.geometry.terrain import FreeSpace

_STRAIGHT_M = 0.02
_APART_M = 0.3
"""The least distance between the stops for two vines that face each other across an aisle."""


class GapUse(Enum):
    """What is made of the gaps in the rows."""

    AS_DRAWN = auto()
    """A stretch stops at the last vine before a gap that robots must keep out of."""
    ENTERED = auto()
    """It leads on to a place to turn in that gap, if there is one."""
    CROSSED = auto()
    """It ends so at open gaps too, which lets a headland cross the row there."""


@dataclass(eq=False)
class Stretch:
    row: int
    aisle: Aisle
    has_end: list[bool]
    """[side]: it leads to a place to turn. Otherwise it stops at its last vine."""
    is_outer: list[bool]
    """[side]: that place is the end of the whole row."""

    def end(self, side: int) -> FloatArray:
        return self.aisle.xy[-side]

    @cached_property
    def working_line(self) -> FloatArray:
        """Without the room to turn at its ends."""
        line = Line(self.aisle.xy)
        first_m = min(END_CLEARANCE_M * self.has_end[0], line.length_m)
        last_m = max(line.length_m - END_CLEARANCE_M * self.has_end[1], first_m)
        inner = line.points[(first_m < line.along_m) & (line.along_m < last_m)]
        return simplified(np.vstack([line.at(first_m), inner, line.at(last_m + 1e-6)]), _STRAIGHT_M)


class Obstructions(NamedTuple):
    barred: list[BoolArray]
    """[row][edge]: it passes too close to something."""
    can_turn: BoolArray
    """[side, row]: there is room at that row end."""


def find_obstructions(aisles: Sequence[Aisle], terrain: FreeSpace) -> Obstructions:
    lines = [simplified(aisle.xy, _STRAIGHT_M) for aisle in aisles]
    barred = [np.zeros(len(aisle.xy) - 1, dtype=bool) for aisle in aisles]
    for row in np.flatnonzero(terrain.index.near(lines, AISLE_M + _STRAIGHT_M)).tolist():
        barred[row] = terrain.index.near_segments(aisles[row].xy[:-1], aisles[row].xy[1:], AISLE_M)
    ends = np.stack([aisle.xy[[0, -1]] for aisle in aisles], axis=1).reshape(-1, 2)
    return Obstructions(barred, _has_room(ends, terrain).reshape(2, -1))


def find_stretches(
    rows: Sequence[RowAisle], found: Obstructions, terrain: FreeSpace, gaps: GapUse
) -> list[Stretch]:
    """In order along each row."""
    stretches, ways, into_gaps = [], [], gaps != GapUse.AS_DRAWN
    for number, row in enumerate(rows):
        whole, cut = row.whole, _cuts(row, found.barred[number], gaps)
        bounds = np.flatnonzero(np.concatenate([[True], cut, [True]]))
        for start, stop in pairwise(bounds):
            vines = start + np.flatnonzero(whole.is_vine[start:stop])
            if not len(vines) or not terrain.holds(whole.xy[vines[:1]])[0]:
                continue
            at_ends = (start == 0, stop == len(whole.xy))
            outer = (found.can_turn[:, number] & at_ends).tolist()
            stops = slice(start if outer[0] else vines[0], stop if outer[1] else vines[-1] + 1)
            stretches.append(Stretch(number, whole.part(stops), list(outer), outer))
            for side in (0, 1):
                way = row.way_out(vines[-side], side) if into_gaps and not outer[side] else None
                if (
                    way is not None
                    and np.hypot(*(way[0].xy[-side] - whole.xy[vines[-side]])) < way[1]
                ):
                    ways.append((stretches[-1], side, way[0]))
    _lead_into_gaps(ways, terrain)
    return stretches


def from_other_side(
    vine_xy: FloatArray, stretches: Sequence[Stretch], terrain: FreeSpace
) -> list[list[int]]:
    """For each vine, the stretches that pass within reach of it, the nearest first."""
    found: list[list[int]] = [[] for _ in vine_xy]
    if len(vine_xy) and stretches:
        lines = [stretch.working_line for stretch in stretches]
        vine, line, feet = LineIndex(lines).feet(vine_xy, REACH_M + 0.05)
        # No other trellis or fence may stand between the robot and the vine.
        short = feet + 0.7 * (vine_xy[vine] - feet)
        clear = ~terrain.index.near_segments(feet, short, 0.01) & terrain.holds(short)
        for number, stretch in zip(vine[clear].tolist(), line[clear].tolist(), strict=True):
            found[number].append(stretch)
    return found


def with_vines(stretch: Stretch, vine_xy: FloatArray, name: str) -> Aisle:
    """Its aisle with a stop for each of these vines of the trellis on its other side."""
    aisle, line = stretch.aisle, Line(stretch.aisle.xy)
    if not line.length_m:
        return aisle
    room_m = END_CLEARANCE_M * np.array(stretch.has_end)
    taken_m, added_m, added = line.along_m, [], []
    for vine in vine_xy:
        tried_m = line.locate(vine) + _APART_M * np.array([0, 1, -1, 2, -2, 0.5, -0.5])
        tried_m = tried_m.clip(room_m[0], max(line.length_m - room_m[1], room_m[0]))
        clear_m = np.abs(tried_m[:, None] - taken_m).min(axis=1)
        best = int(np.minimum(clear_m + 1e-9, _APART_M).argmax())
        if clear_m[best] > 0.01:
            taken_m = np.append(taken_m, tried_m[best])
            added_m.append(tried_m[best])
            added.append(vine)
    more = Aisle(
        line.at(added_m), np.reshape(added, (-1, 2)), np.ones(len(added), dtype=bool), name
    )
    both, order = aisle.then(more), np.argsort(taken_m, kind="stable")
    return Aisle(both.xy[order], both.vine_xy[order], both.is_vine[order], both.name)


def _cuts(row: RowAisle, barred: BoolArray, gaps: GapUse) -> BoolArray:
    """[edge]. An aisle leads past a gap in its own row if it is clear, and the next trellis runs
    on beside it."""
    cut = barred | row.broken
    for last, following in row.gaps() if gaps != GapUse.AS_DRAWN else ():
        is_broken = row.broken[last:following].any()
        if not barred[last:following].any() and (is_broken or gaps == GapUse.CROSSED):
            way, gap_m = row.way_out(last, 1) or (None, 0.0)
            if way is not None:
                spare_m = gap_m - np.hypot(*(way.xy[-1] - row.whole.xy[last]))
                cut[last:following] = spare_m > (-1 if is_broken else 1) * END_CLEARANCE_M
    return cut


def _lead_into_gaps(ways: list[tuple[Stretch, int, Aisle]], terrain: FreeSpace) -> None:
    if not ways:
        return
    lines = [
        np.vstack([stretch.end(side), way.xy[:: 1 if side else -1]]) for stretch, side, way in ways
    ]
    clear = ~terrain.index.near(lines, AISLE_M)
    clear &= _has_room(np.array([line[-1] for line in lines]), terrain)
    for at in np.flatnonzero(clear):
        stretch, side, way = ways[at]
        stretch.aisle = stretch.aisle.then(way) if side else way.then(stretch.aisle)
        stretch.has_end[side] = True


def _has_room(ends: FloatArray, terrain: FreeSpace) -> BoolArray:
    return terrain.holds(ends) & ~terrain.index.near_segments(ends, ends + 1e-6, TURNING_M)
