"""From a field to its aisles and headlands, with what the user should know about them."""

import numpy as np
import shapely

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.errors import InputError, require
from vineyard_planner.survey.field import Field
from vineyard_planner.survey.geometry.blocks import find_blocks
from vineyard_planner.survey.geometry.chain import chain_blocks
from vineyard_planner.survey.geometry.gaps import judge_gaps, with_breaks
from vineyard_planner.survey.geometry.planting import plant
from vineyard_planner.survey.geometry.rows import Block
from vineyard_planner.survey.geometry.site import Site, lay_out
from vineyard_planner.survey.geometry.terrain import FreeSpace
from vineyard_planner.survey.limits import MAX_BLOCKS, require_few_vines
from vineyard_planner.survey.readers.layers import LINE, parts
from vineyard_planner.survey.wording import counted

_BLOCKS_WITHIN_M = 300.0


def make_site(
    field: Field,
    notes: list[str],
    vine_spacing_m: float,
    headland_width_m: float,
    row_spacing_m: float | None = None,
    heading_deg: float | None = None,
    depot_xy: FloatArray | None = None,
) -> Site:
    try:
        if row_spacing_m is None:
            blocks, field = _surveyed_blocks(field, notes)
        else:
            vine_m2 = row_spacing_m * vine_spacing_m
            ground = _one_piece(field, depot_xy, vine_m2, notes)
            require_few_vines(ground.area / vine_m2 * 0.9)  # Headlands take some.
            blocks = [plant(ground, row_spacing_m, heading_deg, headland_width_m)]
        trellises = [piece.points for block in blocks for row in block.rows for piece in row.pieces]
        terrain = FreeSpace([*trellises, *field.other_trellises], field.boundary, field.obstacles)
        blocks = [with_breaks(block, terrain) for block in blocks]
        site = lay_out(blocks, terrain, field.datum, vine_spacing_m, headland_width_m, depot_xy)
    except InputError as error:
        raise InputError(f"{field.layer.source}: {error}") from None
    if split := int((~site.graph.passable).sum()):
        notes.append(
            f"{counted(split, 'row')} cannot be driven from end to end: a pond, a notch or a "
            "narrow place is in the way. Robots work them from the ends and back out."
        )
    if site.unreachable_vines:
        notes.append(
            f"{counted(site.unreachable_vines, 'vine')} unreachable from the depot, and left "
            "out of the reward."
        )
    return site


def _surveyed_blocks(field: Field, notes: list[str]) -> tuple[list[Block], Field]:
    """The blocks in order, and the field with the obstacles that their gaps suggest."""
    blocks = find_blocks(field.trellises)
    _require_no_stray_line(blocks, field)
    require(len(blocks) <= MAX_BLOCKS, f"over {MAX_BLOCKS} blocks. Choose some with --select.")
    blocks, link_m = chain_blocks(blocks)
    require(
        link_m <= _BLOCKS_WITHIN_M,
        f"its blocks lie {link_m:,.0f} m apart. Map one at a time, with --select.",
    )
    if field.boundary is not None:
        return blocks, field
    gaps = [judge_gaps(block) for block in blocks]
    clearings = [clearing for found in gaps for clearing in found.clearings]
    if clearings:
        notes.append(
            f"neighbouring rows have gaps at {counted(len(clearings), 'place')}, where a pond or "
            "a shed may be, so robots keep out. If the ground is clear, add --boundary."
        )
    if len(blocks) > 1 or any(found.tracks for found in gaps):
        notes.append(
            "the rows stand in several blocks, and robots will drive on the ground between them. "
            "If it is not clear, add --boundary, or map one block with --select."
        )
    return blocks, field._replace(obstacles=[*field.obstacles, *clearings])


def _require_no_stray_line(blocks: list[Block], field: Field) -> None:
    """A line that crosses the rows, or has no neighbour of its own, may be a drain or a fence."""
    if len(blocks) == 1:
        return
    by_size = sorted(blocks, key=lambda block: len(block.rows))
    lines = [[piece.shape for row in block.rows for piece in row.pieces] for block in by_size]
    flat, owner = np.concatenate(lines), np.repeat(np.arange(len(lines)), list(map(len, lines)))
    one, other = shapely.STRtree(flat).query(flat, "crosses")
    crossing = one[owner[one] < owner[other]]
    if len(crossing):
        stray, fault = flat[crossing[0]], "crosses other lines"
    elif len(by_size[0].rows) == 1:
        stray, fault = flat[0], "runs beside no other line"
    else:
        return
    middle = stray.interpolate(0.37, normalized=True)
    drawn = [(middle.distance(x.shape), x.number) for x in field.layer.features if parts(x, LINE)]
    _, number = min(drawn, default=(0, 0))
    raise InputError(
        f"feature {number} {fault}, so it may not be a row. Name the rows with "
        f"--select KEY=VALUE, or leave it out with --select 'feature!={number}'."
    )


def _one_piece(
    field: Field, depot_xy: FloatArray | None, vine_m2: float, notes: list[str]
) -> shapely.Polygon:
    """No robot can get from one piece of the ground to another without leaving the boundary."""
    ground = shapely.difference(field.boundary, shapely.union_all(field.obstacles))
    pieces = sorted(shapely.get_parts(ground), key=lambda piece: -piece.area)
    require(not ground.is_empty, "its ponds and buildings cover the whole field. Use --select.")
    piece = pieces[0]
    if depot_xy is not None:
        piece = min(pieces, key=shapely.points(depot_xy).distance)
    if vines := round((ground.area - piece.area) / vine_m2):
        notes.append(
            f"the boundary is in {len(pieces)} separate pieces. About {counted(vines, 'vine')} in "
            "the others are unreachable, and left out. Choose a piece with --select or --depot."
        )
    return piece
