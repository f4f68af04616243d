"""The pieces that every KML and GPX file is built from. ElementTree keeps their text as text."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement


def add_children(parent: Element, **children: object) -> Element:
    for tag, text in children.items():
        SubElement(parent, tag).text = str(text)
    return parent


def kml_point(lon_lat: Sequence[float]) -> str:
    return f"{lon_lat[0]:.8f},{lon_lat[1]:.8f}"


def gpx_point(parent: Element, tag: str, lon_lat: Sequence[float]) -> Element:
    return SubElement(parent, tag, lat=f"{lon_lat[1]:.8f}", lon=f"{lon_lat[0]:.8f}")
