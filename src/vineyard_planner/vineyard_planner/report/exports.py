"""A plan as CSV, GeoJSON (RFC 7946), KML 2.2 or GPX 1.1."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree.ElementTree import Element, ElementTree, SubElement

from vineyard_planner.model.errors import require
from vineyard_planner.model.io.atomic import atomic_write
from vineyard_planner.model.plan import Plan
from vineyard_planner.report.colours import robot_colour
from vineyard_planner.report.features import RouteLine, ServicedVine, route_lines, serviced_vines
from vineyard_planner.report.stop_table import StopTable
from vineyard_planner.report.xml_elements import add_children, gpx_point, kml_point


def export_plan(plan: Plan, path: str | Path, format: str = "csv") -> None:
    require(format in FORMATS, f"there is no format {format!r}. Choose from: {', '.join(FORMATS)}.")
    with atomic_write(path) as file:
        FORMATS[format](plan, file)


def _write_csv(plan: Plan, file: BinaryIO) -> None:
    driven = {trip.route for trip in plan.trips}
    tables = [table if route in driven else None for route, table in enumerate(plan.timetables)]
    StopTable(file, plan.map, shift=plan.shift).write(tables)


def _write_geojson(plan: Plan, file: BinaryIO) -> None:
    def feature(item: RouteLine | ServicedVine, kind: str, shape: str) -> dict[str, Any]:
        return {
            "type": "Feature",
            "properties": {"kind": kind, **item.properties},
            "geometry": {"type": shape, "coordinates": item[-1]},
        }

    features = [feature(line, "route", "LineString") for line in route_lines(plan)]
    features += [feature(vine, "vine", "Point") for vine in serviced_vines(plan)]
    file.write(json.dumps({"type": "FeatureCollection", "features": features}).encode())


def _write_kml(plan: Plan, file: BinaryIO) -> None:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    add_children(document, name="Irrigation plan")
    # Thousands of named pins would hide the field, so the vines are small and unlabelled.
    dot = SubElement(document, "Style", id="vine")
    add_children(SubElement(dot, "IconStyle"), scale=0.3)
    add_children(SubElement(dot, "LabelStyle"), scale=0)

    folder = add_children(SubElement(document, "Folder"), name="Routes")
    for line in route_lines(plan):
        mark = add_children(SubElement(folder, "Placemark"), name=line.name)
        colour = (
            "ff" + bytes.fromhex(robot_colour(line.properties["robot"])[1:])[::-1].hex()
        )  # aabbggrr
        add_children(SubElement(SubElement(mark, "Style"), "LineStyle"), color=colour, width=2)
        _add_kml_data(mark, line)
        coordinates = " ".join(map(kml_point, line.points))
        add_children(SubElement(mark, "LineString"), tessellate=1, coordinates=coordinates)
    folder = add_children(SubElement(document, "Folder"), name="Vines")
    for vine in serviced_vines(plan):
        mark = add_children(SubElement(folder, "Placemark"), name=vine.name, styleUrl="#vine")
        _add_kml_data(mark, vine)
        add_children(SubElement(mark, "Point"), coordinates=kml_point(vine.point))
    ElementTree(root).write(file, "UTF-8", xml_declaration=True)


def _write_gpx(plan: Plan, file: BinaryIO) -> None:
    root = Element(
        "gpx", version="1.1", creator="vineyard-planner", xmlns="http://www.topografix.com/GPX/1/1"
    )
    for vine in serviced_vines(plan):
        description = "Robot {robot} at {arrive_s:.0f} s".format(**vine.properties)
        add_children(
            gpx_point(root, "wpt", vine.point),
            name=vine.name,
            desc=description,
            type=vine.properties["action"],
        )
    for line in route_lines(plan):
        segment = SubElement(add_children(SubElement(root, "trk"), name=line.name), "trkseg")
        for point in line.points:
            gpx_point(segment, "trkpt", point)
    ElementTree(root).write(file, "UTF-8", xml_declaration=True)


FORMATS: dict[str, Callable[[Plan, BinaryIO], None]] = {
    "csv": _write_csv,
    "geojson": _write_geojson,
    "kml": _write_kml,
    "gpx": _write_gpx,
}


def _add_kml_data(mark: Element, item: RouteLine | ServicedVine) -> None:
    data = SubElement(mark, "ExtendedData")
    for name, value in item.properties.items():
        add_children(SubElement(data, "Data", name=name), value=value)
