"""The features of one geometry file, and those of them that outline the field."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.datum import Datum
from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.io.text_table import read_bytes
from vineyard_planner.survey.geometry.clearances import AISLE_M
from vineyard_planner.survey.limits import MAX_PIECES
from vineyard_planner.survey.options import GeometryOptions
from vineyard_planner.survey.readers.containers import file_kind
from vineyard_planner.survey.readers.crs import coarse_shift, to_lon_lat
from vineyard_planner.survey.readers.features import Feature, selected
from vineyard_planner.survey.readers.gis import read_features
from vineyard_planner.survey.readers.labels import is_obstacle, is_zone
from vineyard_planner.survey.readers.point_table import read_table

POINT, LINE, AREA = 0, 1, 2
_DIMENSIONS = {shapely.Point: POINT, shapely.LineString: LINE, shapely.Polygon: AREA}
_OPEN_SHARE = 0.1
"""A walk round a field is taken as closed if it ends this close to its start, for its length."""


class OffEarthError(InputError):
    """A file's coordinates are no longitudes and latitudes, perhaps because they are swapped."""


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


def read_layer(path: str | Path, options: GeometryOptions, notes: list[str], swap: bool) -> Layer:
    """Its points, lines and polygons, in longitude and latitude."""
    source, data = str(path), read_bytes(path)
    require(
        options.select or data.count(b'"LineString"') <= MAX_PIECES,
        f"{source}: over the limit of {MAX_PIECES:,} lines. Map a block with --select.",
    )
    if file_kind(data, source) in ("text", "xlsx"):
        found = read_table(path, options, notes)
    else:
        found = read_features(data, path)
    systems: dict[str | None, list[Feature]] = defaultdict(list)
    for at in np.flatnonzero(shapely.get_num_coordinates([x.shape for x in found])).tolist():
        systems[found[at].crs].append(found[at])
    features = []
    for stated, group in systems.items():
        shapes = np.array([feature.shape for feature in group])
        points, owner = shapely.get_coordinates(shapes, return_index=True)
        points = points[:, ::-1] if swap else points
        for bad in owner[~np.isfinite(points).all(axis=1)][:1]:
            place = f"{source}, feature {group[bad].number}"
            raise InputError(f"{place}: a coordinate is no number. Mend it.")
        lon_lat = to_lon_lat(points, stated, options.crs, source)
        # A stray point is left to whoever uses the points: a file of lines may hold any.
        off = np.unique(owner[~(np.abs(lon_lat) <= (360, 90)).all(axis=1)])
        if len(off) > len(group) / 2 or shapely.get_dimensions(shapes[off]).any():
            raise OffEarthError(
                f"{source}, feature {group[off[0]].number}: a coordinate is not on the Earth. "
                "Longitude must come before latitude, and a projection needs --crs."
            )
        warning = coarse_shift(points, stated, options.crs, source, AISLE_M)
        if warning and warning not in notes:
            notes.append(warning)
        shapes = shapely.set_coordinates(shapes, lon_lat)
        for at in np.setdiff1d(np.arange(len(group)), off):
            features.append(group[at]._replace(shape=shapes[at]))
    return Layer(source, sorted(features, key=lambda feature: feature.number))


def parts(feature: Feature, dimension: int) -> list[shapely.Geometry]:
    """Its single points, lines or polygons."""
    single = _DIMENSIONS.get(type(feature.shape))
    if single is not None:
        return [feature.shape] if single == dimension else []
    found, pending = [], [feature.shape]
    while pending:
        shape = pending.pop()
        if hasattr(shape, "geoms"):
            pending.extend(shapely.get_parts(shape)[::-1])
        elif shapely.get_dimensions(shape) == dimension and not shapely.is_empty(shape):
            found.append(shape)
    return found


def field_features(layer: Layer, rules: Sequence[str]) -> list[Feature]:
    """The polygons that make up the field. A line round it will do, or its corners in order."""
    areas = [feature for feature in layer.features if parts(feature, AREA)]
    areas = areas or [
        feature._replace(shape=shapely.Polygon(line.coords))
        for feature in layer.features
        for line in parts(feature, LINE)
        if len(line.coords) > 3
        and math.dist(*line.coords[:: len(line.coords) - 1]) <= _OPEN_SHARE * line.length
    ]
    corners = [point for feature in layer.features for point in parts(feature, POINT)]
    if not areas and len(corners) >= max(3, len(layer.features)):
        ring = shapely.Polygon(shapely.get_coordinates(corners))
        areas = [layer.features[0]._replace(shape=ring, properties={})]
    require(
        areas,
        f"{layer.source}: it holds no polygon. Give the field's outline, or lines with --rows.",
    )
    if rules:
        chosen = numbers_of(layer.select(rules, "--select"))
        require(
            chosen & numbers_of(areas), f"{layer.source}: --select matches no polygon. Change it."
        )
        return [area for area in areas if area.number in chosen]
    areas = [area for area in areas if not is_obstacle(area)] or areas
    blocks = shapely.union_all(
        [shapely.envelope(area.shape) for area in areas if not is_zone(area)]
    )
    return [x for x in areas if not (is_zone(x) and blocks.contains(shapely.centroid(x.shape)))]


def obstacle_features(layer: Layer) -> list[Feature]:
    return [x for x in layer.features if parts(x, AREA) and is_obstacle(x)]


def numbers_of(features: Iterable[Feature]) -> set[int]:
    return {feature.number for feature in features}
