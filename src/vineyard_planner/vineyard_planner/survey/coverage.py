"""Whether the samples and the vines are in the same place."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from vineyard_planner.model.arrays import BoolArray, FloatArray
from vineyard_planner.model.datum import Datum
from vineyard_planner.model.errors import InputError
from vineyard_planner.survey.geometry.lines import hull
from vineyard_planner.survey.readers.samples import Samples
from vineyard_planner.survey.wording import counted

_SOME_WITHIN_M = 250.0
_ALL_WITHIN_M = 1000.0
_BEYOND_SAMPLES_M = 20.0
_GPS_ERROR_M = 3.0


def place_samples(
    samples: Samples, datum: Datum, field: shapely.Geometry, drawn_in: str = "the field's file"
) -> FloatArray:
    """Their positions in metres. Strays are dropped, and a survey of somewhere else is refused."""

    def within(lon_lat: FloatArray, distance_m: float) -> np.ndarray:
        area = field.buffer(distance_m)
        shapely.prepare(area)
        return shapely.contains_xy(area, *in_metres(lon_lat, datum).T)

    lon_lat = samples.lon_lat
    if not within(lon_lat, _SOME_WITHIN_M).any():
        cure = "Check that the two files are of one field, and --crs if they are projected."
        if within(lon_lat[:, ::-1], _SOME_WITHIN_M).any():
            cure = (
                "Latitude and longitude look swapped in one of the two. If in the samples, add or "
                f"remove --swap-coordinates; if in {drawn_in}, --swap-rows or --swap-boundary."
            )
        for signs, axis in (((-1, 1), "longitudes"), ((1, -1), "latitudes"), (-1, "coordinates")):
            if within(lon_lat * signs, _SOME_WITHIN_M).any():
                cure = f"The {axis} look to have the wrong sign: west and south are negative."
        longitude, latitude = np.sort(lon_lat, axis=0)[len(lon_lat) // 2]
        raise InputError(
            f"{samples.source}: the samples are far from the field: none is within "
            f"{_SOME_WITHIN_M:.0f} m of it. They lie around latitude {latitude:.5f}, longitude "
            f"{longitude:.5f}, and the field at {datum.latitude:.5f}, {datum.longitude:.5f}. {cure}"
        )
    samples.keep(within(lon_lat, _ALL_WITHIN_M), "a position far from the field")
    return in_metres(samples.lon_lat, datum)


def sampled_areas(areas: Sequence[shapely.Geometry], sample_xy: FloatArray) -> BoolArray:
    """Which blocks of a farm the samples are of. If none holds any, the nearest one.

    A sample just across an edge counts for the better sampled side, and a small block amid the
    samples is mapped though it has none.
    """
    tree = shapely.STRtree(areas)
    points = shapely.points(sample_xy[:: 1 + len(sample_xy) // 20_000])
    sample, area = tree.query(points, "dwithin", _GPS_ERROR_M)
    if not len(sample):
        sample, area = np.arange(len(points)), tree.nearest(points)
        return np.arange(len(areas)) == np.bincount(area).argmax()
    order = np.argsort(-np.bincount(area)[area], kind="stable")
    held = np.isin(
        np.arange(len(areas)), area[order][np.unique(sample[order], return_index=True)[1]]
    )
    amid = shapely.area(shapely.intersection(areas, hull(shapely.get_coordinates(points[sample]))))
    return held | (amid > 0.5 * shapely.area(areas))


def count_unsampled(sample_xy: FloatArray, vine_xy: FloatArray, notes: list[str]) -> int:
    """The vines outside the samples by more than the samples lie apart."""
    sampled = hull(sample_xy)
    beyond_m = max(_BEYOND_SAMPLES_M, math.sqrt(sampled.area / len(sample_xy)))
    covered = sampled.buffer(beyond_m)
    shapely.prepare(covered)
    count = int((~shapely.contains_xy(covered, *vine_xy.T)).sum())
    if count:
        notes.append(
            f"{counted(count, 'vine')} of {len(vine_xy):,} far outside the sampled area, "
            f"by more than {beyond_m:.0f} m. Their moisture is extrapolated: take samples there."
        )
    return count


def in_metres(lon_lat: FloatArray, datum: Datum) -> FloatArray:
    """A place that is not on the Earth is NaN, and so is within nothing."""
    xy = datum.to_xy(lon_lat[:, 1], lon_lat[:, 0])
    xy[~(np.isfinite(xy) & (np.abs(lon_lat) <= (360, 90))).all(axis=1)] = np.nan
    return xy
