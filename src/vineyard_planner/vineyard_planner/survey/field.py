"""The field as the geometry files give it: trellises, boundary and obstacles, in metres."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.datum import Datum
from vineyard_planner.model.errors import require
from vineyard_planner.survey.limits import MAX_PIECES, MAX_SPAN_M
from vineyard_planner.survey.options import GeometryOptions
from vineyard_planner.survey.readers.features import Feature
from vineyard_planner.survey.readers.labels import is_block
from vineyard_planner.survey.readers.layers import (
    AREA,
    LINE,
    Layer,
    field_features,
    obstacle_features,
    parts,
    read_layer,
    row_features,
)
from vineyard_planner.survey.wording import counted, places

_FENCE_M = 0.1
_SEAM_M = 1.5
"""Half the widest strip between two polygons that is taken for their common edge."""


class Field(NamedTuple):
    datum: Datum
    trellises: Sequence[FloatArray] = ()
    """The rows to map. Without any, rows are laid out inside the boundary."""
    boundary: shapely.Geometry | None = None
    obstacles: Sequence[shapely.Geometry] = ()
    other_trellises: Sequence[FloatArray] = ()
    layer: Layer = Layer("the field", [])
    """All features of the file of rows, or else of the boundary."""


def read_field(
    rows: str | Path | None, boundary: str | Path | None, options: GeometryOptions, notes: list[str]
) -> Field:
    layers = [read_layer(path, options.crs) for path in (rows, boundary) if path is not None]
    lines, other_lines = row_features(layers[0], options, notes) if rows else ([], [])
    areas = field_features(layers[-1], () if rows else options.select) if boundary else []
    datum = _datum(Layer(layers[0].source, lines or areas))

    def in_metres(layer: Layer, features: list[Feature]) -> Layer:
        return Layer(layer.source, features).in_metres(datum)

    obstacles = []
    for layer in layers:
        # Rules are for the boundary's file, where there are two.
        rules = options.avoid if layer is layers[-1] else ()
        avoided = layer.select(rules, "--avoid") if rules else []
        numbers = {feature.number for feature in avoided}
        if layer is layers[-1]:
            areas = [area for area in areas if area.number not in numbers]
            numbers |= {area.number for area in areas}
        if named := [x for x in obstacle_features(layer) if x.number not in numbers]:
            notes.append(
                f"{layer.source}: robots keep out of {places('feature', [x.number for x in named])}"
                ", named as water, a building or an obstacle."
            )
        obstacles += _obstacles(in_metres(layer, avoided + named))
    return Field(
        datum,
        _trellises(in_metres(layers[0], lines)),
        _outline(in_metres(layers[-1], areas), bool(options.select)) if boundary else None,
        obstacles,
        _lines(in_metres(layers[0], other_lines))[0],
        layers[0].in_metres(datum),
    )


def _datum(layer: Layer) -> Datum:
    """At the middle of the field, which may lie across the antimeridian."""
    points = shapely.get_coordinates([feature.shape for feature in layer.features])
    points[:, 0] = points[0, 0] + (points[:, 0] - points[0, 0] + 180) % 360 - 180
    longitude, latitude = (points.min(axis=0) + points.max(axis=0)) / 2
    span_m = 111_000 * np.hypot(*np.ptp(points, axis=0) * (np.cos(np.radians(latitude)), 1))
    require(
        span_m <= MAX_SPAN_M,
        f"{layer.source}: it spans {span_m / 1000:,.0f} km, and the limit is "
        f"{MAX_SPAN_M / 1000:g}. Choose one field with --select, or remove the stray point.",
    )
    return Datum(round(latitude, 6), round((longitude + 180) % 360 - 180, 6))


def _lines(layer: Layer) -> tuple[list[FloatArray], list[int]]:
    found = [(line, x.number) for x in layer.features for line in parts(x, LINE)]
    return [shapely.get_coordinates(line) for line, _ in found], [number for _, number in found]


def _trellises(layer: Layer) -> list[FloatArray]:
    lines, numbers = _lines(layer)
    require(
        len(lines) <= MAX_PIECES,
        f"{layer.source}: over the limit of {MAX_PIECES:,} lines. Map a block with --select.",
    )
    for line, number in zip(lines, numbers, strict=True):
        require(
            np.hypot(*(line[-1] - line[0])) >= 0.5 * shapely.linestrings(line).length,
            f"{layer.source}, feature {number}: this line turns back on itself, as no row does. "
            f"Leave it out with --select 'feature!={number}', or give an outline with --boundary.",
        )
    return lines


def _polygons(layer: Layer) -> list[shapely.Polygon]:
    polygons = []
    for feature in layer.features:
        for drawn in parts(feature, AREA):
            mended = drawn if drawn.is_valid else shapely.make_valid(drawn)
            # Spikes and loops of a slipping mouse enclose next to nothing.
            require(
                drawn.area > 0 and abs(mended.area - drawn.area) <= 0.01 * drawn.area,
                f"{layer.source}, feature {feature.number}: the polygon crosses itself or "
                "encloses nothing. Draw its corners in order round the edge.",
            )
            polygons += parts(feature._replace(shape=mended), AREA)
    return polygons


def _obstacles(layer: Layer) -> list[shapely.Polygon]:
    fences = [line.buffer(_FENCE_M, quad_segs=2) for x in layer.features for line in parts(x, LINE)]
    return _polygons(layer) + fences


def _outline(layer: Layer, chosen: bool) -> shapely.Geometry:
    require(layer.features, f"{layer.source}: --avoid leaves no polygon for the field. Change it.")
    shapes = [shapely.union_all(_polygons(Layer(layer.source, [x]))) for x in layer.features]
    whole = shapely.union_all(shapes)
    if len(shapely.get_parts(shapes)) == 1:
        return whole
    inner = shapely.STRtree(shapes).query(shapes, "contains_properly")[1]
    unclear = sorted({layer.features[x].number for x in inner if not is_block(layer.features[x])})
    require(
        chosen or not unclear,
        f"{layer.source}: {counted(len(unclear), 'polygon')} inside another "
        f"({places('feature', unclear)}) may be vines or a pond. Keep robots out with "
        f"--avoid feature={unclear[:1] and unclear[0]}, or name the field with --select.",
    )
    holes = [shapely.Polygon(ring) for x in shapely.get_parts(shapes) for ring in x.interiors]
    closed = whole.buffer(_SEAM_M, join_style="mitre").buffer(-_SEAM_M, join_style="mitre")
    return closed.difference(shapely.union_all(holes)).union(whole)
