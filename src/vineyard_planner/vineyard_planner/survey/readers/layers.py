"""The features of the geometry files, in metres, and what each of them is."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.datum import Datum
from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.io.text_table import read_bytes
from vineyard_planner.survey.options import GeometryOptions
from vineyard_planner.survey.readers.crs import to_lon_lat
from vineyard_planner.survey.readers.features import Feature, selected
from vineyard_planner.survey.readers.gis import read_features
from vineyard_planner.survey.readers.labels import is_obstacle, likely_rows
from vineyard_planner.survey.wording import counted, places

LINE, AREA = 1, 2


class Layer(NamedTuple):
    """The features of one file."""

    source: str
    features: list[Feature]

    def in_metres(self, datum: Datum) -> "Layer":
        def project(lon_lat: FloatArray) -> FloatArray:
            return datum.to_xy(lon_lat[:, 1], lon_lat[:, 0])

        shapes = shapely.transform([feature.shape for feature in self.features], project)
        moved = [x._replace(shape=shape) for x, shape in zip(self.features, shapes, strict=True)]
        return Layer(self.source, moved)

    def select(self, rules: Sequence[str], flag: str) -> list[Feature]:
        try:
            return selected(self.features, rules, flag)
        except InputError as error:
            raise InputError(f"{self.source}: {error}") from None


def read_layer(path: str | Path, crs: str | None) -> Layer:
    """Its lines and polygons, in longitude and latitude."""
    source = str(path)
    features = []
    for feature in read_features(read_bytes(path), path):
        if feature.shape is not None and (parts(feature, LINE) or parts(feature, AREA)):
            place = f"{source}, feature {feature.number}"
            points = shapely.get_coordinates(feature.shape)
            require(np.isfinite(points).all(), f"{place}: a coordinate is no number. Mend it.")
            lon_lat = to_lon_lat(points, feature.crs, crs, source)
            require(
                (np.abs(lon_lat) <= (360, 90)).all(),
                f"{place}: a coordinate is not on the Earth. Longitude comes before latitude in "
                "this file: export it again, or name its projection with --crs.",
            )
            features.append(feature._replace(shape=shapely.set_coordinates(feature.shape, lon_lat)))
    return Layer(source, features)


def parts(feature: Feature, dimension: int) -> list[shapely.Geometry]:
    found, pending = [], [feature.shape]
    while pending:
        shape = pending.pop()
        if hasattr(shape, "geoms"):
            pending.extend(shapely.get_parts(shape)[::-1])
        elif shapely.get_dimensions(shape) == dimension and not shapely.is_empty(shape):
            found.append(shape)
    return found


def row_features(
    layer: Layer, options: GeometryOptions, notes: list[str]
) -> tuple[list[Feature], list[Feature]]:
    """The lines to map, and the other trellises, which robots must still keep clear of."""
    lines = [feature for feature in layer.features if parts(feature, LINE)]
    require(
        lines,
        f"{layer.source}: it holds no lines. Give a line for each row, or a polygon with "
        "--boundary and --row-spacing.",
    )
    rows = likely_rows(lines) or lines
    if options.select:
        chosen = _numbers(layer.select(options.select, "--select"))
        require(chosen & _numbers(lines), f"{layer.source}: --select matches no line. Change it.")
        others = [line for line in rows if line.number not in chosen]
        return [line for line in lines if line.number in chosen], others
    if left := sorted(_numbers(lines) - _numbers(rows)):
        notes.append(
            f"{layer.source}: left out {counted(len(left), 'line')} not named as rows "
            f"({places('feature', left)}). Map them with --select, or keep robots off them "
            "with --avoid."
        )
    return rows, []


def field_features(layer: Layer, rules: Sequence[str]) -> list[Feature]:
    """The polygons that make up the field. A closed line will do for one."""
    areas = [feature for feature in layer.features if parts(feature, AREA)]
    areas = areas or [
        feature._replace(shape=shapely.Polygon(line.coords))
        for feature in layer.features
        for line in parts(feature, LINE)
        if line.is_closed and len(line.coords) > 3
    ]
    require(
        areas,
        f"{layer.source}: it holds no polygon. Give the field's outline, or lines with --rows.",
    )
    if rules:
        chosen = _numbers(layer.select(rules, "--select"))
        require(
            chosen & _numbers(areas), f"{layer.source}: --select matches no polygon. Change it."
        )
        return [area for area in areas if area.number in chosen]
    return [area for area in areas if not is_obstacle(area)] or areas


def obstacle_features(layer: Layer) -> list[Feature]:
    return [x for x in layer.features if parts(x, AREA) and is_obstacle(x)]


def _numbers(features: Iterable[Feature]) -> set[int]:
    return {feature.number for feature in features}
