"""Writes fields and surveys, given in metres, as the files that `vineyard map` reads."""

import json

import numpy as np
import pyproj
import shapely

from tests.survey.shapes import north_rows

ORIGIN = (38.5, -122.4)
LINES = north_rows(0, [36, 40, 44, 44, 40, 36])
SAMPLE_XY = np.random.default_rng(1).uniform((-3, -3), (15, 47), (24, 2))
SAMPLE_PERCENT = np.round(15 + 0.4 * SAMPLE_XY[:, 1], 1)


def lon_lat(xy, origin=ORIGIN):
    """By geodesics from the origin, and so not by the projection that is under test."""
    east, north = np.asarray(xy, dtype=float).T
    start = [np.full(len(east), float(value)) for value in origin[::-1]]
    bearing, distance = np.degrees(np.arctan2(east, north)), np.hypot(east, north)
    return np.column_stack(pyproj.Geod(ellps="WGS84").fwd(*start, bearing, distance)[:2])


def on_earth(shape, origin=ORIGIN):
    shape = shape if isinstance(shape, shapely.Geometry) else shapely.LineString(shape)
    return shapely.transform(shape, lambda xy: lon_lat(xy, origin))


def write_geojson(path, shapes, properties=None, origin=ORIGIN):
    features = [
        {"type": "Feature", "properties": own, "geometry": on_earth(x, origin).__geo_interface__}
        for x, own in zip(shapes, properties or [None] * len(shapes), strict=True)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def write_samples(path, xy=SAMPLE_XY, percent=SAMPLE_PERCENT, origin=ORIGIN):
    readings = zip(lon_lat(xy, origin), percent, strict=True)
    lines = [f"{lat:.9f},{lon:.9f},{moisture}\n" for (lon, lat), moisture in readings]
    path.write_text("latitude,longitude,moisture\n" + "".join(lines))
    return path


def in_metres(vineyard_map, xy, origin=ORIGIN):
    """Points of a map's plane, in the metres that its files were written from."""
    return xy - vineyard_map.layout.datum.to_xy(*origin)
