"""From trellis lines in any order and direction to blocks of ordered rows.

Each line looks sideways for its neighbours and ahead for its continuation. Following the nearest
of these from line to line numbers the rows, and needs them neither straight nor equally long.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.errors import require
from vineyard_planner.survey.geometry.lines import (
    Line,
    LineIndex,
    cross,
    hull,
    right_of,
    simplified,
    unit,
)
from vineyard_planner.survey.geometry.rows import FORWARD, Block, Row, points_forward

TRACK_M = 15.0
"""Lines in line with each other and no farther apart than this are pieces of one row."""
_LOOK_ASIDE_M = 12.0
_LOOKS = np.linspace(0.02, 0.98, 9)
_PARALLEL = np.cos(np.radians(25))
_IN_LINE_M = 0.6
_TIPS_TRIED = 64
_LONE_SPACING_M = 2.4


class _Tie(NamedTuple):
    cost: float
    line: int
    other: int
    right_m: float
    """How far `other` lies to the right of `line`; 0 for a continuation."""
    ahead_m: float
    """How far the start of `other` lies ahead of the start of `line`."""
    sense: int
    """-1 where the two were drawn in opposite directions."""


class _Place(NamedTuple):
    level: int
    start_m: float
    sense: int


def find_blocks(trellises: Sequence[FloatArray]) -> list[Block]:
    lines = _tidy(trellises)
    ties: dict[int, list[_Tie]] = defaultdict(list)
    for tie in (*_neighbours(lines), *_continuations(lines)):
        ties[tie.line].append(tie)
        back = -tie.sense
        ties[tie.other].append(
            _Tie(tie.cost, tie.other, tie.line, back * tie.right_m, back * tie.ahead_m, tie.sense)
        )
    blocks = []
    placed: set[int] = set()
    for first in range(len(lines)):
        if first not in placed:
            places, spacing_m = _place_block(first, ties)
            placed.update(places)
            blocks.append(Block(tuple(_rows(lines, places)), spacing_m))
    return blocks


def count_runs(tips: FloatArray) -> int:
    """Of lines given by their two tips, how many do not carry on from one just behind them."""
    chords = tips[:, 1] - tips[:, 0]
    forward = np.where(chords @ FORWARD >= 0, 1, -1)
    ahead, lines = unit(chords) * forward[:, None], np.arange(len(tips))
    starts, ends = tips[lines, (1 - forward) // 2], tips[lines, (1 + forward) // 2]
    from scipy.spatial import KDTree

    near = KDTree(ends).query(starts, _TIPS_TRIED // 4, distance_upper_bound=TRACK_M)[1]
    line, other = np.nonzero(near < len(tips))[0], near[near < len(tips)]
    aside_m = np.abs(cross(ahead[line], ends[other] - starts[line]))
    return len(tips) - len(np.unique(line[(line != other) & (aside_m < _IN_LINE_M)]))


def _tidy(trellises: Sequence[FloatArray]) -> list[Line]:
    """Longest first and pointing forward, so that the order in the file decides nothing."""
    lines = [Line(simplified(points, 0.01)) for points in trellises]
    lines = [line if points_forward(line.chord) else line.reversed() for line in lines]
    distinct = {line.points.round(2).tobytes(): line for line in lines if line.length_m > 0.05}
    require(distinct, "the rows have no length. Give each as a line from one end to the other.")
    area_m2 = hull(np.concatenate(trellises)).buffer(1).area
    require(
        sum(line.length_m for line in distinct.values()) < 2 * area_m2,
        "its lines lie on top of each other. Name the rows with --select, or check --crs.",
    )
    return sorted(distinct.values(), key=lambda line: (-round(line.length_m, 2), *line.points[0]))


def _neighbours(lines: list[Line]) -> Iterator[_Tie]:
    index = LineIndex([line.points for line in lines])
    along_m = np.outer([line.length_m for line in lines], _LOOKS)
    origins = np.concatenate([line.at(m) for line, m in zip(lines, along_m, strict=True)])
    ahead = np.concatenate([line.direction(m) for line, m in zip(lines, along_m, strict=True)])
    owner = np.repeat(np.arange(len(lines)), len(_LOOKS))
    for hand in (1, -1):
        aside = hand * right_of(ahead)
        distance_m, seen, direction = index.cast(origins, aside, _LOOK_ASIDE_M)
        cosine = (direction * ahead).sum(axis=1)
        looks: dict[tuple[int, int], list[int]] = defaultdict(list)
        for look in np.flatnonzero((np.abs(cosine) > _PARALLEL) & (seen != owner)).tolist():
            looks[int(owner[look]), int(seen[look])].append(look)
        for (line, other), found in looks.items():
            look = sorted(found, key=distance_m.__getitem__)[len(found) // 2]
            apart_m, sense = float(distance_m[look]), int(np.sign(cosine[look]))
            met_m = lines[other].locate(origins[look] + apart_m * aside[look])
            ahead_m = along_m.flat[look] - sense * met_m
            yield _Tie(
                apart_m, line, other, hand * apart_m * (apart_m > _IN_LINE_M), ahead_m, sense
            )


def _continuations(lines: list[Line]) -> Iterator[_Tie]:
    """Tip 2i is the start of line i, and tip 2i + 1 its end."""
    tips = np.concatenate([line.points[[0, -1]] for line in lines])
    outward = np.concatenate([line.direction([0, line.length_m]) * [[-1], [1]] for line in lines])
    from scipy.spatial import KDTree  # Slow to import, and a grid map needs none of it.

    near = KDTree(tips).query(tips, _TIPS_TRIED, distance_upper_bound=TRACK_M)[1]
    a, b = np.nonzero(near < len(tips))[0], near[near < len(tips)]
    gap = tips[b] - tips[a]
    across = outward[a] - outward[b]
    in_line = (
        (a // 2 < b // 2)
        & ((outward[a] * outward[b]).sum(axis=1) < -_PARALLEL)
        & (np.abs(cross(gap, across)) < 2 * _IN_LINE_M)
        & ((gap * across).sum(axis=1) > -2 * _IN_LINE_M)
    )
    for tip, other_tip, gap_m in zip(
        a[in_line], b[in_line], np.hypot(*gap[in_line].T), strict=True
    ):
        (line, end), (other, other_end) = divmod(int(tip), 2), divmod(int(other_tip), 2)
        sense = 1 if end != other_end else -1
        met_m = lines[line].length_m + gap_m if end else -gap_m
        ahead_m = met_m - sense * other_end * lines[other].length_m
        yield _Tie(gap_m / TRACK_M, line, other, 0.0, ahead_m, sense)


def _place_block(first: int, ties: dict[int, list[_Tie]]) -> tuple[dict[int, _Place], float]:
    """Prim's spanning tree, so that a look through a gap at a row beyond is the last resort."""
    tree = []
    reached = {first}
    queue = sorted(ties[first])
    while queue:
        tie = heapq.heappop(queue)
        if tie.other not in reached:
            reached.add(tie.other)
            tree.append(tie)
            for onward in ties[tie.other]:
                heapq.heappush(queue, onward)
    gaps_m = sorted(abs(tie.right_m) for tie in tree if tie.right_m)
    spacing_m = gaps_m[(len(gaps_m) - 1) // 2] if gaps_m else _LONE_SPACING_M

    places = {first: _Place(0, 0.0, 1)}
    for tie in tree:
        level, start_m, sense = places[tie.line]
        steps = int(np.sign(tie.right_m)) * max(1, round(abs(tie.right_m) / spacing_m))
        places[tie.other] = _Place(
            level + sense * steps, start_m + sense * tie.ahead_m, sense * tie.sense
        )
    return places, spacing_m


def _rows(lines: list[Line], places: dict[int, _Place]) -> Iterator[Row]:
    levels: dict[int, list[tuple[float, Line]]] = defaultdict(list)
    for number, (level, start_m, sense) in places.items():
        line = lines[number]
        levels[level].append(
            (start_m, line) if sense > 0 else (start_m - line.length_m, line.reversed())
        )
    for level in sorted(levels):
        pieces: list[Line] = []
        for _, piece in sorted(levels[level], key=lambda entry: entry[0]):
            pieces[-1:] = _continued(pieces[-1], piece) if pieces else [piece]
        yield Row(tuple(pieces), (False,) * (len(pieces) - 1))


def _continued(piece: Line, following: Line) -> list[Line]:
    """One line where the two meet or overlap, as when a row was drawn twice. Otherwise both."""
    end = piece.points[-1]
    if (following.points[0] - end) @ piece.direction(piece.length_m) > 0.2:
        return [piece, following]
    beyond = following.along_m > following.locate(end) + 0.01
    return [Line(np.concatenate([piece.points, following.points[beyond]]))]
