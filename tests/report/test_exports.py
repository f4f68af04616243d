import csv
import json
from dataclasses import replace
from itertools import groupby

import numpy as np
import pyogrio
import pytest
import shapely

from testbed.fields import block_map
from tests.support import plan_for
from vineyard_planner.model.datum import Datum
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.site.stop_positions import track
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.report.exports import export_plan
from vineyard_planner.report.user_text import row_labels


@pytest.fixture(scope="module")
def plan():
    return plan_for(block_map((30, 34, 28, 31), datum=Datum(-33.9, 18.8)), 180, 2, service_s=1)


def read_with_gdal(path):
    shapes, cells = [], []
    for layer, _ in pyogrio.list_layers(path):
        if layer != "track_points":
            meta, _, geometry, columns = pyogrio.raw.read(path, layer=layer, force_2d=True)
            assert meta["crs"] == "EPSG:4326"
            shapes += list(shapely.from_wkb(geometry))
            cells += [str(cell) for column in columns for cell in column]
    points = [shape for shape in shapes if shape.geom_type == "Point"]
    return [shape for shape in shapes if "Line" in shape.geom_type], points, cells


def in_metres(plan, shapes):
    return plan.map.layout.datum.to_xy(*shapely.get_coordinates(shapes).T[::-1])


def test_the_csv_has_every_stop_from_depot_to_depot(tmp_path):
    export_plan(
        plan_for(VineyardMap.from_grid([[0, 0, 0], [0, 5, 0]]), 6, service_s=2), tmp_path / "p"
    )
    assert (tmp_path / "p").read_text().splitlines() == [
        "robot,row,stop,arrive_s,depart_s,serviced,latitude,longitude",
        "0,0,0,0.000000,0.000000,0,,",
        "0,1,0,1.000000,1.000000,0,,",
        "0,1,1,2.000000,4.000000,1,,",
        "0,1,0,5.000000,5.000000,0,,",
        "0,0,0,6.000000,6.000000,0,,",
    ]


def test_the_csv_gives_the_plans_reward_and_positions(plan, tmp_path):
    export_plan(plan, tmp_path / "p")
    lines = list(csv.DictReader((tmp_path / "p").read_text().splitlines()))
    column = {name: np.array([float(line[name]) for line in lines]) for name in lines[0]}
    stops = plan.map.graph.offsets[column["row"].astype(int)] + column["stop"].astype(int)
    assert plan.map.reward[stops] @ column["serviced"] == pytest.approx(plan.reward)
    xy = plan.map.layout.datum.to_xy(column["latitude"], column["longitude"])
    assert xy == pytest.approx(plan.map.layout.xy[stops], abs=0.002)


@pytest.mark.parametrize("name", ["geojson", "kml", "gpx"])
def test_gdal_reads_back_the_routes_and_the_vines(plan, name, tmp_path):
    export_plan(plan, tmp_path / f"p.{name}", name)
    lines, points, cells = read_with_gdal(tmp_path / f"p.{name}")
    for line, table in zip(lines, plan.timetables, strict=True):
        xy, _ = track(plan.map.graph, plan.map.layout, table.stops)
        assert in_metres(plan, line) == pytest.approx(xy, abs=0.002)
    stops = np.concatenate([table.stops[table.serviced] for table in plan.timetables])
    assert in_metres(plan, points) == pytest.approx(plan.map.layout.vine_xy[stops], abs=0.002)
    assert sum("close" in cell for cell in cells) == plan.map.too_wet[stops].sum() > 0


@pytest.mark.parametrize("name", ["geojson", "kml", "gpx"])
def test_an_empty_plan_still_opens(name, tmp_path):
    export_plan(plan_for(block_map(), 0), tmp_path / f"p.{name}", name)
    lines, points, _ = read_with_gdal(tmp_path / f"p.{name}")
    assert ([line.length for line in lines], points) == ([0], [])


def test_a_grid_has_no_positions_and_leaves_no_file(tmp_path):
    with pytest.raises(InputError, match="no positions"):
        export_plan(plan_for(VineyardMap.from_grid(np.ones((2, 3))), 4), tmp_path / "p", "kml")
    assert not list(tmp_path.iterdir())


def test_a_track_follows_a_headlands_bend_both_ways():
    vineyard = block_map()
    (near, far), ends = vineyard.layout.headland_paths, vineyard.graph.end_stops[0]
    bent = np.array([near[0][0], [0, -9], [1, -9], near[0][-1]])
    layout = replace(vineyard.layout, headland_paths=((bent, *near[1:]), far))
    xy, places = track(vineyard.graph, layout, ends[[0, 1, 0]])
    assert xy.tolist() == [*bent.tolist(), *bent[-2::-1].tolist()]
    assert places[[0, 3, 6]].tolist() == [0, 1, 2]


def test_each_trip_of_a_shift_has_its_own_lines_from_depot_to_depot(shift, tmp_path):
    export_plan(shift, tmp_path / "p")
    lines = list(csv.DictReader((tmp_path / "p").read_text().splitlines()))
    whose = groupby(lines, lambda line: (int(line["robot"]), int(line["trip"])))
    trips = [(key, list(group)) for key, group in whose]
    assert [key for key, _ in trips] == [(0, 0), (0, 1), (1, 0), (1, 1)]
    for (_, own), trip in zip(trips, sorted(shift.trips), strict=True):
        assert {(line["row"], line["stop"]) for line in (own[0], own[-1])} == {("0", "0")}
        assert float(own[0]["arrive_s"]) >= trip.depart_s >= 300 * trip.number
        assert float(own[-1]["depart_s"]) == pytest.approx(trip.home_s)

    export_plan(shift, tmp_path / "p", "geojson")
    features = [item["properties"] for item in json.loads((tmp_path / "p").read_text())["features"]]
    for kind in ("route", "vine"):
        found = {(item["robot"], item["trip"]) for item in features if item["kind"] == kind}
        assert found == {key for key, _ in trips}


def test_the_growers_row_names_stay_text_in_every_format(plan, tmp_path):
    names = ("=SUM(A1)", 'Côte, "7" 100%', "<b>&\x01", "-4")
    layout = replace(plan.map.layout, row_names=names)
    named = replace(plan, map=replace(plan.map, layout=layout))
    export_plan(named, tmp_path / "p")
    lines = csv.DictReader((tmp_path / "p").read_text().splitlines())
    cells = {int(line["row"]): line["row_name"] for line in lines}
    assert cells == {0: "'=SUM(A1)", 1: names[1], 2: "<b>& ", 3: "-4"}
    for name in ("geojson", "kml", "gpx"):
        export_plan(named, tmp_path / f"p.{name}", name)
        text = " ".join(read_with_gdal(tmp_path / f"p.{name}")[2])
        assert names[1] in text and "<b>&" in text


@pytest.mark.parametrize(
    ("names", "labels"),
    [
        ((), ["0", "1", "2", "3"]),
        (("7", "7", "", "2"), ["7 (#0)", "7 (#1)", "#2", "2"]),
        (("Row 4", "Row 5", "", "Row 6b"), ["4", "5", "#2", "6b"]),
        (("East row 1", "East row 2", "West row 1", "Rowan"), None),
    ],
)
def test_a_rows_label_tells_it_from_every_other(plan, names, labels):
    layout = replace(plan.map.layout, row_names=names)
    assert row_labels(replace(plan.map, layout=layout)) == (labels or list(names))
