"""GeoJSON, which needs no more than json and shapely."""

import json
from typing import Any

import numpy as np
import shapely
import shapely.geometry

from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.io.text_table import open_text
from vineyard_planner.survey.readers.features import Feature, as_text

_MALFORMED = (
    shapely.errors.ShapelyError,
    AttributeError,
    LookupError,
    OverflowError,
    RecursionError,
    TypeError,
    ValueError,
)


def read_geojson(data: bytes, source: str) -> list[Feature]:
    try:
        document = json.loads(open_text(data).read().strip("\ufeff\x1a\0"))
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}, line {error.lineno}, column {error.colno}: not valid JSON ({error.msg}). "
            "Mend it, or export it again as GeoJSON."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{source}: not valid JSON. Export it again as GeoJSON.") from None
    entries, crs = document, None
    if isinstance(document, dict):
        entries, crs = document.get("features", [document]), _stated_crs(document.get("crs"))
    require(isinstance(entries, list), f"{source}: `features` is not a list. Export it as GeoJSON.")
    features = []
    for number, entry in enumerate(entries, start=1):
        try:
            properties = as_text(entry.get("properties") or {})
            geometry = entry.get("geometry", entry)
            features.append(Feature(number, _shape(geometry), properties, crs))
        except _MALFORMED:
            raise InputError(
                f"{source}, feature {number}: not a GeoJSON feature with a whole geometry. "
                "Mend or remove it, or export the file again as GeoJSON."
            ) from None
    return features


def _stated_crs(member: Any) -> str | None:
    """The `crs` member of the 2008 specification, which GIS tools still write."""
    properties = member.get("properties") if isinstance(member, dict) else None
    name = (
        properties.get("name") or properties.get("code") if isinstance(properties, dict) else None
    )
    return None if name is None else str(name)


def _shape(geometry: Any) -> shapely.Geometry | None:
    if geometry is None:
        return None
    if geometry["type"] == "GeometryCollection":
        return shapely.GeometryCollection([_shape(part) for part in geometry["geometries"]])
    if geometry["type"] == "LineString" and geometry["coordinates"]:  # The commonest, quickly.
        with np.errstate(invalid="ignore"):
            return shapely.linestrings(np.array(_flat(geometry["coordinates"])))
    flat = {"type": geometry["type"], "coordinates": _flat(geometry["coordinates"])}
    with np.errstate(invalid="ignore"):
        return shapely.geometry.shape(flat)


def _flat(coordinates: Any) -> list[Any]:
    """Without heights and measures, which only some positions of a line may have."""
    if coordinates and not isinstance(coordinates[0], list):
        if not isinstance(coordinates, list):
            raise TypeError
        return [float(coordinates[0]), float(coordinates[1])]
    return [_flat(part) for part in coordinates]
