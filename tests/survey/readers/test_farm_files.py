"""Files from farm software: lines of several kinds, several blocks, other datums and axes."""

import re

import numpy as np
import pytest
import shapely

from tests.survey import shapes
from tests.survey.files import LINES, in_metres, lon_lat, on_earth, write_geojson, write_samples
from tests.survey.readers.test_gis import write_layer
from tests.survey.safety import assert_safe
from vineyard_planner.model.errors import InputError
from vineyard_planner.survey.options import GeometryOptions, SampleOptions
from vineyard_planner.survey.readers.wkb import from_wkb

ROWS = shapes.north_rows(0, [36] * 4, 2.5)
AISLES = shapes.north_rows(-3, [39] * 5, 2.5, west_m=-1.25)
WIRES = [np.array([(x, y), (x, y + way)]) for (x, _), _ in ROWS for y, way in ((0, -2), (36, 2))]


@pytest.fixture
def by_rows(mapped, tmp_path):
    def make(*groups, **options):
        """Each group is lines, and the properties of each, in which {} is its number."""
        properties = [
            {key: value.format(at) for key, value in own.items()}
            for lines, own in groups
            for at in range(len(lines))
        ]
        path = write_geojson(tmp_path / "a.json", [x for y, _ in groups for x in y], properties)
        return mapped(rows=path, geometry_options=GeometryOptions(**options))

    return make


@pytest.fixture
def by_boundary(mapped, tmp_path):
    def make(blocks, sampled, lines=(), **changes):
        properties = [x if isinstance(x, dict) else {"name": x} for x, _ in blocks]
        features = [*(shape for _, shape in blocks), *lines]
        path = write_geojson(tmp_path / "farm.json", features, properties + [{}] * len(lines))
        xy = np.concatenate([shapely.get_coordinates(x.buffer(-6).boundary) for x in sampled])
        samples = write_samples(tmp_path / "s.csv", xy, [20] * len(xy))
        return mapped(rows=None, boundary=path, row_spacing_m=2.4, samples=samples, **changes)

    return make


def assert_whole(made, trellises=4):
    assert (made.figures["rows"], made.map.vines, made.figures["unreachable_vines"]) == (4, 76, 0)
    assert made.map.graph.passable.all() and len(made.map.layout.trellises) == trellises


@pytest.mark.parametrize(
    ("row", "aisle", "rule"),
    [
        ({"vine_row_id": "r{}"}, {"mid_row_id": "m{}"}, "'vine_row_id=*'"),
        ({"type": "row"}, {"type": "mid-row"}, "type=row"),
        ({"name": "Row {}"}, {"name": "Aisle by row {}"}, "'name=Row *'"),
        ({"layer": "vine_rows"}, {"layer": "inter_rows"}, "layer=vine_rows"),
    ],
)
def test_lines_named_as_aisles_are_left_out(by_rows, row, aisle, rule):
    made = by_rows((ROWS, row), (AISLES, aisle))
    assert_whole(made)
    assert "left out 5 lines" in made.warnings[0] and f"--select {rule}" in made.warnings[0]


@pytest.mark.parametrize("others", [AISLES, WIRES], ids=["aisles", "wires"])
@pytest.mark.parametrize(
    ("row", "other", "rule"),
    [
        ({"wiersz": "{}"}, {"przejazd": "{}"}, "wiersz=*"),
        ({"cat": "1"}, {"cat": "2"}, "cat=1"),
        ({"id": "V{}"}, {"id": "T{}"}, "id=V*"),
    ],
)
def test_lines_of_two_kinds_are_refused_with_the_rule_that_settles_it(
    by_rows, others, row, other, rule
):
    with pytest.raises(InputError, match="2 kinds") as refusal:
        by_rows((ROWS, row), (others, other))
    assert rule in str(refusal.value)
    assert_whole(by_rows((ROWS, row), (others, other), select=(rule,)))


def test_bare_lines_too_close_for_rows_are_warned_of(by_rows):
    assert "only 1.25 m apart" in by_rows((ROWS + AISLES, {})).warnings[0]


def test_rows_of_alternating_varieties_are_all_trellises(by_rows):
    groups = (ROWS[::2], {"variety": "a"}), (ROWS[1::2], {"variety": "b"})
    assert by_rows(*groups).warnings == ()
    assert len(by_rows(*groups, select=("variety=a",)).map.layout.trellises) == 4


def test_selecting_a_block_keeps_the_other_blocks_rows_and_nothing_else(by_rows):
    beside = shapes.north_rows(0, [36] * 3, 2.5, west_m=10)
    zone = np.array([(-2, 9), (9, 9), (9, 20), (-2, 20), (-2, 9)])
    made = by_rows(
        (ROWS, {"block": "a", "vine_row_id": "{}"}),
        (beside, {"block": "b", "vine_row_id": "{}"}),
        (AISLES, {"block": "a", "mid_row_id": "{}"}),
        ([zone], {"soil": "clay"}),
        select=("block=a",),
    )
    assert_whole(made, trellises=7)


def test_robots_turn_beyond_the_anchor_wires(by_rows):
    made = by_rows((ROWS, {"type": "row"}), (WIRES, {"type": "row anchor"}))
    assert_whole(made)
    ends = in_metres(made.map, made.map.layout.xy[made.map.graph.end_stops])
    np.testing.assert_allclose(ends[..., 1], [[-3.5] * 4, [39.5] * 4], atol=0.01)


def test_ignored_lines_are_no_obstacles(by_rows):
    groups = (ROWS, {"n": "{}"}), ([np.array([(-9, -1.0), (20, -1)])], {"name": "survey line"})
    assert_whole(by_rows(*groups, ignore=("name=survey*",)))


def test_the_rows_of_a_block_without_samples_are_only_kept_clear_of(by_rows):
    groups = (ROWS, {"block": "Syrah"}), (shapes.north_rows(0, [50] * 6, west_m=60), {"block": "B"})
    made = by_rows(*groups)
    assert_whole(made, trellises=10)
    assert "mapped 4 rows (Syrah)" in made.warnings[0] and "6 rows (B)" in made.warnings[0]
    assert by_rows(*groups, select=("block=*",)).figures["rows"] == 10


def test_too_many_rows_are_refused_before_they_are_put_in_order(mapped, tmp_path, monkeypatch):
    monkeypatch.setattr("vineyard_planner.survey.field.MAX_ROWS", 5)
    pieces = shapes.without(ROWS, shapely.box(-9, 10, 20, 13))
    assert mapped(rows=write_geojson(tmp_path / "a.json", pieces)).figures["rows"] == 4
    monkeypatch.delattr("vineyard_planner.survey.siting.find_blocks")
    with pytest.raises(InputError, match="about 6 rows, and the limit is 5"):
        mapped()


SYRAH = shapely.box(0, 0, 36, 60)
MERLOT = {
    "across a track": shapely.box(48, 0, 128, 40),
    "edge to edge": shapely.box(36, 0, 116, 40),
    "meeting its side": shapely.box(-90, 15, -10, 45),
}


@pytest.mark.parametrize("name", MERLOT)
def test_the_block_that_holds_the_samples_is_mapped_and_named(by_boundary, name):
    made = by_boundary([("Syrah", SYRAH), ("Merlot", MERLOT[name])], [SYRAH])
    assert made.map.vines == by_boundary([("Syrah", SYRAH)], [SYRAH]).map.vines
    assert "mapped Syrah" in made.warnings[0] and "left out Merlot" in made.warnings[0]


@pytest.mark.parametrize("name", MERLOT)
def test_each_sampled_block_has_its_own_heading(by_boundary, name):
    made = by_boundary([("Syrah", SYRAH), ("Merlot", MERLOT[name])], [SYRAH, MERLOT[name]])
    assert {x["name"]: x["heading_deg"] for x in made.figures["blocks"]} == {
        "Syrah": 0,
        "Merlot": 90,
    }
    assert made.figures["unreachable_vines"] == 0
    vine_xy = in_metres(made.map, made.map.layout.vine_xy[made.map.is_vine])
    for block in (SYRAH, MERLOT[name]):
        assert shapely.contains_xy(block, *vine_xy.T).sum() * 4.8 > 0.9 * block.buffer(-6).area
    assert_safe(made.map.graph, made.map.layout, lanes=True)
    assert any("ground between" in x for x in made.warnings) == (name != "edge to edge")


@pytest.mark.parametrize("key", ["zone_id", "target"])
def test_the_rows_run_through_the_zones_of_a_block(by_boundary, key):
    zones = [({key: 20 + y // 10}, shapely.box(0, y, 36, y + 20)) for y in (0, 20, 40)]
    made = by_boundary([("Syrah", SYRAH), *zones], [SYRAH])
    assert made.map.vines == by_boundary([("Syrah", SYRAH)], [SYRAH]).map.vines
    assert [(x["name"], x["heading_deg"]) for x in made.figures["blocks"]] == [("Syrah", 0)]


def test_a_farms_outline_is_not_planted(by_boundary):
    blocks = [("Farm", shapely.box(-20, -20, 150, 90)), ("Block 1", SYRAH)]
    assert by_boundary(blocks, [SYRAH]).map.vines == by_boundary(blocks[1:], [SYRAH]).map.vines


@pytest.mark.parametrize(
    ("properties", "lines", "heading_deg", "origin"),
    [
        ({}, [], 0, "long axis"),
        ({"row_orientation": "E-W"}, [], 90, "properties"),
        ({"azimuth": 30}, [], 30, "properties"),
        ({}, [[(6, y), (30, y)] for y in range(5, 55, 3)], 90, "row lines"),
    ],
)
def test_a_guessed_heading_is_always_told(by_boundary, properties, lines, heading_deg, origin):
    made = by_boundary([(properties, SYRAH)], [SYRAH], lines)
    assert any(f"guessed as {heading_deg}°" in x and origin in x for x in made.warnings)
    assert ("--rows" in made.warnings[0]) == bool(lines)
    way = np.diff(made.map.layout.trellises[3], axis=0)[0]
    assert np.degrees(np.arctan2(*way)) == pytest.approx(heading_deg, abs=0.1)


def test_a_given_heading_is_no_guess(by_boundary):
    assert by_boundary([({}, SYRAH)], [SYRAH], heading_deg=0).warnings == ()


def test_an_outline_of_the_planted_area_is_named_as_the_fault(mapped, tmp_path):
    path = write_geojson(tmp_path / "a.json", [*ROWS, shapely.box(-1, 0, 9, 36)])
    with pytest.raises(InputError, match=r"ends at the row ends.*leave --boundary out"):
        mapped(rows=path, boundary=path)


def test_a_ring_need_not_be_closed(mapped, by_boundary, tmp_path):
    corners = " ".join(f"{x},{y},0" for x, y in on_earth(SYRAH).exterior.coords[:-1])
    (tmp_path / "a.kml").write_text(
        '<kml xmlns="http://www.opengis.net/kml/2.2"><Placemark><Polygon><outerBoundaryIs>'
        f"<LinearRing><coordinates>{corners}</coordinates></LinearRing></outerBoundaryIs>"
        "</Polygon></Placemark></kml>"
    )
    walk = shapely.get_coordinates(SYRAH.exterior.segmentize(5))[:-1]
    write_geojson(tmp_path / "walk.json", [walk])
    np.savetxt(tmp_path / "corners.csv", lon_lat(walk), "%.9f", ",", header="lon,lat", comments="")
    vines = by_boundary([({}, SYRAH)], [SYRAH]).map.vines
    for name in ("a.kml", "walk.json", "corners.csv"):
        assert mapped(rows=None, boundary=tmp_path / name, row_spacing_m=2.4).map.vines == vines


def test_open_rings_are_closed_in_any_polygon():
    holed = shapely.MultiPolygon([SYRAH.difference(shapely.box(5, 5, 9, 9))])
    data = bytearray(holed.wkb[:-16])
    data[-4 * 16 - 4] = 4
    assert from_wkb(bytes(data)).equals(holed)


@pytest.mark.parametrize("along_m", [0, 0.3], ids=["jitter across", "crossing itself"])
def test_a_walked_boundary_is_thinned_and_gains_no_ground(by_boundary, along_m):
    rng, angles = np.random.default_rng(0), np.linspace(0, 2 * np.pi, 6000, endpoint=False)
    angles += rng.uniform(-1, 1, len(angles)) * along_m / 30
    walk = rng.uniform(29.7, 30.3, (6000, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    made = by_boundary([({}, shapely.Polygon(walk))], [shapely.box(-20, -20, 20, 20)]).map
    (outline,) = (in_metres(made, ring) for ring in made.layout.outlines)
    assert len(outline) < 1000 and shapely.Polygon(outline).area > np.pi * 29.5**2
    assert not shapely.contains_xy(shapely.Polygon(outline).buffer(-0.002), *walk.T).any()


@pytest.mark.parametrize(
    ("crs", "origin", "words"),
    [
        ("EPSG:27700", (51.1, 0.6), "accuracy of 2 m.*OSTN15"),
        ("EPSG:23030", (42.4, -2.5), "accuracy of"),
        ("EPSG:32630", (42.4, -2.5), None),
        ("EPSG:3857", (42.4, -2.5), None),
    ],
)
def test_a_coarse_datum_shift_is_warned_of(mapped, tmp_path, crs, origin, words):
    rows = write_layer(tmp_path / "a.gpkg", [on_earth(x, origin) for x in LINES], crs)
    made = mapped(rows=rows, samples=write_samples(tmp_path / "s.csv", origin=origin))
    assert len(made.warnings) == bool(words)
    assert not words or re.search(words, made.warnings[0])


@pytest.fixture
def swapped(mapped, tmp_path):
    def make(origin, which, flag=False, **options):
        rows = [on_earth(line, origin) for line in LINES]
        if which == "rows":
            rows = shapely.transform(rows, lambda xy: xy[:, ::-1])
        (tmp_path / "r.json").write_text(shapely.to_geojson(shapely.MultiLineString(list(rows))))
        samples = write_samples(tmp_path / "s.csv", origin=origin)
        if which == "samples":
            samples.write_text(samples.read_text().replace("latitude,longitude", "x,y"))
        return mapped(
            rows=tmp_path / "r.json",
            samples=samples,
            sample_options=SampleOptions(swap_coordinates=flag),
            geometry_options=GeometryOptions(**options),
        )

    return make


def assert_at(made, origin):
    np.testing.assert_allclose(
        in_metres(made.map, made.map.layout.trellises, origin), LINES, atol=0.01
    )


@pytest.mark.parametrize("origin", [(44.8, -0.3), (38.5, -122.4), (41.9, 45.5)])
def test_a_swapped_file_of_rows_is_named_and_settled(swapped, origin):
    with pytest.raises(InputError, match=r"r\.json.*--swap-rows"):
        swapped(origin, "rows")
    assert_at(swapped(origin, "rows", swap_rows=True), origin)


@pytest.mark.parametrize("which", ["rows", "samples"])
@pytest.mark.parametrize("origin", [(44.8, -0.3), (-33.9, 18.9), (-33.0, -68.9)])
def test_the_swap_goes_to_the_file_that_needs_it(swapped, origin, which):
    made = swapped(origin, which, flag=True)
    assert_at(made, origin)
    assert len(made.warnings) == (which == "rows")


def test_where_either_place_could_be_the_vineyard_both_are_told(swapped):
    (warning,) = swapped((41.9, 45.5), "rows", flag=True).warnings
    assert "latitude 45.5" in warning and "latitude 41.9" in warning and "--swap-rows" in warning
