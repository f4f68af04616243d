"""From a file's coordinates to WGS 84 longitude and latitude."""

from functools import lru_cache

import numpy as np
import pyproj

from vineyard_planner.model.arrays import BoolArray, FloatArray
from vineyard_planner.model.errors import InputError
from vineyard_planner.survey.wording import printable


def _could_be_degrees(xy: FloatArray) -> BoolArray:
    return np.abs(xy).max(axis=1) <= 360


def to_lon_lat(xy: FloatArray, stated: str | None, given: str | None, source: str) -> FloatArray:
    """`stated` is the file's own system, and `given` is --crs, which may be for another file."""
    in_degrees = not len(xy) or _could_be_degrees(xy).mean() >= 0.5
    for name, told_by in ((stated, source), (given, "--crs")):
        if name is not None and _system(name, told_by).is_geographic == in_degrees:
            return np.stack(_transformer(name, told_by).transform(*xy.T), axis=1)
    if not in_degrees:
        x, y = xy[~_could_be_degrees(xy)][0]
        raise InputError(
            f"{source}: coordinates such as {x:.9g}, {y:.9g} are not degrees. Name their "
            "projection with --crs, as in --crs EPSG:32611 for UTM zone 11 north."
        )
    return xy


@lru_cache
def _system(name: str, told_by: str) -> pyproj.CRS:
    try:
        return pyproj.CRS.from_user_input(name)
    except (pyproj.exceptions.CRSError, ValueError):
        raise _unknown(name, told_by) from None


@lru_cache
def _transformer(name: str, told_by: str) -> pyproj.Transformer:
    try:
        return pyproj.Transformer.from_crs(_system(name, told_by), "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise _unknown(name, told_by) from None


def _unknown(name: str, told_by: str) -> InputError:
    return InputError(
        f"{told_by}: {printable(name)} is not a known system of coordinates on the Earth. "
        "Use an EPSG code, such as EPSG:32611."
    )
