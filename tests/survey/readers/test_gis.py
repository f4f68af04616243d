import json
import subprocess
import sys
import zipfile

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely

from tests.support import ROOT
from tests.survey.files import LINES, SAMPLE_PERCENT, SAMPLE_XY, lon_lat, on_earth
from vineyard_planner.model.errors import InputError
from vineyard_planner.survey.options import GeometryOptions

ROWS = [on_earth(line) for line in LINES]
DRAIN = on_earth([(-5, 5), (20, 30)])


def projected(shapes, crs):
    transformer = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    return shapely.transform(shapes, lambda xy: np.column_stack(transformer.transform(*xy.T)))


def write_layer(path, shapes, crs="EPSG:4326", field=("kind", "vines"), **options):
    pyogrio.raw.write(
        path,
        shapely.to_wkb(projected(shapes, crs)),
        [np.resize(field[1], len(shapes))],
        [field[0]],
        crs=crs,
        geometry_type=shapes[0].geom_type,
        **options,
    )
    return path


def zipped(path, files, folder=""):
    with zipfile.ZipFile(path, "w") as archive:
        for file in files:
            archive.write(file, folder + file.name)
            archive.writestr(f"__MACOSX/._{file.name}", "resource fork")
    return path


def write_kml(path, encoding="utf-8"):
    def folder(name, shapes):
        lines = (" ".join(f"{x},{y},0" for x, y in shape.coords) for shape in shapes)
        marks = "".join(
            f"<Placemark><LineString><coordinates>{line}</coordinates></LineString></Placemark>"
            for line in lines
        )
        return f"<Folder><name>{name}</name>{marks}</Folder>"

    path.write_text(
        '<?xml version="1.0" encoding="UTF-8"?><kml xmlns="http://www.opengis.net/kml/2.2">'
        f"<Document>{folder('Rosé', ROWS)}{folder('Drains', [DRAIN])}</Document></kml>",
        encoding,
    )
    return path


def shapefile(folder, parts=(".shp", ".shx", ".dbf", ".prj")):
    write_layer(folder / "vines.shp", ROWS, "EPSG:2226")  # California zone 2, in feet
    return zipped(folder / "a.zip", [folder / f"vines{part}" for part in parts], "export/")


def geopackage(folder):
    write_layer(folder / "a.gpkg", [DRAIN], layer="drains")
    return write_layer(folder / "a.gpkg", ROWS, "EPSG:32610", layer="vines")


FORMATS = {
    "kml": lambda folder: write_kml(folder / "a.kml"),
    "kml saved again": lambda folder: write_kml(folder / "a.kml", "utf-16"),
    "kmz": lambda folder: zipped(folder / "a.kmz", [write_kml(folder / "doc.kml")]),
    "zipped shapefile": shapefile,
    "shapefile": lambda folder: write_layer(folder / "a.shp", ROWS),
    "geopackage": geopackage,
    "projected geojson": lambda folder: write_layer(folder / "a.geojson", ROWS, "EPSG:32610"),
}


def assert_same_map(found, clean):
    np.testing.assert_allclose(found.map.layout.xy, clean.map.layout.xy, atol=0.01)
    np.testing.assert_allclose(found.map.reward, clean.map.reward, atol=0.01)


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_map(mapped, tmp_path, name):
    assert_same_map(mapped(rows=FORMATS[name](tmp_path)), mapped())


def test_samples_may_be_the_points_of_a_geopackage(mapped, tmp_path):
    points = shapely.points(lon_lat(SAMPLE_XY))
    path = write_layer(tmp_path / "s.gpkg", points, "EPSG:32610", ("VWC", SAMPLE_PERCENT))
    assert_same_map(mapped(samples=path), mapped())


def test_a_shapefile_without_its_projection_takes_a_crs(mapped, tmp_path):
    path = shapefile(tmp_path, (".shp", ".shx", ".dbf"))
    with pytest.raises(InputError, match="--crs"):
        mapped(rows=path)
    assert_same_map(mapped(rows=path, geometry_options=GeometryOptions(crs="EPSG:2226")), mapped())


def test_a_shapefile_without_its_index_is_refused(mapped, tmp_path):
    with pytest.raises(InputError, match=r"a\.zip: its \.shx file is missing"):
        mapped(rows=shapefile(tmp_path, (".shp", ".dbf")))


def test_gdal_is_given_no_other_format_under_a_known_name(mapped, tmp_path):
    (tmp_path / "doc.kml").write_text("<OGRVRTDataSource></OGRVRTDataSource>")
    with pytest.raises(InputError, match=r"its \.kml file is damaged"):
        mapped(rows=zipped(tmp_path / "a.kmz", [tmp_path / "doc.kml"]))


@pytest.mark.parametrize("name", ["kml", "kmz", "zipped shapefile", "geopackage"])
def test_a_file_cut_short_is_refused(mapped, tmp_path, name):
    path = FORMATS[name](tmp_path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 3])
    with pytest.raises(InputError, match=path.name):
        mapped(rows=path)


def test_a_bare_geometry_is_a_file_of_rows(mapped, tmp_path):
    path = tmp_path / "rows.json"
    path.write_text(json.dumps(shapely.MultiLineString(ROWS).__geo_interface__))
    assert_same_map(mapped(rows=path), mapped())


def test_csv_and_geojson_need_no_extra():
    code = (
        "import sys; sys.modules.update(pyogrio=None, openpyxl=None)\n"
        "from vineyard_planner.survey.mapping import make_map\n"
        "print(make_map(samples='samples.csv', rows='rows.geojson', target=25, vine_spacing_m=2)"
        ".figures['rows'])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT / "examples") == b"10\n"
