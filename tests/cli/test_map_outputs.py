import csv
import json
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pyproj
import pytest
import rasterio

from testbed.fields import block_map
from tests.support import ROOT
from vineyard_planner.cli.main import main
from vineyard_planner.model.files import load_map, save_map
from vineyard_planner.model.vineyard_map import VineyardMap

EXAMPLE = ("--samples", ROOT / "examples/samples.csv", "--rows", ROOT / "examples/rows.geojson")
SIZES = ("--target", 25, "--vine-spacing", 1.8)


@pytest.fixture
def made(vineyard, tmp_path):
    done = vineyard("map", *EXAMPLE, *SIZES, "--tolerance", 1, "-o", tmp_path / "block.map")
    return tmp_path / "block.map", load_map(tmp_path / "block.map"), done.figures


def records(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def column(lines, name):
    return np.array([float(line[name]) for line in lines])


def test_the_csv_has_every_vine_and_agrees_with_the_figures(vineyard, made, tmp_path):
    path, saved, figures = made
    assert vineyard("export", path, "-o", tmp_path / "vines.csv").status == 0
    lines = records(tmp_path / "vines.csv")
    stops = saved.graph.offsets[column(lines, "row").astype(int)] + column(lines, "stop").astype(
        int
    )
    assert stops.tolist() == np.flatnonzero(saved.is_vine).tolist()
    xy = saved.layout.datum.to_xy(column(lines, "latitude"), column(lines, "longitude"))
    np.testing.assert_allclose(xy, saved.layout.vine_xy[stops], atol=0.002)

    excess = column(lines, "moisture") - 25
    np.testing.assert_allclose(column(lines, "reward"), abs(excess) * (abs(excess) > 1), atol=1e-5)
    actions = np.select([excess > 1, excess < -1], ["close", "open"], "leave")
    assert [line["action"] for line in lines] == actions.tolist()
    assert figures["vines_within_tolerance"] == (actions == "leave").sum() > 0
    spans = (column(lines, "low_90") < 25) & (column(lines, "high_90") > 25) & (actions != "leave")
    assert figures["doubtful_vines"] == column(lines, "doubtful").sum() == spans.sum() > 0


def test_geojson_and_geotiff_show_each_vines_values_at_its_place(vineyard, made, tmp_path):
    for name in ("vines.geojson", "vines.tif"):
        assert vineyard("export", made[0], "-o", tmp_path / name).status == 0
    features = json.loads((tmp_path / "vines.geojson").read_text())["features"]
    lon_lat = np.array([feature["geometry"]["coordinates"] for feature in features])
    with rasterio.open(tmp_path / "vines.tif") as image:
        to_image = pyproj.Transformer.from_crs(4326, image.crs.to_wkt(), always_xy=True)
        pixels = list(image.sample(zip(*to_image.transform(*lon_lat.T), strict=True)))
        names = image.descriptions
    assert names == ("moisture", "uncertainty", "reward") and len(features) == made[1].vines
    values = [[feature["properties"][name] for name in names] for feature in features]
    np.testing.assert_allclose(pixels, values, atol=0.001)

    vineyard(
        "map", "--samples", tmp_path / "vines.tif", *EXAMPLE[2:], *SIZES, "-o", tmp_path / "again"
    )
    change = (
        load_map(tmp_path / "again").moisture.estimate_percent - made[1].moisture.estimate_percent
    )
    assert np.abs(change[made[1].is_vine]).max() < 0.3


def test_a_released_map_gains_an_uncertainty(vineyard, tmp_path):
    old = ROOT / "tests/model/released/version-1.map"
    assert vineyard("export", old, "-o", tmp_path / "vines.csv").status == 0
    assert column(records(tmp_path / "vines.csv"), "uncertainty").max() > 0
    assert vineyard("suggest", old, "--count", 3, "-o", tmp_path / "next.csv").status == 0


def test_a_grid_has_rewards_and_no_places(vineyard, tmp_path):
    save_map(VineyardMap.from_grid([[0, 2, 3, 0]]), tmp_path / "grid")
    vineyard("export", tmp_path / "grid", "-o", tmp_path / "vines.csv")
    assert column(records(tmp_path / "vines.csv"), "reward").tolist() == [2, 3]
    for words in (("export", "--format", "geotiff"), ("suggest", "--count", 1, "--format", "gpx")):
        done = vineyard(*words, tmp_path / "grid", "-o", tmp_path / "out")
        assert done.status == 2 and "grid" in done.stderr and not (tmp_path / "out").exists()


def test_suggestions_are_the_same_places_in_every_format(vineyard, made, tmp_path):
    for ending in ("csv", "gpx", "kml"):
        assert (
            vineyard("suggest", made[0], "--count", 7, "-o", tmp_path / f"next.{ending}").status
            == 0
        )
    lines = records(tmp_path / "next.csv")
    places = np.column_stack([column(lines, "longitude"), column(lines, "latitude")])
    assert column(lines, "order").tolist() == [*range(1, 8)] and len(np.unique(places, axis=0)) == 7
    gpx, kml = (ElementTree.parse(tmp_path / f"next.{x}") for x in ("gpx", "kml"))
    assert [
        [float(x.get("lon")), float(x.get("lat"))] for x in gpx.findall("{*}wpt")
    ] == places.tolist()
    assert [
        [*map(float, x.text.split(","))] for x in kml.findall(".//{*}coordinates")
    ] == places.tolist()


@pytest.mark.parametrize("count", [0, -3, 10_000])
def test_an_impossible_count_is_refused(vineyard, made, tmp_path, count):
    done = vineyard("suggest", made[0], "--count", count, "-o", tmp_path / "next.csv")
    assert done.status == 2 and "--count" in done.stderr


def test_row_names_stay_text(vineyard, tmp_path):
    plain = block_map()
    named = replace(plain, layout=replace(plain.layout, row_names=('=A1,"<b>\x01',) * 3))
    save_map(named, tmp_path / "map")
    vineyard("export", tmp_path / "map", "-o", tmp_path / "vines.csv")
    assert records(tmp_path / "vines.csv")[0]["row_name"] == "'=A1,\"<b> "
    vineyard("suggest", tmp_path / "map", "--count", 1, "-o", tmp_path / "next.gpx")
    assert "<b>" in ElementTree.parse(tmp_path / "next.gpx").find(".//{*}desc").text


@pytest.mark.parametrize("tolerance", ["-1", "nan", "5kPa", "wide"])
def test_a_bad_tolerance_is_refused(vineyard, tmp_path, tolerance):
    done = vineyard("map", *EXAMPLE, *SIZES, "--tolerance", tolerance, "-o", tmp_path / "map")
    assert done.status == 2 and "--tolerance" in done.stderr


def test_the_command_says_how_many_vines_are_in_doubt(made, tmp_path, capsys):
    main([*map(str, ("map", *EXAMPLE, *SIZES, "--tolerance", 1, "-o", tmp_path / "map"))])
    figures = made[2]
    said = f"{figures['doubtful_vines']} of the {figures['vines_to_adjust']} vines to adjust"
    assert said in capsys.readouterr().out
