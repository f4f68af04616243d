"""The layers of a file that GDAL reads, through pyogrio or else Fiona.

pip installs pyogrio, which is the quicker. Ubuntu 24.04, and so rosdep, has only Fiona.
"""

import warnings
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import shapely
import shapely.geometry

from vineyard_planner.model.errors import InputError
from vineyard_planner.survey.readers.wkb import from_wkb


class GdalFeature(NamedTuple):
    layer: str
    shape: shapely.Geometry | None
    fields: dict[str, Any]
    crs: str | None


def read_layers(file: Path, source: str) -> list[GdalFeature]:
    """`source` is the file's name for the user."""
    faults: tuple[type[Exception], ...] = (RuntimeError, ValueError, LookupError, OSError)
    if find_spec("pyogrio"):
        read = _with_pyogrio
    elif find_spec("fiona"):
        from fiona._err import CPLE_BaseError  # Fiona lets GDAL's own errors through.
        from fiona.errors import FionaError

        read, faults = _with_fiona, (*faults, FionaError, CPLE_BaseError)
    else:
        raise InputError(
            f"{source}: this format needs pyogrio or Fiona. Install one with `pip install pyogrio` "
            "in a virtual environment, or with `sudo apt install python3-fiona` beside ROS; or "
            "save the file as CSV or GeoJSON."
        )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return list(read(file))
    except (*faults, shapely.errors.ShapelyError) as error:
        cause = str(error).replace(str(file), source).split(";")[0]
        raise InputError(f"{source}: cannot be read ({cause}). Export it again.") from None


def _with_pyogrio(file: Path) -> Iterator[GdalFeature]:
    import pyogrio

    for number, (name, geometry_type) in enumerate(pyogrio.list_layers(file)):
        if geometry_type is not None:
            about, _, geometries, columns = pyogrio.raw.read(
                file, layer=number, force_2d=True, datetime_as_string=True
            )
            for geometry, *values in zip(geometries, *columns, strict=True):
                fields = dict(zip(about["fields"], values, strict=True))
                yield GdalFeature(name, from_wkb(geometry), fields, about["crs"])


def _with_fiona(file: Path) -> Iterator[GdalFeature]:
    import fiona

    for number, name in enumerate(fiona.listlayers(file)):
        # Fiona counts GDAL's KML drivers as unsupported, and takes layer 0 for no choice at all.
        with fiona.open(file, layer=number or name, allow_unsupported_drivers=True) as layer:
            if layer.schema["geometry"] not in (None, "None"):
                crs = layer.crs.to_string() or None
                for feature in layer:
                    geometry = feature.geometry
                    shape = geometry and shapely.force_2d(shapely.geometry.shape(geometry))
                    yield GdalFeature(name, shape, dict(feature.properties), crs)
