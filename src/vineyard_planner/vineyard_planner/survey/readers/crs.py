"""From a file's coordinates to WGS 84 longitude and latitude."""

import warnings
from functools import lru_cache

import numpy as np
import pyproj
from pyproj.transformer import AreaOfInterest, TransformerGroup

from vineyard_planner.model.arrays import BoolArray, FloatArray
from vineyard_planner.model.errors import InputError
from vineyard_planner.survey.wording import printable


def _could_be_degrees(xy: FloatArray) -> BoolArray:
    return np.abs(xy).max(axis=1) <= 360


def to_lon_lat(xy: FloatArray, stated: str | None, given: str | None, source: str) -> FloatArray:
    """`stated` is the file's own system, and `given` is --crs, which may be for another file."""
    if system := _system_of(xy, stated, given, source):
        return np.stack(_transformer(*system).transform(*xy.T), axis=1)
    if not _in_degrees(xy):
        x, y = xy[~_could_be_degrees(xy)][0]
        raise InputError(
            f"{source}: coordinates such as {x:.9g}, {y:.9g} are not degrees. Name their "
            "projection with --crs, as in --crs EPSG:32611 for UTM zone 11 north."
        )
    return xy


def coarse_shift(
    xy: FloatArray, stated: str | None, given: str | None, source: str, within_m: float
) -> str | None:
    """A warning, if the shift to WGS 84 that `to_lon_lat` makes may be out by over `within_m`."""
    system = _system_of(xy, stated, given, source)
    if system is None:
        return None
    crs, transformer = _system(*system), _transformer(*system)
    datum = crs.geodetic_crs.datum if crs.geodetic_crs else None
    if datum is None or datum.name.startswith("World Geodetic System 1984"):
        return None
    longitude, latitude = transformer.transform(*xy[len(xy) // 2])
    try:
        accuracy_m = transformer.get_last_used_operation().accuracy
    except (pyproj.exceptions.ProjError, NotImplementedError):  # There was only one to choose.
        accuracy_m = transformer.accuracy
    if 0 <= accuracy_m <= within_m:
        return None
    code = crs.to_authority()
    name = f"{':'.join(code)} ({crs.name})" if code else printable(crs.name)
    accuracy = f"a stated accuracy of {accuracy_m:g} m" if accuracy_m > 0 else "unknown accuracy"
    cure = (
        "For a better one, export the file as WGS 84 from the surveyor's software, in the frame "
        "of the corrections that the robots' GPS uses."
    )
    if grids := _better_grids(crs, longitude, latitude, accuracy_m):
        cure += f" Or install PROJ's missing grid, with `pyproj sync --file {grids[0]}`."
    return (
        f"{source}: {name} was converted to WGS 84 with {accuracy}, and a robot has {within_m:.2f} "
        f"m of clearance in an aisle. That is good enough to plan by, but not to drive by. {cure}"
    )


def _better_grids(crs: pyproj.CRS, lon: float, lat: float, accuracy_m: float) -> list[str]:
    """The files that PROJ lacks for more accurate shifts at that place, the best first."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        group = TransformerGroup(crs, 4326, area_of_interest=AreaOfInterest(lon, lat, lon, lat))
    return [
        grid.short_name
        for shift in sorted(group.unavailable_operations, key=lambda shift: shift.accuracy)
        if shift.accuracy >= 0 and (accuracy_m < 0 or shift.accuracy < accuracy_m)
        for grid in shift.grids
        if not grid.available and grid.url
    ]


def _in_degrees(xy: FloatArray) -> bool:
    return not len(xy) or bool(_could_be_degrees(xy).mean() >= 0.5)


def _system_of(
    xy: FloatArray, stated: str | None, given: str | None, source: str
) -> tuple[str, str] | None:
    """The first of the two systems that fits these coordinates, and who named it."""
    for name, told_by in ((stated, source), (given, "--crs")):
        if name is not None and _system(name, told_by).is_geographic == _in_degrees(xy):
            return name, told_by
    return None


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
