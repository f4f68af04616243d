"""Straight rows that fill a boundary and leave room for the headlands inside it."""

import math

import numpy as np
import shapely

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.errors import require
from vineyard_planner.model.site.layout import END_CLEARANCE_M
from vineyard_planner.survey.geometry.clearances import TURNING_M
from vineyard_planner.survey.geometry.lines import Line, right_of, rings, segments, unit
from vineyard_planner.survey.geometry.rows import Block, Row, points_forward
from vineyard_planner.survey.limits import MAX_ROWS

_MARGIN_M = TURNING_M + 0.03
_SHORTEST_M = 1.0
_SIDE_SHARE = 0.2
"""A side any shorter, as a share of the field's length, is a corner between the two headlands."""


def plant(
    ground: shapely.Polygon,
    spacing_m: float,
    ahead: FloatArray,
    headland_width_m: float,
    all_round: bool = False,
) -> Block:
    """Rows that run `ahead`; none if none fits. `all_round` leaves headland along the sides too."""
    # In this frame the rows run along y, and follow each other along x.
    frame = np.stack([right_of(ahead), ahead])
    ground = shapely.transform(ground, lambda xy: xy @ frame.T)
    edges, left, right = _headland_edges(ground, spacing_m)
    if all_round:
        edges = ground.exterior
    room = _room_for_aisles(ground, edges, spacing_m, headland_width_m)

    rows: list[Row] = []
    for number, aisle_x in enumerate(_aisle_positions(left, right, spacing_m)):
        trellis_x = aisle_x - spacing_m / 2
        spans = _spans(room, aisle_x)
        # A trellis ends where the aisles on both of its sides can still lead round it.
        if rows:
            spans = _overlap(spans, _spans(room, aisle_x - spacing_m))
        spans = _overlap(spans, _spans(room if number else ground, trellis_x))
        spans = spans + np.array([END_CLEARANCE_M, -END_CLEARANCE_M])
        pieces = [
            Line(np.array([[trellis_x, start], [trellis_x, end]]) @ frame)
            for start, end in spans
            if end - start >= _SHORTEST_M
        ]
        if pieces:
            rows.append(Row(tuple(pieces), (True,) * (len(pieces) - 1)))
    return Block(tuple(rows), spacing_m)


def long_axis(ground: shapely.Geometry) -> FloatArray:
    """Along the longer side of the smallest rectangle round the ground."""
    corners = shapely.get_coordinates(ground.convex_hull.simplify(0.01))
    sides = unit(np.diff(corners, axis=0))
    lengths, widths = (np.ptp(corners @ axes.T, axis=0) for axes in (sides, right_of(sides)))
    best = np.argmin(lengths * widths)
    ahead = sides[best] if lengths[best] >= widths[best] else right_of(sides[best])
    return ahead if points_forward(ahead) else -ahead


def _headland_edges(
    ground: shapely.Polygon, spacing_m: float
) -> tuple[shapely.Geometry, float, float]:
    """The boundary without its two sides, which the first and last rows run along. Then the
    least and the greatest x that is clear of those sides."""
    left, _, right, _ = ground.bounds
    outline = rings(ground.simplify(0.01))[0]
    x = np.stack([outline[:-1, 0], outline[1:, 0]])
    along = np.abs(np.diff(outline, axis=0)) @ (1.0, -1.0) < 0
    share = np.abs(np.diff(outline[:, 1])) / np.ptp(outline[:, 1])
    on_left, on_right = (
        side & (share[side].sum() >= _SIDE_SHARE)
        for side in along & (np.abs([x - left, x - right]) < spacing_m).all(axis=1)
    )
    edges = segments(outline[:-1], outline[1:])[~(on_left | on_right)]
    return (
        shapely.line_merge(shapely.multilinestrings(edges)),
        x[:, on_left].max(initial=left),
        x[:, on_right].min(initial=right),
    )


def _aisle_positions(left: float, right: float, spacing_m: float) -> FloatArray:
    first, last = left + max(spacing_m / 2 + 0.01, _MARGIN_M), right - _MARGIN_M
    count = math.floor((last - first) / spacing_m) + 1
    require(
        count <= MAX_ROWS,
        f"this makes {count:,} rows, and the limit is {MAX_ROWS:,}. Check --row-spacing.",
    )
    return (first + last) / 2 + spacing_m * (np.arange(count) - (count - 1) / 2)


def _room_for_aisles(
    ground: shapely.Polygon, edges: shapely.Geometry, spacing_m: float, width_m: float
) -> shapely.Geometry:
    """A headland runs along `edges`, and round any pond that stands in its way."""
    # A walked boundary has thousands of small kinks, and a wide buffer of them is slow.
    kink_m = 0.15 if shapely.get_num_coordinates(edges) > 1000 else 0.0
    headland = edges.simplify(kink_m).buffer(width_m + kink_m + 0.02)
    ponds = shapely.get_rings(ground)[1:]
    reach_m = _MARGIN_M + spacing_m + 2 * END_CLEARANCE_M + _SHORTEST_M
    while (in_the_way := shapely.dwithin(headland, ponds, reach_m)).any():
        headland = shapely.union_all([headland, *shapely.buffer(ponds[in_the_way], width_m + 0.02)])
        ponds = ponds[~in_the_way]
    return ground.buffer(-_MARGIN_M).difference(headland)


def _spans(area: shapely.Geometry, x: float) -> FloatArray:
    """The stretches of y in which the line at `x` lies in `area`, in order."""
    if area.is_empty:
        return np.empty((0, 2))
    _, bottom, _, top = area.bounds
    parts = shapely.get_parts(area.intersection(shapely.LineString([(x, bottom), (x, top)])))
    spans = shapely.bounds(parts[shapely.length(parts) > 0])[:, [1, 3]]
    return spans[np.argsort(spans[:, 0])]


def _overlap(a: FloatArray, b: FloatArray) -> FloatArray:
    starts, ends = np.maximum.outer(a[:, 0], b[:, 0]), np.minimum.outer(a[:, 1], b[:, 1])
    return np.stack([starts, ends], axis=-1)[ends > starts]
