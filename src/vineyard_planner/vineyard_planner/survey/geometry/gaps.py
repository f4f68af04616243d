"""Which gaps in the rows are missing vines, and which are ground that robots must keep off."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from vineyard_planner.survey.geometry.blocks import TRACK_M
from vineyard_planner.survey.geometry.lines import connected
from vineyard_planner.survey.geometry.rows import Block
from vineyard_planner.survey.geometry.terrain import FreeSpace

_FEW_VINES_M = 4.0
_CLEARING_M = 20.0
"""The gaps of neighbouring rows that add up to this much are no chance loss of vines."""


class Gaps(NamedTuple):
    clearings: list[shapely.Geometry]
    """Where a pond, a rock or a shed may be."""
    tracks: int
    """Narrow gaps through the whole block."""


def judge_gaps(block: Block) -> Gaps:
    """For rows without a boundary, where only the pattern of the gaps tells what is in them."""
    found = [
        (number, line)
        for number, row in enumerate(block.rows)
        for bridge in row.bridges
        if (line := shapely.linestrings(bridge)).length > _FEW_VINES_M
    ]
    if not found:
        return Gaps([], 0)
    rows, lines = (np.array(part) for part in zip(*found, strict=True))
    a, b = shapely.STRtree(lines).query(lines, "dwithin", 1.5 * block.spacing_m)
    a, b = (part[np.abs(rows[a] - rows[b]) <= 1] for part in (a, b))
    groups = np.zeros(len(lines), dtype=int)
    for group, members in enumerate(connected(len(lines), np.stack([a, b]))):
        groups[members] = group
    pairs = defaultdict(list)
    for first, second in zip(a, b, strict=True):
        pairs[groups[first]].append(shapely.multilinestrings(lines[[first, second]]).convex_hull)

    clearings, tracks = [], 0
    for group, hulls in pairs.items():
        members, lengths_m = rows[groups == group], shapely.length(lines[groups == group])
        area = shapely.union_all(hulls)
        sides = [_flanked(block, row, area) for row in (members.min() - 1, members.max() + 1)]
        if members.min() == members.max():
            is_clearing = not all(sides) and lengths_m.max() > _CLEARING_M
        elif not any(sides) and lengths_m.max() <= TRACK_M:
            is_clearing, tracks = False, tracks + 1
        else:
            is_clearing = lengths_m.sum() >= _CLEARING_M
        if is_clearing:  # It may reach into the aisles on both sides.
            clearings.append(area.buffer(block.spacing_m / 2, quad_segs=2))
    return Gaps(clearings, tracks)


def with_breaks(block: Block, terrain: FreeSpace) -> Block:
    """The block with every gap marked that is not wholly on the ground that robots may use."""
    rows = []
    for row in block.rows:
        off = [not terrain.ground.covers(shapely.linestrings(bridge)) for bridge in row.bridges]
        rows.append(replace(row, breaks=tuple(map(max, row.breaks, off))) if any(off) else row)
    return replace(block, rows=tuple(rows))


def _flanked(block: Block, row: int, area: shapely.Geometry) -> bool:
    """Whether one trellis of that row runs on past the gap."""
    if not 0 <= row < len(block.rows):
        return False
    for piece in block.rows[row].pieces:
        beside = shapely.get_coordinates(shapely.shortest_line(piece.shape, area))
        close = np.hypot(*(beside[0] - beside[1])) < 2.5 * block.spacing_m
        if close and 0.1 < piece.locate(beside[0]) < piece.length_m - 0.1:
            return True
    return False
