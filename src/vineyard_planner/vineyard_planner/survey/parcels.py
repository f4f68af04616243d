"""The blocks of a farm's boundary file: which to map, the heading of each, and the way between."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.errors import require
from vineyard_planner.model.io.text_table import parse_number
from vineyard_planner.survey.coverage import sampled_areas
from vineyard_planner.survey.field import Field
from vineyard_planner.survey.geometry.lines import connected, cross, from_compass, unit
from vineyard_planner.survey.geometry.outlines import SEAM_M, merged
from vineyard_planner.survey.geometry.planting import long_axis
from vineyard_planner.survey.geometry.rows import points_forward
from vineyard_planner.survey.limits import BLOCKS_WITHIN_M, MAX_BLOCKS
from vineyard_planner.survey.readers.features import Feature, property_of
from vineyard_planner.survey.readers.labels import BLOCK_KEY, likely_rows
from vineyard_planner.survey.readers.layers import LINE, parts
from vineyard_planner.survey.row_lines import DrawnLines
from vineyard_planner.survey.wording import counted, listed

GIVEN, STATED, DRAWN, GUESSED = "--heading", "its properties", "its row lines", "its long axis"
_NAME_KEYS = ("name", BLOCK_KEY, r"\w+[\s_-]?name", "label|title", "variety|cultivar")
_HEADING_KEY = (
    r"(rows?[\s_-]?)?(heading|bearing|azimuth)([\s_-]?deg(rees)?)?|"
    r"rows?[\s_-]?(direction|orientation)"
)
_COMPASS = {"ns": 0, "sn": 0, "ew": 90, "we": 90, "nesw": 45, "swne": 45, "nwse": 135, "senw": 135}
_FARM = re.compile(r"farm|estate|property|ranch|winery|domaine|weingut|finca", re.IGNORECASE)
_SAME_HEADING = np.sin(np.radians(10))
_WAY_M = 9.0


class Planting(NamedTuple):
    """Ground that holds rows of one heading."""

    name: str
    shape: shapely.Geometry
    ahead: FloatArray
    heading_from: str


def plantings(
    field: Field,
    heading_deg: float | None,
    sample_xy: FloatArray | None,
    depot_xy: FloatArray | None,
    vine_m2: float,
    notes: list[str],
) -> tuple[list[Planting], shapely.Geometry]:
    """Where to lay rows out, and the boundary of all the ground that robots may use."""
    features = field.parcels or [Feature(1, field.boundary, {}, None)]
    taken = shapely.union_all(field.obstacles)
    lines = _row_lines(field, notes)
    blocks = [
        _planting(_name(x, len(features) > 1), x._replace(shape=shape), taken, heading_deg, lines)
        for x in features
        for shape in _polygons(x.shape)
    ]
    is_sampled = sample_xy is not None and not field.is_chosen
    blocks, outlines = _without_nesting(blocks, sample_xy if is_sampled else None)
    # Polygons without a name of their own may be the parts of one field.
    named = set(map(_own_name, features))
    blocks = [x for x in blocks if x.name in named] + _joined(
        [x for x in blocks if x.name not in named]
    )
    others = []
    if sample_xy is not None and is_sampled and len(blocks) > 1:
        held = sampled_areas([block.shape for block in blocks], sample_xy)
        blocks, others = ([x for x, y in zip(blocks, held, strict=True) if y == z] for z in (1, 0))
    require(len(blocks) <= MAX_BLOCKS, f"over {MAX_BLOCKS} blocks. Choose some with --select.")
    if others:
        notes.append(
            f"{field.layer.source}: mapped {_names(blocks)}, where the samples are, and left out "
            f"{_names(others)}. Choose other blocks with --select."
        )
    blocks = _joined(blocks)
    planted = merged([block.shape for block in blocks])
    between = [*outlines]
    if sample_xy is not None and not outlines:
        between = _ways_between(_polygons(planted))
    between = shapely.union_all(between).difference(shapely.union_all([x.shape for x in others]))
    boundary = planted if between.is_empty else planted.union(between.buffer(0.01, quad_segs=1))
    blocks = _within_reach(blocks, boundary.difference(taken), depot_xy, vine_m2, notes)
    if len(blocks) > 1 and not outlines and not between.is_empty:
        notes.append(
            f"robots will drive on the ground between {_names(blocks)}, which is outside their "
            "outlines. If it is not clear, map one block with --select."
        )
    return blocks, boundary


def _polygons(shape: shapely.Geometry) -> np.ndarray:
    """Mending an outline that crosses itself leaves stray lines, which hold no ground."""
    parts = shapely.get_parts(shapely.get_parts(shape))
    return parts[shapely.area(parts) > 0]


def _own_name(feature: Feature) -> str:
    return next(filter(None, (property_of(feature, key) for key in _NAME_KEYS)), "")


def _name(feature: Feature, one_of_many: bool) -> str:
    return _own_name(feature) or (f"feature {feature.number}" if one_of_many else "the field")


def _names(blocks: Sequence[Planting]) -> str:
    return listed(list(dict.fromkeys(block.name for block in blocks)))


def _row_lines(field: Field, notes: list[str]) -> DrawnLines:
    """The lines of the boundary's file that may be its real rows."""
    lines = DrawnLines.of(likely_rows([x for x in field.layer.features if parts(x, LINE)]))
    if lines.points:
        chords_m = np.array([np.hypot(*(points[-1] - points[0])) for points in lines.points])
        inside = shapely.intersects(field.boundary, shapely.centroid(lines.shapes))
        lines = lines.where(inside & (chords_m > 0.5 * shapely.length(lines.shapes)))
    if len(lines.points) > 1:
        notes.append(
            f"{field.layer.source}: it also holds {counted(len(lines.points), 'line')} that may be "
            "the real rows. Their places are ignored, and rows are laid out afresh. To map those "
            "lines, give the file with --rows."
        )
    return lines


def _planting(
    name: str,
    parcel: Feature,
    taken: shapely.Geometry,
    heading_deg: float | None,
    lines: DrawnLines,
) -> Planting:
    shape: shapely.Geometry = parcel.shape
    if heading_deg is not None:
        return Planting(name, shape, from_compass(heading_deg), GIVEN)
    inside = [x for x in lines.points if shapely.contains_xy(shape, *x.mean(axis=0))]
    if len(inside) > 1:
        chords = np.array([points[-1] - points[0] for points in inside])
        agree = np.abs(cross(unit(chords)[:200, None], unit(chords))) < _SAME_HEADING
        chords = chords[agree[(agree @ np.hypot(*chords.T)).argmax()]]
        if len(chords) > 1:
            ahead = unit(np.sign(chords @ chords[0]) @ chords)
            return Planting(name, shape, ahead if points_forward(ahead) else -ahead, DRAWN)
    text = property_of(parcel, _HEADING_KEY).lower()
    letters = re.sub(r"orth|outh|ast|est|to|[^a-z]", "", text)
    stated = _COMPASS.get(letters, parse_number(text.removesuffix("°")))
    if stated is not None and abs(stated) <= 360:
        return Planting(name, shape, from_compass(stated), STATED)
    pieces = shapely.get_parts(shape.difference(taken))
    largest = max(pieces, key=shapely.area, default=shape)
    return Planting(name, shape, long_axis(shape if largest.is_empty else largest), GUESSED)


def _without_nesting(
    blocks: list[Planting], sample_xy: FloatArray | None
) -> tuple[list[Planting], list[shapely.Geometry]]:
    """A polygon round others is the farm's outline if they hold its samples. If not, it is the
    block, and they are zones of it. Gives the blocks, and the outlines."""
    shapes = np.array([block.shape for block in blocks])
    outer, inner = shapely.STRtree(shapes).query(shapes, "intersects")
    outer, inner = (
        x[shapely.area(shapes[outer]) > shapely.area(shapes[inner])] for x in (outer, inner)
    )
    shared = shapely.area(shapely.intersection(shapes[outer], shapes[inner]))
    outer, inner = (x[shared > 0.9 * shapely.area(shapes[inner])] for x in (outer, inner))
    dropped, outlines = set(), []
    for at in sorted(set(outer.tolist()), key=lambda at: -shapes[at].area):
        within = inner[outer == at].tolist()
        held = [0, 0]
        if sample_xy is not None:
            areas = (shapely.union_all(shapes[within]), shapes[at])
            held = [shapely.contains_xy(area, *sample_xy.T).sum() for area in areas]
        is_tiled = shapely.area(shapes[within]).sum() > 0.9 * shapes[at].area
        may_be_farm = not is_tiled or _FARM.search(blocks[at].name)
        if at not in dropped and may_be_farm and held[0] > 0.9 * held[1]:
            dropped.add(at)
            outlines.append(shapes[at])
        else:
            dropped.update(within)
    return [block for at, block in enumerate(blocks) if at not in dropped], outlines


def _joined(blocks: list[Planting]) -> list[Planting]:
    """Blocks that share an edge and a heading are one planting, whose rows run through."""
    if len(blocks) < 2:
        return blocks
    shapes, ways = np.array([x.shape for x in blocks]), np.array([x.ahead for x in blocks])
    pairs = shapely.STRtree(shapes).query(shapes, "dwithin", SEAM_M)
    pairs = pairs[:, np.abs(cross(*ways[pairs])) < _SAME_HEADING]
    joined: list[Planting] = []
    for group in connected(len(blocks), pairs):
        members = [blocks[at] for at in group]
        shape = merged([block.shape for block in members])
        if joined:  # Outlines drawn by hand overlap a little.
            shape = shape.difference(shapely.union_all([block.shape for block in joined]))
        leader = max(members, key=lambda x: (x.heading_from != GUESSED, x.shape.area))
        joined.append(leader._replace(name=_names(members), shape=shape))
    return joined


def _ways_between(shapes: np.ndarray) -> list[shapely.Geometry]:
    """The strips between neighbouring blocks, along a minimum spanning tree."""
    ways = []
    apart_m = shapely.distance(shapes[:, None], shapes) if len(shapes) > 1 else np.zeros((1, 1))
    reached = np.arange(len(shapes)) == 0
    while not reached.all():
        open_m = np.where(reached[:, None] & ~reached, apart_m, np.inf)
        one, other = divmod(int(open_m.argmin()), len(shapes))
        reached[other] = True
        if (gap_m := apart_m[one, other]) <= BLOCKS_WITHIN_M:
            facing = [
                shapes[a].boundary.intersection(shapes[b].buffer(np.hypot(gap_m + 1, _WAY_M)))
                for a, b in ((one, other), (other, one))
            ]
            holes = [shapely.Polygon(ring) for x in shapes for ring in x.interiors]
            ways.append(shapely.union_all(facing).convex_hull.difference(shapely.union_all(holes)))
    return ways


def _within_reach(
    blocks: list[Planting],
    ground: shapely.Geometry,
    depot_xy: FloatArray | None,
    vine_m2: float,
    notes: list[str],
) -> list[Planting]:
    """No robot can get from one piece of the ground to another without leaving the boundary."""
    require(not ground.is_empty, "its ponds and buildings cover the whole field. Use --select.")
    pieces = sorted(shapely.get_parts(ground), key=lambda piece: -piece.area)
    piece = pieces[0] if depot_xy is None else min(pieces, key=shapely.points(depot_xy).distance)
    if len(blocks) == 1 and piece.area <= blocks[0].shape.area + 1e-6 and len(pieces) == 1:
        return [blocks[0]._replace(shape=piece)]
    kept = [
        block._replace(shape=part)
        for block in blocks
        for part in shapely.get_parts(block.shape.intersection(piece))
        if part.area > vine_m2
    ]
    if vines := round((ground.area - piece.area) / vine_m2):
        notes.append(
            f"the boundary is in {len(pieces)} separate pieces, and {_names(kept)} is mapped. "
            f"About {counted(vines, 'vine')} in the others are unreachable, and left out. Choose "
            "a piece with --select or --depot."
        )
    return kept
