"""The aisle graph: rows of stops, joined at their ends by two headlands."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vineyard_planner.model.arrays import BoolArray, FloatArray, IntArray, require_amounts
from vineyard_planner.model.errors import require, require_not_negative

NEAR = 0
FAR = 1
SIDES = (NEAR, FAR)


class RowEnd(NamedTuple):
    row: int
    side: int


class Visit(NamedTuple):
    """One use of a row, entered from the headland `side` and driven `depth` edges deep.

    The row's whole length makes it a pass, less makes it a dip, and 0 only touches the row end.
    """

    row: int
    side: int
    depth: int

    @property
    def entry(self) -> RowEnd:
        return RowEnd(self.row, self.side)


@dataclass(frozen=True, eq=False)
class AisleGraph:
    """Stops are numbered row after row, from the near end to the far one."""

    offsets: IntArray
    """The number of each row's first stop, and then the count of all stops."""
    edge_s: FloatArray
    """For each stop, the time from the one before it in its row; 0 for a row's first."""
    headland_s: FloatArray
    """[side, row]: the time from that row's end to the next row's."""
    reach: IntArray
    """[side, row]: the greatest depth from that end. Less than the row's length where a pond
    splits the row, and 0 where it is closed."""
    turn_s: float = 0.0
    """One turn into or out of a row, so a pass or a dip pays it twice."""

    def __post_init__(self) -> None:
        require(self.offsets.ndim == 1 and len(self.offsets) >= 2, "a map needs at least one row")
        require(self.offsets[0] == 0 and (self.lengths >= 1).all(), "every row needs its two ends")
        require_amounts("the edge times", self.edge_s, (self.stops,))
        require_amounts("the headland times", self.headland_s, (2, self.rows - 1))
        require_amounts("the rows' reach", self.reach, (2, self.rows))
        require_not_negative("the turn time", self.turn_s)
        require(not self.edge_s[self.offsets[:-1]].any(), "no edge leads to a row's first stop")
        split = self.reach.sum(axis=0) < self.lengths
        require((self.passable | split).all(), "a row must be open from end to end, or split")

    @classmethod
    def from_rows(
        cls, row_edges_s: Sequence[ArrayLike], headland_s: ArrayLike, turn_s: float = 0.0
    ) -> AisleGraph:
        """A graph whose rows are all open, from each row's edge times."""
        rows = [np.append(0.0, np.asarray(edges, dtype=float)) for edges in row_edges_s]
        counts = np.array([len(row) for row in rows], dtype=np.int64)
        return cls(
            offsets=np.append(0, np.cumsum(counts)),
            edge_s=np.concatenate(rows),
            headland_s=np.asarray(headland_s, dtype=float).reshape(2, len(rows) - 1),
            reach=np.tile(counts - 1, (2, 1)),
            turn_s=turn_s,
        )

    @classmethod
    def grid(cls, rows: int, columns: int) -> AisleGraph:
        """The dissertation's graph: every edge costs 1 and turns are free."""
        return cls.from_rows([np.ones(columns - 1)] * rows, np.ones((2, rows - 1)))

    @cached_property
    def rows(self) -> int:
        return len(self.offsets) - 1

    @cached_property
    def stops(self) -> int:
        return int(self.offsets[-1])

    @cached_property
    def lengths(self) -> IntArray:
        """The edges in each row: the depth of a pass, and the index of the row's far end."""
        return np.diff(self.offsets) - 1

    @cached_property
    def passable(self) -> BoolArray:
        return (self.reach == self.lengths).all(axis=0)

    @cached_property
    def end_stops(self) -> IntArray:
        """[side, row]: the number of each row end."""
        return np.stack([self.offsets[:-1], self.offsets[1:] - 1])

    @cached_property
    def row_of(self) -> IntArray:
        return np.repeat(np.arange(self.rows), self.lengths + 1)

    @cached_property
    def index_of(self) -> IntArray:
        """Each stop's place in its row, from 0 at the near end."""
        return np.arange(self.stops) - self.offsets[self.row_of]

    @cached_property
    def along_s(self) -> FloatArray:
        """For each stop, the driving time from its row's near end."""
        rows = np.split(self.edge_s, self.offsets[1:-1])
        return np.concatenate([np.cumsum(row) for row in rows])

    @cached_property
    def pass_s(self) -> FloatArray:
        """The time to cross each row, turns included, whether or not it is passable."""
        return self.along_s[self.end_stops[FAR]] + 2 * self.turn_s

    @cached_property
    def headland_at_s(self) -> FloatArray:
        """[side, row]: the time along the headland from row 0."""
        return np.concatenate([np.zeros((2, 1)), np.cumsum(self.headland_s, axis=1)], axis=1)

    def has_end(self, end: RowEnd) -> bool:
        return 0 <= end.row < self.rows and end.side in SIDES

    def end_stop(self, end: RowEnd) -> int:
        return int(self.end_stops[end.side, end.row])

    def is_pass(self, visit: Visit) -> bool:
        return bool(visit.depth == self.lengths[visit.row])

    def passing(self, entry: RowEnd) -> Visit:
        """The pass that begins at `entry`."""
        return Visit(entry.row, entry.side, int(self.lengths[entry.row]))

    def exit_of(self, visit: Visit) -> RowEnd:
        return RowEnd(visit.row, 1 - visit.side if self.is_pass(visit) else visit.side)

    def stops_of(self, visit: Visit) -> IntArray:
        """The stops from a visit's entry to its deepest, both included."""
        step = 1 if visit.side == NEAR else -1
        return self.end_stop(visit.entry) + step * np.arange(visit.depth + 1)

    def visit_s(self, visit: Visit) -> float:
        """How long a visit holds its row, without service."""
        if visit.depth == 0:
            return 0.0
        if self.is_pass(visit):
            return float(self.pass_s[visit.row])
        entry = self.end_stop(visit.entry)
        deepest = entry + visit.depth if visit.side == NEAR else entry - visit.depth
        return 2 * float(abs(self.along_s[deepest] - self.along_s[entry]) + self.turn_s)

    def between_s(self, side: int, row: int, other_row: int) -> float:
        """The time along one headland between two rows."""
        return float(abs(self.headland_at_s[side, row] - self.headland_at_s[side, other_row]))

    def at_speed(self, speed: float) -> AisleGraph:
        """The graph for a robot that is `speed` times as fast as the one it was timed for."""
        if speed == 1:
            return self
        return replace(
            self,
            edge_s=self.edge_s / speed,
            headland_s=self.headland_s / speed,
            turn_s=self.turn_s / speed,
        )

    def closing(self, rows: Iterable[int]) -> AisleGraph:
        """The graph with no way into `rows`. The headlands still run past their ends."""
        closed = list(rows)
        for row in closed:
            require(0 <= row < self.rows, f"there is no row {row}: rows run 0 to {self.rows - 1}")
        reach = self.reach.copy()
        reach[:, closed] = 0
        graph = replace(self, reach=reach)
        # The team solver closes rows hundreds of times, and these do not depend on the reach.
        for name in ("row_of", "index_of", "along_s", "pass_s", "headland_at_s"):
            graph.__dict__[name] = getattr(self, name)
        return graph
