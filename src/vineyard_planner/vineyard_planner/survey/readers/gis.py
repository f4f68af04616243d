"""The features of a GIS file. All formats but GeoJSON are read by GDAL."""

import tempfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

import shapely

from vineyard_planner.model.errors import require
from vineyard_planner.model.io.text_table import open_text, read_bytes
from vineyard_planner.survey.readers.containers import file_kind, opened_zip
from vineyard_planner.survey.readers.features import Feature, as_text
from vineyard_planner.survey.readers.gdal_layers import read_layers
from vineyard_planner.survey.readers.geojson import read_geojson

_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_KML_DISPLAY_FIELDS = ("tessellate", "extrude", "visibility", "drawOrder", "altitudeMode", "icon")
_FORMATS = "GeoJSON, KML, KMZ, a zipped shapefile or a GeoPackage"


def read_features(data: bytes, path: str | Path) -> list[Feature]:
    source = str(path)
    kind = file_kind(data, source)
    require(kind not in ("text", "xlsx"), f"{source}: this is not {_FORMATS}. Export it as one.")
    if kind == "json":
        return read_geojson(data, source)
    members = _members(data, kind, Path(path))
    features: list[Feature] = []
    # GDAL gets plain copies under names of ours, so no name in an archive can lead it elsewhere.
    with tempfile.TemporaryDirectory() as folder:
        stems = {stem: number for number, (stem, _) in enumerate(members)}
        for (stem, suffix), content in members.items():
            Path(folder, f"{stems[stem]}{suffix}").write_bytes(content)
        for stem, suffix in members:
            if suffix in (".shp", ".kml", ".gpkg"):
                name = PurePosixPath(stem).name if suffix == ".shp" else None
                layers = _read_layers(Path(folder, f"{stems[stem]}{suffix}"), name, source)
                for shape, properties, crs in layers:
                    features.append(Feature(len(features) + 1, shape, properties, crs))
    return features


def _members(data: bytes, kind: str, path: Path) -> dict[tuple[str, str], bytes]:
    """The files to read, by stem and suffix."""
    members = {(path.stem, f".{kind}"): data}
    if kind == "shp":
        for part in path.parent.iterdir():
            if part.stem == path.stem and part.suffix.lower() in _SHAPEFILE_PARTS[1:]:
                members[path.stem, part.suffix.lower()] = read_bytes(part)
    elif kind == "zip":
        with opened_zip(data, str(path)) as archive:
            members = {
                (str(name.with_suffix("")), name.suffix.lower()): archive.read(member)
                for member in sorted(archive.namelist())
                if (name := PurePosixPath(member)).suffix.lower()
                in (*_SHAPEFILE_PARTS, ".kml", ".gpkg")
                and not name.name.startswith("._")
            }
    require(members, f"{path}: the archive holds no shapefile or KML. Give {_FORMATS}.")
    for (stem, suffix), content in members.items():
        if suffix == ".shp":
            require((stem, ".shx") in members, f"{path}: its .shx file is missing. Include it.")
        if suffix in (".shp", ".kml", ".gpkg"):  # GDAL goes by content, and knows many formats.
            known = file_kind(content, str(path)) == suffix[1:]
            require(known, f"{path}: its {suffix} file is damaged. Export it again.")
        if suffix == ".kml":
            members[stem, suffix] = _as_utf8(content)
    return members


def _as_utf8(kml: bytes) -> bytes:
    """An editor may have changed the encoding and left the declaration."""
    text = open_text(kml).read().lstrip("\ufeff \t\n")
    return (text.partition("?>")[2] if text.startswith("<?xml") else text).encode()


def _read_layers(
    file: Path, layer_name: str | None, source: str
) -> Iterator[tuple[shapely.Geometry | None, dict[str, str], str | None]]:
    for layer, shape, fields, crs in read_layers(file, source):
        fields = {key: fields[key] for key in fields if key not in _KML_DISPLAY_FIELDS}
        yield shape, as_text({"layer": layer_name or layer, **fields}), crs
