"""From blocks of rows to the layout and the aisle graph of a map."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import BoolArray, FloatArray, IntArray
from vineyard_planner.model.datum import Datum
from vineyard_planner.model.errors import require
from vineyard_planner.model.graph import AisleGraph, RowEnd
from vineyard_planner.model.site.layout import END_CLEARANCE_M, Layout
from vineyard_planner.model.site.travel_times import timed_graph
from vineyard_planner.survey.geometry.aisles import Aisle, block_aisles
from vineyard_planner.survey.geometry.clearances import AISLE_M, TURNING_M
from vineyard_planner.survey.geometry.headlands import link_ends, measure_widths
from vineyard_planner.survey.geometry.lines import Line, simplified, unit
from vineyard_planner.survey.geometry.rows import Block
from vineyard_planner.survey.geometry.terrain import FreeSpace
from vineyard_planner.survey.limits import MAX_ROWS, require_few_vines

_DEPOT_WITHIN_M = 100.0
_STRAIGHT_M = 0.02


class Site(NamedTuple):
    graph: AisleGraph
    layout: Layout
    is_vine: BoolArray
    """[stop]: a vine that a robot can get to from the depot."""
    depot: RowEnd
    unreachable_vines: int


def lay_out(
    blocks: Sequence[Block],
    terrain: FreeSpace,
    datum: Datum,
    vine_spacing_m: float,
    headland_width_m: float,
    depot_xy: FloatArray | None = None,
) -> Site:
    rows = [row for block in blocks for row in block.rows]
    require(len(rows) <= MAX_ROWS, f"the limit is {MAX_ROWS:,} rows. Map a block with --select.")
    require_few_vines(sum(np.diff(row.runs_m).sum() for row in rows) / vine_spacing_m)
    aisles = [aisle for block in blocks for aisle in block_aisles(block, vine_spacing_m)]
    vines = sum(int(aisle.is_vine.sum()) for aisle in aisles)
    unreachable = (
        f"a robot can reach none of the {vines:,} vines: it needs aisles {2 * AISLE_M:.1f} m wide, "
        "and room to turn beyond their ends. Check that the lines are the trellises, and that a "
        "--boundary given with them takes in the headlands."
    )
    aisles = _with_room_to_turn(aisles, terrain)
    require(aisles, unreachable)
    reach = _reach(aisles, terrain)

    ends = np.stack([aisle.xy[[0, -1]] for aisle in aisles], axis=1)
    links = link_ends(ends, _working_stretches(aisles, reach), terrain)
    first, last = _linked_rows(aisles, links, ends, depot_xy)
    aisles, reach, ends = aisles[first:last], reach[:, first:last], ends[:, first:last]
    paths = tuple(tuple(x for x in side[first : last - 1] if x is not None) for side in links)

    outward = np.stack([unit(aisle.xy[[0, -1]] - aisle.xy[[1, -2]]) for aisle in aisles], axis=1)
    width_m = np.stack(
        [measure_widths(*side, terrain) for side in zip(paths, ends, outward, strict=True)]
    )
    layout = Layout(
        datum=datum,
        xy=np.concatenate([aisle.xy for aisle in aisles]),
        vine_xy=np.concatenate([aisle.vine_xy for aisle in aisles]),
        headland_paths=paths,
        headland_width_m=width_m.clip(0, None if terrain.is_bounded else headland_width_m),
        trellises=terrain.trellises,
        outlines=terrain.outlines,
    )
    offsets = np.append(0, np.cumsum([len(aisle.xy) for aisle in aisles]))
    depot = _depot(ends, depot_xy)
    if not (reach == np.diff(offsets) - 1).any():
        reach[1 - depot.side] = 0  # No row leads to the other headland.
    graph = timed_graph(layout, offsets, reach)
    is_vine = np.concatenate([aisle.is_vine for aisle in aisles]) & _within_reach(graph)
    require(is_vine.any(), unreachable)
    return Site(graph, layout, is_vine, depot, vines - int(is_vine.sum()))


def _with_room_to_turn(aisles: list[Aisle], terrain: FreeSpace) -> list[Aisle]:
    """The headlands go round a row with a blocked end, so that it cuts no others off."""
    ends = np.concatenate([aisle.xy[[0, -1]] for aisle in aisles])
    free = terrain.holds(ends) & ~terrain.index.near_segments(ends, ends + 1e-6, TURNING_M)
    return list(compress(aisles, free[::2] & free[1::2]))


def _reach(aisles: list[Aisle], terrain: FreeSpace) -> IntArray:
    """[side, row]: the whole row, or as far as the last vine before the first thing in the way."""
    tight = terrain.index.near(
        [simplified(a.xy, _STRAIGHT_M) for a in aisles], AISLE_M + _STRAIGHT_M
    )
    reach = np.tile([len(aisle.broken) for aisle in aisles], (2, 1))
    for row, aisle in enumerate(aisles):
        barred = aisle.broken
        if tight[row]:
            barred = barred | terrain.index.near_segments(aisle.xy[:-1], aisle.xy[1:], AISLE_M)
        if barred.any():
            for side, step in enumerate((1, -1)):
                open_stops = aisle.is_vine[::step][: np.argmax(barred[::step]) + 1]
                reach[side, row] = np.flatnonzero(open_stops).max(initial=0)
    return reach


def _working_stretches(aisles: list[Aisle], reach: IntArray) -> list[FloatArray]:
    """The parts of the aisles that are driven, short of the turning room at the row ends."""
    stretches = []
    for aisle, (near, far) in zip(aisles, reach.T, strict=True):
        line = Line(aisle.xy)
        first_m, last_m = END_CLEARANCE_M, line.length_m - END_CLEARANCE_M
        spans_m = [(first_m, last_m)]
        if near < len(aisle.broken):
            spans_m = [(first_m, line.along_m[near]), (line.along_m[-1 - far], last_m)]
        for start_m, end_m in spans_m:
            if end_m > start_m:
                inner = aisle.xy[(start_m < line.along_m) & (line.along_m < end_m)]
                points = np.vstack([line.at(start_m), inner, line.at(end_m)])
                stretches.append(simplified(points, _STRAIGHT_M))
    return stretches


def _linked_rows(
    aisles: list[Aisle],
    links: list[list[FloatArray | None]],
    ends: FloatArray,
    depot_xy: FloatArray | None,
) -> tuple[int, int]:
    """The run of rows joined by both headlands that has the depot, or else the most vines."""
    cuts = [
        row + 1 for row, pair in enumerate(zip(*links, strict=True)) if any(x is None for x in pair)
    ]
    runs = list(zip([0, *cuts], [*cuts, len(aisles)], strict=True))
    if depot_xy is not None:
        row = _depot(ends, depot_xy).row
        runs = [run for run in runs if run[0] <= row < run[1]]
    return max(runs, key=lambda run: sum(aisle.is_vine.sum() for aisle in aisles[slice(*run)]))


def _depot(ends: FloatArray, depot_xy: FloatArray | None) -> RowEnd:
    if depot_xy is None:
        return RowEnd(0, 0)
    distance_m = np.linalg.norm(ends - depot_xy, axis=2)
    require(
        distance_m.min() <= _DEPOT_WITHIN_M,
        f"--depot is {distance_m.min():,.0f} m from the nearest row end. Give a place within "
        f"{_DEPOT_WITHIN_M:.0f} m of a headland, latitude first.",
    )
    side, row = divmod(int(distance_m.argmin()), ends.shape[1])
    return RowEnd(row, side)


def _within_reach(graph: AisleGraph) -> BoolArray:
    near, far = graph.reach[:, graph.row_of]
    return (graph.index_of <= near) | (graph.lengths[graph.row_of] - graph.index_of <= far)
