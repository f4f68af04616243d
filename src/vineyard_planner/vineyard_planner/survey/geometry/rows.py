"""A row of vines, which may stand in several pieces, and a block of such rows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.survey.geometry.lines import Line, simplified

# A heading of 1 radian west of north is rare, so rounding seldom decides which end is near.
FORWARD = np.array([np.cos(1.0), np.sin(1.0)])


def points_forward(direction: FloatArray) -> bool:
    """Whether a row in this direction has its near end first: the south or west one."""
    return bool(direction @ FORWARD >= 0)


@dataclass(frozen=True, eq=False)
class Row:
    pieces: tuple[Line, ...]
    """Its trellises, from the near end to the far one."""
    breaks: tuple[bool, ...]
    """For each gap between two pieces, whether robots must keep out of it."""

    @cached_property
    def bridges(self) -> list[FloatArray]:
        """For each gap, the line that the trellis would take across it, both tips included."""
        return [_bridge(*pair) for pair in pairwise(self.pieces)]

    @cached_property
    def _parts(self) -> list[FloatArray]:
        parts = [self.pieces[0].points]
        for bridge, piece in zip(self.bridges, self.pieces[1:], strict=True):
            parts += [bridge[1:-1], piece.points]
        return parts

    @cached_property
    def line(self) -> Line:
        """From end to end, across the gaps."""
        return Line(np.concatenate(self._parts))

    @cached_property
    def spans_m(self) -> FloatArray:
        """[piece]: where it starts and ends along `line`."""
        counts = np.array([len(part) for part in self._parts])
        last = np.cumsum(counts) - 1
        return self.line.along_m[np.stack([last - counts + 1, last], axis=1)[::2]]

    @cached_property
    def runs_m(self) -> FloatArray:
        """As `spans_m`, with the gaps that may be driven closed."""
        return np.stack(
            [self.spans_m[[True, *self.breaks], 0], self.spans_m[[*self.breaks, True], 1]], axis=1
        )

    def reversed(self) -> Row:
        return Row(tuple(piece.reversed() for piece in self.pieces[::-1]), self.breaks[::-1])


@dataclass(frozen=True, eq=False)
class Block:
    """Rows side by side, in order, all running the same way."""

    rows: tuple[Row, ...]
    spacing_m: float
    hand: float = 1.0
    """1 where each row has the next on its right, and -1 on its left."""

    def from_last_row(self) -> Block:
        return Block(self.rows[::-1], self.spacing_m, -self.hand)

    def from_far_end(self) -> Block:
        return Block(tuple(row.reversed() for row in self.rows), self.spacing_m, -self.hand)


def _bridge(piece: Line, following: Line) -> FloatArray:
    """A cubic Bézier curve that leaves one trellis and meets the next without a kink."""
    start, end = piece.points[-1], following.points[0]
    third_m = float(np.hypot(*(end - start))) / 3
    leaving, arriving = piece.direction(piece.length_m), following.direction(0)
    if np.abs(np.array([leaving, arriving]) * 3 * third_m - (end - start)).max() < 0.01:
        return np.array([start, end])
    controls = np.array([start, start + third_m * leaving, end - third_m * arriving, end])
    t = np.linspace(0, 1, 17)[:, None]
    weights = np.array([1, 3, 3, 1]) * t ** np.arange(4) * (1 - t) ** np.arange(4)[::-1]
    return simplified(weights @ controls, 0.02)
