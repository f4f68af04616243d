"""A map as a robot meets it: aisles to follow, and trellises and boundaries to keep off."""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.errors import InputError
from vineyard_planner.model.graph import NEAR, SIDES, RowEnd
from vineyard_planner.model.site.geometry import Lines, Points, as_points, distances, unit
from vineyard_planner.model.site.husky import A200
from vineyard_planner.model.site.layout import END_CLEARANCE_M
from vineyard_planner.model.vineyard_map import VineyardMap

MOUTH_M = END_CLEARANCE_M - A200.length_m / 2
"""This far in from a row end, a robot's nose may be between the trellises."""
_OVERRUN_M = 0.5
"""A robot this far past the deepest stop that it can reach is still in its row."""


class InRow(NamedTuple):
    row: int
    cross_track_m: float
    along: complex
    """The aisle's direction there, from the near end to the far one."""


class Ground:
    def __init__(self, vineyard_map: VineyardMap) -> None:
        if vineyard_map.layout is None:
            raise InputError(
                "a map made from --grid has no positions, so no robot can drive it. Use "
                "`vineyard simulate`, or make the map from --samples with --rows or --boundary."
            )
        self.graph = vineyard_map.graph
        self.layout = vineyard_map.layout
        self.stops = as_points(self.layout.xy)
        self.ends: Points = self.stops[self.graph.end_stops]
        """[side, row]"""

    def end(self, end: RowEnd) -> complex:
        return complex(self.ends[end.side, end.row])

    def aisle(self, entry: RowEnd) -> Points:
        """The stops of a row, by their depth from `entry`."""
        first, after = self.graph.offsets[entry.row : entry.row + 2]
        return self.stops[first:after][:: 1 if entry.side == NEAR else -1]

    def inward(self, end: RowEnd) -> complex:
        return unit(complex(self.aisle(end)[1]) - self.end(end))

    def half_width_m(self, row: int) -> float:
        """From the middle of an aisle to its vines."""
        stops = slice(*self.graph.offsets[row : row + 2])
        return float(np.median(np.abs(as_points(self.layout.vine_xy[stops]) - self.stops[stops])))

    def nearest_end(self, point: complex) -> RowEnd:
        """A closed end may stand at the very place of an open one, which then comes first."""
        apart_m = np.abs(self.ends - point) + 1e-3 * (self.graph.reach == 0)
        side, row = divmod(int(apart_m.argmin()), self.graph.rows)
        return RowEnd(row, side)

    @cached_property
    def trellises(self) -> Lines:
        return Lines(map(as_points, self.layout.trellises))

    @cached_property
    def fences(self) -> Lines:
        """The trellises and the outlines."""
        return Lines(map(as_points, (*self.layout.trellises, *self.layout.outlines)))

    @cached_property
    def aisles(self) -> Lines:
        """The stretches that robots work in, from near to far, less the mouths."""
        return Lines(line for _, line in self._stretches)

    @cached_property
    def _stretches(self) -> list[tuple[int, Points]]:
        """Each with its row. A headland may cross the part of a row that is out of reach."""
        stretches = []
        for row in range(self.graph.rows):
            if self.graph.passable[row]:
                stretches.append(
                    (row, _shortened(_shortened(self.aisle(RowEnd(row, NEAR)))[::-1])[::-1])
                )
                continue
            for side in SIDES:
                if depth := self.graph.reach[side, row]:
                    stops = self.aisle(RowEnd(row, side))[: depth + 1]
                    nose = stops[-1] + _OVERRUN_M * unit(complex(stops[-1] - stops[-2]))
                    line = _shortened(np.append(stops, nose))
                    stretches.append((row, line if side == NEAR else line[::-1]))
        return stretches

    def row_at(self, point: complex) -> InRow | None:
        """The row that a robot centred on `point` is in."""
        starts, spans, lines = self.aisles.near(point)
        if not len(lines):
            return None
        apart_m = distances(np.array([point]), starts, spans)[0]
        nearest = int(apart_m.argmin())
        line, off_m, span = int(lines[nearest]), float(apart_m[nearest]), complex(spans[nearest])
        share = ((point - complex(starts[nearest])) / span).real
        before = share < 0 and (nearest == 0 or lines[nearest - 1] != line)
        beyond = share > 1 and (nearest == len(lines) - 1 or lines[nearest + 1] != line)
        if before or beyond or off_m > END_CLEARANCE_M or self._on_headland(point, off_m):
            return None
        return InRow(self._stretches[line][0], off_m, unit(span))

    def _on_headland(self, point: complex, off_aisle_m: float) -> bool:
        """A slanted or stepped headland runs alongside the aisle of the longer row."""
        if off_aisle_m < A200.width_m / 2:
            return False
        return bool(self._headlands.clearance_around(point, np.array([point]))[0] < off_aisle_m)

    @cached_property
    def _headlands(self) -> Lines:
        return Lines(as_points(path) for side in self.layout.headland_paths for path in side)


@lru_cache(maxsize=2)
def ground_of(vineyard_map: VineyardMap) -> Ground:
    """Shared by all who drive, simulate or judge on one map."""
    return Ground(vineyard_map)


def _shortened(line: Points) -> Points:
    """The line from `MOUTH_M` along it."""
    along_m = np.append(0.0, np.cumsum(np.abs(np.diff(line))))
    return np.append(np.interp(MOUTH_M, along_m, line), line[along_m > MOUTH_M])
