"""Where rosdep has installed the project there is no pyogrio, and Fiona must read the same."""

import sys

import numpy as np
import pyogrio
import pytest
import shapely

from tests.survey.files import LINES, on_earth
from vineyard_planner.model.errors import InputError
from vineyard_planner.survey.readers.gdal_layers import read_layers


def written(path, driver):
    shapes = shapely.force_3d([on_earth(line) for line in LINES], 12.0)
    names = np.array([f"row {number}" for number in range(len(LINES))], dtype=object)
    options = {"crs": "EPSG:4326", "driver": driver, "geometry_type": "LineString Z"}
    pyogrio.raw.write(path, shapely.to_wkb(shapes), [names], ["Name"], layer="rows", **options)
    return path


@pytest.mark.parametrize(
    ("name", "driver"), [("a.kml", "KML"), ("a.shp", "ESRI Shapefile"), ("a.gpkg", "GPKG")]
)
def test_fiona_reads_what_pyogrio_does(tmp_path, monkeypatch, name, driver):
    def read():
        return [(f.layer, f.shape, f.fields["Name"], f.crs) for f in read_layers(path, name)]

    path = written(tmp_path / name, driver)
    expected = read()
    assert len(expected) == len(LINES)
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    assert read() == expected
    path.write_bytes(path.read_bytes()[:60])
    with pytest.raises(InputError, match=f"{name}: cannot be read"):
        read()


def test_with_neither_the_advice_suits_a_machine_with_ros(tmp_path, monkeypatch):
    for library in ("pyogrio", "fiona"):
        monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match="apt install python3-fiona"):
        read_layers(tmp_path / "a.kml", "a.kml")
