"""From blocks of rows to the layout and the aisle graph of a map."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import BoolArray, FloatArray
from vineyard_planner.model.datum import Datum
from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.graph import AisleGraph, RowEnd
from vineyard_planner.model.site.layout import Layout
from vineyard_planner.model.site.travel_times import timed_graph
from vineyard_planner.survey.geometry.aisles import Landmarks, RowAisle, row_aisles
from vineyard_planner.survey.geometry.clearances import AISLE_M
from vineyard_planner.survey.geometry.headlands import measure_widths
from vineyard_planner.survey.geometry.ladder import extended_ladder, plain_ladder, without
from vineyard_planner.survey.geometry.rows import Block
from vineyard_planner.survey.geometry.stretches import find_obstructions
from vineyard_planner.survey.geometry.terrain import FreeSpace
from vineyard_planner.survey.limits import require_few_rows, require_few_vines

_DEPOT_WITHIN_M = 100.0


class BlockHeading(NamedTuple):
    """How rows were laid out in one polygon of a boundary."""

    name: str
    heading_deg: float
    heading_from: str


class Site(NamedTuple):
    graph: AisleGraph
    layout: Layout
    is_vine: BoolArray
    """[stop]: a vine that a robot can get to from the depot."""
    depot: RowEnd
    unreachable_vines: int
    blocks: tuple[BlockHeading, ...] = ()


def lay_out(
    blocks: Sequence[Block],
    terrain: FreeSpace,
    datum: Datum,
    vine_spacing_m: float,
    headland_width_m: float,
    depot_xy: FloatArray | None,
    landmarks: Landmarks,
) -> Site:
    rows = [row for block in blocks for row in block.rows]
    require_few_rows(len(rows))
    require_few_vines(sum(np.diff(row.runs_m).sum() for row in rows) / vine_spacing_m)
    aisles = row_aisles(blocks, vine_spacing_m, landmarks)
    all_vines = np.concatenate([x.whole.vine_xy[x.whole.is_vine] for x in aisles])
    found = find_obstructions([aisle.whole for aisle in aisles], terrain)
    depot = None if depot_xy is None else _depot(aisles, found.can_turn, depot_xy)
    ladder = plain_ladder(aisles, found, terrain, depot) or extended_ladder(
        aisles, found, terrain, depot
    )
    if ladder is None:
        raise InputError(
            f"a robot can reach none of the {len(all_vines):,} vines: it needs aisles "
            f"{2 * AISLE_M:.1f} m wide, and room to turn beyond their ends. Check that the lines "
            "are the trellises, and that a --boundary given with them takes in the headlands."
        )
    xy, vine_xy, is_vine, names = zip(*ladder.aisles, strict=True)
    offsets = np.append(0, np.cumsum(list(map(len, xy))))
    ends = np.stack([stops[[0, -1]] for stops in xy], axis=1)
    width_m = np.stack(
        [measure_widths(*x, terrain) for x in zip(ladder.paths, ends, ladder.outward, strict=True)]
    )
    served = [aisle.vine_xy[aisle.is_vine] for aisle in ladder.aisles]
    is_whole = sum(map(len, served)) == len(all_vines)
    unreachable_xy = all_vines[:0] if is_whole else without(all_vines, served)
    layout = Layout(
        datum=datum,
        xy=np.concatenate(xy),
        vine_xy=np.concatenate(vine_xy),
        headland_paths=ladder.paths,
        headland_width_m=width_m.clip(0, None if terrain.is_bounded else headland_width_m),
        trellises=terrain.trellises,
        outlines=terrain.outlines,
        row_names=names if any(names) else (),
        unreachable_xy=unreachable_xy,
    )
    graph = timed_graph(layout, offsets, ladder.reach)
    return Site(graph, layout, np.concatenate(is_vine), ladder.depot, len(unreachable_xy))


def _depot(aisles: Sequence[RowAisle], can_turn: BoolArray, depot_xy: FloatArray) -> RowEnd | None:
    """The nearest row end that has room for a robot."""
    if not can_turn.any():
        return None
    ends = np.stack([aisle.whole.xy[[0, -1]] for aisle in aisles], axis=1)
    distance_m = np.where(can_turn, np.linalg.norm(ends - depot_xy, axis=2), np.inf)
    require(
        distance_m.min() <= _DEPOT_WITHIN_M,
        f"--depot is {distance_m.min():,.0f} m from the nearest row end. Give a place within "
        f"{_DEPOT_WITHIN_M:.0f} m of a headland, latitude first.",
    )
    side, row = divmod(int(distance_m.argmin()), ends.shape[1])
    return RowEnd(row, side)
