"""The stops of each aisle: beside the vines, and on to a row end clear of both trellises."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from vineyard_planner.model.arrays import BoolArray, FloatArray
from vineyard_planner.model.site.layout import END_CLEARANCE_M
from vineyard_planner.survey.geometry.lines import Line, right_of, simplified
from vineyard_planner.survey.geometry.rows import Block, Row

_FARTHEST_M = 2.0
"""From a vine to its stop, however wide the aisle."""
_GAUGE_EVERY_M = 5.0
_BEND_M = 0.08


class Aisle(NamedTuple):
    xy: FloatArray
    vine_xy: FloatArray
    is_vine: BoolArray
    broken: BoolArray
    """[edge]: it spans a gap that robots must keep out of."""


def block_aisles(block: Block, vine_spacing_m: float) -> Iterator[Aisle]:
    usual_m = min(block.spacing_m / 2, _FARTHEST_M)
    for row, neighbour in zip(block.rows, (*block.rows[1:], None), strict=True):
        along_m, is_vine, after_break = _stops_along(row, vine_spacing_m)
        vine_xy = row.line.at(along_m)
        aside_m = np.full(len(along_m), usual_m)
        if neighbour is not None:
            aside_m = np.minimum(aside_m, _width_m(row, neighbour, along_m) / 2)
        xy = vine_xy + block.hand * aside_m[:, None] * right_of(row.line.direction(along_m))

        line, runs_m = row.line, np.empty((0, 2))
        if neighbour is not None:
            line, runs_m = neighbour.line, neighbour.runs_m
        backward_m = line.length_m - np.flip(runs_m)
        near = _way_out(xy[0], row.line.reversed(), line.reversed(), backward_m)[::-1]
        far = _way_out(xy[-1], row.line, line, runs_m)
        extra = (len(near), len(far))
        first, last = row.line.points[[0, -1]]
        yield Aisle(
            np.concatenate([near, xy, far]),
            np.concatenate([np.tile(first, (len(near), 1)), vine_xy, np.tile(last, (len(far), 1))]),
            np.pad(is_vine, extra),
            np.pad(after_break, extra)[1:],
        )


def _stops_along(row: Row, spacing_m: float) -> tuple[FloatArray, BoolArray, BoolArray]:
    """Where the stops are, which have a vine, and which are the first after a break."""
    along_m: list[FloatArray] = []
    is_vine, after_break = [], []
    for (start, end), broken in zip(row.spans_m, (False, *row.breaks), strict=True):
        # A line drawn from the first vine to the last may measure a little short.
        count = math.floor((end - start) / spacing_m + 0.1) + 1
        vines = (start + end) / 2 + spacing_m * (np.arange(count) - (count - 1) / 2)
        vines = vines.clip(start, end)
        missing = np.empty(0)
        if along_m and not broken:
            steps = round((vines[0] - along_m[-1][-1]) / spacing_m)
            missing = np.linspace(along_m[-1][-1], vines[0], steps + 1)[1:-1]
        along_m.append(np.append(missing, vines))
        place = np.arange(-len(missing), count)
        is_vine.append(place >= 0)
        after_break.append((place == 0) & broken)
    return np.concatenate(along_m), np.concatenate(is_vine), np.concatenate(after_break)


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
