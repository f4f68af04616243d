"""The field as the geometry files give it: trellises, boundary and obstacles, in metres."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.datum import Datum
from vineyard_planner.model.errors import InputError, require
from vineyard_planner.survey import row_lines
from vineyard_planner.survey.geometry.blocks import count_runs
from vineyard_planner.survey.geometry.outlines import merged, thinned
from vineyard_planner.survey.limits import MAX_PIECES, MAX_POINTS, MAX_ROWS, MAX_SPAN_M
from vineyard_planner.survey.options import GeometryOptions
from vineyard_planner.survey.readers.features import Feature
from vineyard_planner.survey.readers.labels import is_block, likely_rows
from vineyard_planner.survey.readers.layers import (
    AREA,
    LINE,
    POINT,
    Layer,
    OffEarthError,
    field_features,
    numbers_of,
    obstacle_features,
    parts,
    read_layer,
)
from vineyard_planner.survey.readers.point_labels import PointKind, point_kinds
from vineyard_planner.survey.row_lines import DrawnLines
from vineyard_planner.survey.row_points import rows_from_points
from vineyard_planner.survey.wording import counted, places

_FENCE_M = 0.1
_WIRE_M = 0.01
_SAME_FARM_DEG = 0.1


class Field(NamedTuple):
    datum: Datum
    trellises: Sequence[FloatArray] = ()
    """The rows to map. Without any, rows are laid out inside the boundary."""
    boundary: shapely.Geometry | None = None
    obstacles: Sequence[shapely.Geometry] = ()
    other_trellises: Sequence[FloatArray] = ()
    layer: Layer = Layer("the field", [])
    """All features of the file of rows, or else of the boundary."""
    row_names: Sequence[str] = ()
    """[trellis], where the file names any."""
    vine_xy: FloatArray | None = None
    """The vines that were surveyed one by one."""
    wires: Sequence[FloatArray] = ()
    """The anchor wires beyond the end posts. They are among the obstacles too."""
    parcels: Sequence[Feature] = ()
    """The polygons that make up the boundary."""
    is_chosen: bool = False
    """The user named the blocks to map, so the samples do not."""


def read_field(
    rows: str | Path | None,
    boundary: str | Path | None,
    options: GeometryOptions,
    notes: list[str],
    vine_spacing_m: float = 1.8,
    heading_deg: float | None = None,
) -> Field:
    """`vine_spacing_m` and `heading_deg` help to find the rows among points without labels."""
    layers = _read_layers(rows, boundary, options, notes)
    areas = field_features(layers[-1], () if rows else options.select) if boundary else []
    if not rows:
        datum = _datum(Layer(layers[0].source, areas))
        field = Field(datum, layer=layers[0].in_metres(datum))
    elif _is_of_points(layers[0], options.select):
        field = _from_points(layers[0], options, vine_spacing_m, heading_deg, notes)
    else:
        require(heading_deg is None, "--rows already says where the rows are. Leave out --heading.")
        field = _from_lines(layers[0], options, notes)

    obstacles = [shapely.linestrings(x).buffer(_WIRE_M, quad_segs=1) for x in field.wires]
    for layer in layers:
        # Rules are for the boundary's file, where there are two.
        rules = options.avoid if layer is layers[-1] else ()
        avoided = layer.select(rules, "--avoid") if rules else []
        numbers = numbers_of(avoided)
        if layer is layers[-1]:
            areas = [area for area in areas if area.number not in numbers]
            numbers |= numbers_of(areas)
        if named := [x for x in obstacle_features(layer) if x.number not in numbers]:
            notes.append(
                f"{layer.source}: robots keep out of {places('feature', [x.number for x in named])}"
                ", named as water, a building or an obstacle."
            )
        obstacles += _obstacles(Layer(layer.source, avoided + named).in_metres(field.datum))
    field = field._replace(obstacles=obstacles, is_chosen=bool(options.select))
    if not boundary:
        return field
    outline = Layer(layers[-1].source, areas)
    if rows:
        _require_near(outline, field)
    parcels = _parcels(outline.in_metres(field.datum), field.is_chosen)
    return field._replace(boundary=merged([x.shape for x in parcels]), parcels=parcels)


def _read_layers(
    rows: str | Path | None, boundary: str | Path | None, options: GeometryOptions, notes: list[str]
) -> list[Layer]:
    files = {"rows": (rows, options.swap_rows), "boundary": (boundary, options.swap_boundary)}
    layers = []
    for name, (path, swap) in files.items():
        if path is not None:
            swap = swap or (rows == boundary and (options.swap_rows or options.swap_boundary))
            try:
                layers.append(read_layer(path, options, notes, swap))
            except OffEarthError as error:
                cure = f"{'Leave out' if swap else 'If they are swapped, add'} --swap-{name}."
                raise InputError(f"{error} {cure}") from None
    if options.ignore:
        ignored = numbers_of(layers[0].select(options.ignore, "--ignore"))
        kept = [feature for feature in layers[0].features if feature.number not in ignored]
        layers[0] = Layer(layers[0].source, kept)
    return layers


def _is_of_points(layer: Layer, select: Sequence[str]) -> bool:
    """Lines come first, unless they are all named as something else, or not selected."""
    features = layer.select(select, "--select") if select else layer.features
    lines = [feature for feature in features if parts(feature, LINE)]
    points = sum(len(parts(feature, POINT)) for feature in features)
    if lines and (select or not points or likely_rows(lines)):
        return False
    require(
        lines or points > 1,
        f"{layer.source}: {'--select matches' if select else 'it holds'} no lines, and no points "
        "of posts or vines. Give those, or a polygon with --boundary and --row-spacing.",
    )
    return points > max(1, 3 * len(lines))


def _from_lines(layer: Layer, options: GeometryOptions, notes: list[str]) -> Field:
    chosen, unselected = row_lines.named_rows(layer, options.select, notes)
    require(
        shapely.get_num_geometries([line.shape for line in chosen]).sum() <= MAX_PIECES,
        f"{layer.source}: over the limit of {MAX_PIECES:,} lines. Map a block with --select.",
    )
    datum = _datum(Layer(layer.source, chosen))
    _require_few_rows(Layer(layer.source, chosen), datum)
    layer = layer.in_metres(datum)
    rows, others = (
        DrawnLines.of([feature for feature in layer.features if feature.number in numbers])
        for numbers in (numbers_of(chosen), numbers_of(unselected))
    )
    row_lines.require_one_kind(rows, layer.source, bool(options.select), notes)
    _require_no_loop(rows, layer.source)
    standing, wires = row_lines.standing_lines(rows, others, options.select, layer.source, notes)
    points = _points(layer.features)
    vines = [
        x for x, kind in zip(points, point_kinds(points), strict=True) if kind == PointKind.VINE
    ]
    return Field(
        datum,
        rows.points,
        other_trellises=standing,
        layer=Layer(layer.source, [x for x in layer.features if not parts(x, POINT)]),
        row_names=row_lines.row_names(rows, options.row_column),
        vine_xy=shapely.get_coordinates([x.shape for x in vines]) if vines else None,
        wires=wires + row_lines.anchor_wires(layer, rows),
    )


def _from_points(
    layer: Layer,
    options: GeometryOptions,
    vine_spacing_m: float,
    heading_deg: float | None,
    notes: list[str],
) -> Field:
    source = layer.source
    chosen = _points(layer.select(options.select, "--select") if options.select else layer.features)
    require(
        len(chosen) <= MAX_POINTS,
        f"{source}: over the limit of {MAX_POINTS:,} points. Give the end posts, or one block.",
    )
    lon_lat = shapely.get_coordinates([point.shape for point in chosen])
    offsets = (lon_lat - np.sort(lon_lat, axis=0)[len(lon_lat) // 2] + 180) % 360 - 180
    is_near = (np.abs(offsets) < _SAME_FARM_DEG).all(axis=1)  # A base station may be far away.
    datum = _datum(Layer(source, [chosen[at] for at in np.flatnonzero(is_near)] or chosen))
    layer, numbers = layer.in_metres(datum), numbers_of(chosen)
    hints = options.row_column, vine_spacing_m, heading_deg, source
    points = _points(layer.features)
    found = rows_from_points([x for x in points if x.number in numbers], *hints, notes)
    rows, others = DrawnLines.of(found.lines), DrawnLines.of([])
    if unselected := [point for point in points if point.number not in numbers]:
        try:
            others = DrawnLines.of(rows_from_points(unselected, *hints, []).lines)
        except InputError:
            notes.append(
                f"{source}: no rows were found among {counted(len(unselected), 'unselected point')}"
                ", so robots do not keep clear of them."
            )
    shapes = [feature for feature in layer.features if not parts(feature, POINT)]
    return Field(
        datum,
        rows.points,
        other_trellises=row_lines.standing_lines(rows, others, options.select, source, notes)[0],
        layer=Layer(source, shapes + found.lines + found.vines),
        row_names=[feature.properties.get("row", "") for feature in rows.features],
        vine_xy=found.vine_xy if len(found.vine_xy) else None,
        wires=found.wires,
    )


def _points(features: Sequence[Feature]) -> list[Feature]:
    return [x._replace(shape=point) for x in features for point in parts(x, POINT)]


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


def _require_near(outline: Layer, field: Field) -> None:
    lon_lat = shapely.get_coordinates([feature.shape for feature in outline.features])
    offsets = np.stack([lon_lat, lon_lat[:, ::-1]]) - (field.datum.longitude, field.datum.latitude)
    as_written, swapped = (np.abs((offsets + 180) % 360 - 180) < 1).all(axis=2).any(axis=1)
    cure = "Check that they are of one field."
    if swapped:
        cure = "One has latitude and longitude swapped: add --swap-rows or --swap-boundary."
    require(
        as_written or not outline.features,
        f"{outline.source} is far from the rows of {field.layer.source}, which are at latitude "
        f"{field.datum.latitude:.5f}, longitude {field.datum.longitude:.5f}. {cure}",
    )


def _require_few_rows(layer: Layer, datum: Datum) -> None:
    """Before the slow work of putting them in order. Pieces far apart count as rows here."""
    lines = [line for feature in layer.features for line in parts(feature, LINE)]
    if len(lines) > MAX_ROWS:
        lon_lat, owner = shapely.get_coordinates(lines, return_index=True)
        firsts = np.searchsorted(owner, np.arange(len(lines) + 1))
        tips = lon_lat[np.column_stack([firsts[:-1], firsts[1:] - 1])]
        rows = count_runs(datum.to_xy(tips[..., 1], tips[..., 0]))
        require(
            rows <= MAX_ROWS,
            f"{layer.source}: it has about {rows:,} rows, and the limit is {MAX_ROWS:,} rows. Map "
            "a block with --select.",
        )


def _require_no_loop(rows: DrawnLines, source: str) -> None:
    for line, (number, *_) in zip(*rows, strict=True):
        require(
            np.hypot(*(line[-1] - line[0])) >= 0.5 * shapely.linestrings(line).length,
            f"{source}, feature {number}: this line turns back on itself, as no row does. "
            f"Leave it out with --select 'feature!={number}', or give an outline with --boundary.",
        )


def _polygons(feature: Feature, source: str, is_obstacle: bool) -> list[shapely.Polygon]:
    polygons = []
    for walked in parts(feature, AREA):
        drawn, band = thinned(walked)
        mended = drawn if drawn.is_valid else shapely.make_valid(drawn)
        # Spikes and loops of a slipping mouse enclose next to nothing.
        require(
            drawn.area > 0 and abs(mended.area - drawn.area) <= 0.01 * drawn.area,
            f"{source}, feature {feature.number}: the polygon crosses itself or "
            "encloses nothing. Draw its corners in order round the edge.",
        )
        found = parts(feature._replace(shape=mended), AREA)
        if not band.is_empty:
            whole = shapely.union_all(found)
            mended = whole.union(band) if is_obstacle else whole.difference(band)
            found = parts(feature._replace(shape=mended), AREA)
            found = [part for part in found if is_obstacle or part.area > 1e-3 * whole.area]
        polygons += found
    return polygons


def _obstacles(layer: Layer) -> list[shapely.Polygon]:
    """A point, such as a tree or a valve, is kept clear of as a fence is."""
    thin = [shape for x in layer.features for shape in (*parts(x, LINE), *parts(x, POINT))]
    polygons = [shape for x in layer.features for shape in _polygons(x, layer.source, True)]
    return polygons + [shape.buffer(_FENCE_M, quad_segs=2) for shape in thin]


def _parcels(layer: Layer, chosen: bool) -> list[Feature]:
    require(layer.features, f"{layer.source}: --avoid leaves no polygon for the field. Change it.")
    shapes = [shapely.union_all(_polygons(x, layer.source, False)) for x in layer.features]
    inner = shapely.STRtree(shapes).query(shapes, "contains_properly")[1]
    unclear = sorted({layer.features[x].number for x in inner if not is_block(layer.features[x])})
    require(
        chosen or not unclear,
        f"{layer.source}: {counted(len(unclear), 'polygon')} inside another "
        f"({places('feature', unclear)}) may be vines or a pond. Keep robots out with "
        f"--avoid feature={unclear[:1] and unclear[0]}, or name the field with --select.",
    )
    return [x._replace(shape=shape) for x, shape in zip(layer.features, shapes, strict=True)]
