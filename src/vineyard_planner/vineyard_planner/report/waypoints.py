"""The vines to probe, in order, as CSV, GPX 1.1 or KML 2.2."""

from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO
from xml.etree.ElementTree import Element, ElementTree, SubElement

from vineyard_planner.model.arrays import IntArray
from vineyard_planner.model.errors import require
from vineyard_planner.model.io.atomic import atomic_write
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.report.user_text import printable
from vineyard_planner.report.vine_table import Record, vine_records, write_csv
from vineyard_planner.report.xml_elements import add_children, gpx_point, kml_point

_TITLE = "Places to probe"
_KEPT = ("row", "stop", "latitude", "longitude", "row_name")


def export_waypoints(
    vineyard_map: VineyardMap, stops: IntArray, path: str | Path, format: str = "csv"
) -> None:
    """The estimate is not called moisture, so that readings can be added under that name."""
    require(
        format in WAYPOINT_FORMATS,
        f"there is no format {format!r}. Choose from: {', '.join(WAYPOINT_FORMATS)}.",
    )
    places = [
        {"order": order}
        | {name: vine[name] for name in _KEPT if name in vine}
        | {"expected": round(vine["moisture"], 2), "uncertainty": vine["uncertainty"]}
        for order, vine in enumerate(vine_records(vineyard_map, stops), start=1)
    ]
    with atomic_write(path) as file:
        WAYPOINT_FORMATS[format](places, file)


def _write_gpx(places: list[Record], file: BinaryIO) -> None:
    root = Element(
        "gpx", version="1.1", creator="vineyard-planner", xmlns="http://www.topografix.com/GPX/1/1"
    )
    for place in places:
        add_children(gpx_point(root, "wpt", _lon_lat(place)), name=_name(place), desc=_where(place))
    route = add_children(SubElement(root, "rte"), name=_TITLE)
    for place in places:
        add_children(gpx_point(route, "rtept", _lon_lat(place)), name=_name(place))
    ElementTree(root).write(file, "UTF-8", xml_declaration=True)


def _write_kml(places: list[Record], file: BinaryIO) -> None:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = add_children(SubElement(root, "Document"), name=_TITLE)
    for place in places:
        mark = SubElement(document, "Placemark")
        add_children(mark, name=_name(place), description=_where(place))
        add_children(SubElement(mark, "Point"), coordinates=kml_point(_lon_lat(place)))
    ElementTree(root).write(file, "UTF-8", xml_declaration=True)


def _lon_lat(place: Record) -> tuple[float, float]:
    return place["longitude"], place["latitude"]


def _name(place: Record) -> str:
    """Short, and in order when a hand-held GPS sorts it as text."""
    return f"P{place['order']:03d}"


def _where(place: Record) -> str:
    return printable(f"Row {place.get('row_name') or place['row']}, stop {place['stop']}")


WAYPOINT_FORMATS: dict[str, Callable[[list[Record], BinaryIO], None]] = {
    "csv": write_csv,
    "gpx": _write_gpx,
    "kml": _write_kml,
}
