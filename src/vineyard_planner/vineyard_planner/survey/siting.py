"""From a field to its aisles and headlands, with what the user should know about them."""

import numpy as np
import shapely

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.site.layout import END_CLEARANCE_M
from vineyard_planner.survey.coverage import sampled_areas
from vineyard_planner.survey.field import Field
from vineyard_planner.survey.geometry.aisles import Landmarks
from vineyard_planner.survey.geometry.blocks import find_blocks
from vineyard_planner.survey.geometry.chain import chain_blocks
from vineyard_planner.survey.geometry.clearances import TURNING_M
from vineyard_planner.survey.geometry.gaps import judge_gaps, with_breaks
from vineyard_planner.survey.geometry.lines import compass_deg, hull
from vineyard_planner.survey.geometry.planting import plant
from vineyard_planner.survey.geometry.rows import Block
from vineyard_planner.survey.geometry.site import BlockHeading, Site, lay_out
from vineyard_planner.survey.geometry.terrain import FreeSpace
from vineyard_planner.survey.limits import BLOCKS_WITHIN_M, MAX_BLOCKS, require_few_vines
from vineyard_planner.survey.parcels import GIVEN, Planting, plantings
from vineyard_planner.survey.readers.features import property_of
from vineyard_planner.survey.readers.labels import BLOCK_KEY
from vineyard_planner.survey.readers.layers import LINE, parts
from vineyard_planner.survey.wording import counted, listed, printable


def make_site(
    field: Field,
    notes: list[str],
    vine_spacing_m: float,
    headland_width_m: float,
    row_spacing_m: float | None = None,
    heading_deg: float | None = None,
    depot_xy: FloatArray | None = None,
    sample_xy: FloatArray | None = None,
) -> Site:
    """With `sample_xy`, only those blocks of a farm are mapped that the samples are of."""

    def site_of(blocks: list[Block], field: Field) -> Site:
        trellises = [*_trellises(blocks), *field.other_trellises]
        terrain = FreeSpace(trellises, field.boundary, field.obstacles)
        blocks = [with_breaks(block, terrain) for block in blocks]
        marks = Landmarks(
            field.vine_xy, field.wires, field.trellises, field.row_names, field.other_trellises
        )
        return lay_out(
            blocks, terrain, field.datum, vine_spacing_m, headland_width_m, depot_xy, marks
        )

    try:
        if row_spacing_m is None:
            site = site_of(*_surveyed_blocks(field, sample_xy, notes))
        else:
            vine_m2 = row_spacing_m * vine_spacing_m
            found, boundary = plantings(field, heading_deg, sample_xy, depot_xy, vine_m2, notes)
            require_few_vines(sum(x.shape.area for x in found) / vine_m2 * 0.9)  # Less headlands.
            field = field._replace(boundary=boundary)
            site = site_of(_planted(found, row_spacing_m, headland_width_m, False), field)
            if len(found) > 1 and site.unreachable_vines > 0.02 * site.is_vine.sum():
                # The way from one block may meet the side of the next, where no headland is.
                other = site_of(_planted(found, row_spacing_m, headland_width_m, True), field)
                site = max(site, other, key=lambda site: site.is_vine.sum())
            site = site._replace(blocks=_headings(found, notes))
    except InputError as error:
        raise InputError(f"{field.layer.source}: {error}") from None
    if split := int((~site.graph.passable).sum()):
        notes.append(
            f"{counted(split, 'row')} cannot be driven from end to end: a pond, a notch or a "
            "narrow place is in the way. Robots work them from the ends and back out."
        )
    if (split or site.unreachable_vines) and field.other_trellises:
        notes.append(
            "the lines that are not mapped count as trellises, and may be what is in the way. "
            "Drop those that are none with --ignore KEY=VALUE."
        )
    if site.unreachable_vines:
        notes.append(
            f"{counted(site.unreachable_vines, 'vine')} unreachable from the depot, and left "
            "out of the reward. `vineyard report` shows which."
        )
    return site


def _trellises(blocks: list[Block]) -> list[FloatArray]:
    return [piece.points for block in blocks for row in block.rows for piece in row.pieces]


def _planted(
    found: list[Planting], spacing_m: float, headland_width_m: float, all_round: bool
) -> list[Block]:
    blocks = [plant(x.shape, spacing_m, x.ahead, headland_width_m, all_round) for x in found]
    blocks = [block for block in blocks if block.rows]
    require(
        blocks,
        f"no row fits inside the boundary with {headland_width_m:g} m of headland at each end. "
        "Check --row-spacing and --heading, or lower --headland-width.",
    )
    return chain_blocks(blocks)[0] if len(blocks) > 1 else blocks


def _headings(found: list[Planting], notes: list[str]) -> tuple[BlockHeading, ...]:
    headings = [BlockHeading(x.name, compass_deg(x.ahead), x.heading_from) for x in found]
    for name, heading_deg, origin in dict.fromkeys(headings):
        if origin != GIVEN:
            notes.append(
                f"the heading of the rows in {printable(name)} is guessed as {heading_deg:g}° from "
                f"true north, from {origin}. If they run otherwise, give --heading."
            )
    return tuple(dict.fromkeys(headings))


def _surveyed_blocks(
    field: Field, sample_xy: FloatArray | None, notes: list[str]
) -> tuple[list[Block], Field]:
    """The blocks in order, and the field with the obstacles that their gaps suggest."""
    blocks = find_blocks(field.trellises)
    _require_no_stray_line(blocks, field)
    if sample_xy is not None and len(blocks) > 1 and not field.is_chosen:
        blocks, field = _sampled_blocks(blocks, field, sample_xy, notes)
    require(len(blocks) <= MAX_BLOCKS, f"over {MAX_BLOCKS} blocks. Choose some with --select.")
    blocks, link_m = chain_blocks(blocks)
    require(
        link_m <= BLOCKS_WITHIN_M,
        f"its blocks lie {link_m:,.0f} m apart. Map one at a time, with --select.",
    )
    if field.boundary is not None:
        _require_headlands(blocks, field.boundary)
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


def _sampled_blocks(
    blocks: list[Block], field: Field, sample_xy: FloatArray, notes: list[str]
) -> tuple[list[Block], Field]:
    """The rows of the other blocks stay on the map, for robots to keep clear of."""
    areas = [hull(np.concatenate(_trellises([x]))).buffer(x.spacing_m / 2) for x in blocks]
    held = sampled_areas(areas, sample_xy)
    kept, others = ([x for x, y in zip(blocks, held, strict=True) if y == z] for z in (1, 0))
    if others:
        notes.append(
            f"{field.layer.source}: mapped {_described(kept, field)}, where the samples are, and "
            f"left out {_described(others, field)}. Choose other blocks with --select."
        )
    return kept, field._replace(other_trellises=[*field.other_trellises, *_trellises(others)])


def _described(blocks: list[Block], field: Field) -> str:
    """As in "12 rows (Syrah)"."""
    named = [x for x in field.layer.features if property_of(x, BLOCK_KEY)]
    middles = [line.mean(axis=0) for line in _trellises(blocks)]
    found = shapely.STRtree([x.shape for x in named]).query(shapely.points(middles), "dwithin", 0.5)
    names = list(dict.fromkeys(property_of(named[at], BLOCK_KEY) for at in found[1]))
    rows = counted(sum(len(block.rows) for block in blocks), "row")
    return f"{rows} ({listed(names)})" if names else rows


def _require_headlands(blocks: list[Block], boundary: shapely.Geometry) -> None:
    """Most farm files outline the planted area, and not the ground round it."""
    tips = np.array([row.line.points[[0, -1]] for block in blocks for row in block.rows])
    room_m = END_CLEARANCE_M + TURNING_M
    tight = shapely.dwithin(boundary.boundary, shapely.points(tips), room_m)
    require(
        (tight | ~shapely.contains_xy(boundary, *tips.T).T).all(axis=1).mean() <= 0.5,
        f"the boundary ends at the row ends, and a robot needs {room_m:.1f} m beyond them to turn. "
        "If it outlines only the planted area, leave --boundary out. Otherwise draw it round the "
        "headlands too.",
    )
