"""Surveys of end posts, of all posts and of every vine."""

import numpy as np
import openpyxl
import pyproj
import pytest
import shapely

from tests.support import outside_data
from tests.survey import shapes
from tests.survey.files import in_metres, lon_lat, write_geojson, write_samples
from tests.survey.readers.test_gis import write_layer
from tests.survey.safety import assert_safe
from vineyard_planner.cli.main import main
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.files import load_map, save_map
from vineyard_planner.survey.field import read_field
from vineyard_planner.survey.geometry.tracing import find_rows
from vineyard_planner.survey.options import GeometryOptions

LINES = shapes.north_rows(0, [36] * 5, 2.5)


def surveyed(step_m, lines=LINES, noise_m=0.0, seed=0):
    """(row, number, east, north) of a point every `step_m`, or at both ends, in no order."""
    rng, points = np.random.default_rng(seed), []
    for row, line in enumerate(map(shapely.LineString, lines), start=1):
        along_m = np.arange(0, line.length + 0.01, step_m) if step_m else [0, line.length]
        xy = shapely.get_coordinates(shapely.line_interpolate_point(line, along_m))
        points += [(row, at + 1, *(x + rng.normal(0, noise_m, 2))) for at, x in enumerate(xy)]
    return [points[at] for at in rng.permutation(len(points))]


@pytest.fixture
def by_table(mapped, tmp_path):
    def make(points, header, line, extra=(), heading_deg=None, **options):
        places = lon_lat([point[2:] for point in points])
        lines = [
            line.format(row=row, n=n, lat=f"{lat:.9f}", lon=f"{lon:.9f}", end="SN"[n > 1])
            for (row, n, *_), (lon, lat) in zip(points, places, strict=True)
        ]
        path = tmp_path / "posts.csv"
        path.write_text("\n".join([header, *extra, *lines]))
        return mapped(
            rows=path, heading_deg=heading_deg, geometry_options=GeometryOptions(**options)
        )

    return make


def assert_rows(made, names=None, lines=LINES, vines=95):
    found = [in_metres(made.map, line) for line in made.map.layout.trellises]
    np.testing.assert_allclose(found, lines, atol=0.02)
    assert made.map.vines == vines
    assert made.map.layout.row_names == tuple(names or ())


@pytest.mark.parametrize("step_m", [None, 6, 2], ids=["end posts", "all posts", "vines"])
@pytest.mark.parametrize(
    ("header", "line", "name"),
    [
        ("Row,Post,Latitude,Longitude", "{row},{n},{lat},{lon}", "{}"),
        ("lon;lat;Vine row no.", "{lon};{lat};{row}.0", "{}"),
        ("Name,lat,lon", "R{row:02}_{n:02},{lat},{lon}", "R{:02}"),
        ("Name,lat,lon", "B2-Row{row}-{n},{lat},{lon}", "B2-Row{}"),
        ("Name,lat,lon", "P{n}R{row},{lat},{lon}", "R{}"),
        ("Name,lat,lon", "{row}-{n},{lat},{lon}", "{}"),
        ("Name,lat,lon", "{n}-{row},{lat},{lon}", None),
        ("lat,lon", "{lat},{lon}", None),
    ],
)
def test_the_row_is_in_a_column_or_a_label_or_nowhere(by_table, step_m, header, line, name):
    made = by_table(surveyed(step_m), header, line)
    assert_rows(made, name and [name.format(row) for row in range(1, 6)])
    assert any("found from the places" in x for x in made.warnings) == (name is None)


def test_a_receivers_export_is_read_past_its_base_station(by_table):
    header = (
        "Name,Code,Easting,Northing,Elevation,Description,Longitude,Latitude,Ellipsoidal height,"
        "Origin,Easting RMS,Northing RMS,Lateral RMS,Antenna height,Solution status,"
        "Averaging start,Averaging end,Base easting,Base northing,Base longitude,Base latitude"
    )
    rest = "41.2,Global,0.01,0.01,0.014,2.134,{},2024-05-01,2024-05-01,,,-122.41,38.51"
    made = by_table(
        surveyed(None),
        header,
        "{row}{end},,,,,,{lon},{lat}," + rest.format("FIX"),
        ["Base,,,,,,-122.9,38.1," + rest.format("SINGLE"), "9N,,,,,,,," + rest.format("")],
    )
    assert_rows(made, "12345")
    for words in ("no readable position (line 3)", "no RTK fix for 1 point", "1 point in no row"):
        assert words in " ".join(made.warnings)


def test_a_table_without_a_header_takes_its_columns_by_number(mapped, tmp_path):
    points, path = surveyed(None), tmp_path / "pnezd.txt"
    utm = pyproj.Transformer.from_crs(4326, 32610, always_xy=True)
    places = zip(*utm.transform(*lon_lat([x[2:] for x in points]).T), points, strict=True)
    path.write_text(
        "".join(f"{at},{n},{e},50.1,ROW{x[0]}\n" for at, (e, n, x) in enumerate(places))
    )
    with pytest.raises(InputError, match="--point-columns"):
        mapped(rows=path)
    options = GeometryOptions(crs="EPSG:32610", point_columns=("2", "3"))
    assert_rows(mapped(rows=path, geometry_options=options), [f"ROW{x}" for x in "12345"])


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("Row,Start lat,Start lon,End lat,End lon", "{0},{2},{1},{4},{3}"),
        ("row,lat1,lon1,lat2,lon2", "{0},{2},{1},{4},{3}"),
        ("WKT,row", '"LINESTRING ({1} {2},{3} {4})",{0}'),
    ],
)
def test_a_table_may_have_a_line_for_each_row(mapped, tmp_path, header, line):
    lines = [line.format(at, *lon_lat(x).ravel()) for at, x in enumerate(LINES, start=1)]
    (tmp_path / "rows.csv").write_text("\n".join([header, *lines]))
    assert_rows(mapped(rows=tmp_path / "rows.csv"), "12345")


def test_the_command_takes_the_columns_and_tells_the_growers_name(tmp_path, capsys):
    points = surveyed(None)
    lines = [
        f"W{x[0]},{a},{b}"
        for x, (a, b) in zip(points, lon_lat([x[2:] for x in points]), strict=True)
    ]
    (tmp_path / "a.csv").write_text("\n".join(["Wiersz,dl,szer", *lines]))
    words = f"map --samples {write_samples(tmp_path / 's.csv')} --rows {tmp_path}/a.csv --target 25"
    words += " --vine-spacing 2 --point-columns dl,szer --swap-rows --row-column wiersz"
    assert main([*words.split(), "-o", str(tmp_path / "a.map")]) == 0
    assert "row 0 (your row W1)" in capsys.readouterr().out
    assert load_map(tmp_path / "a.map").vines == 95


def test_posts_come_from_a_workbook_or_a_geopackage(mapped, tmp_path):
    points, book = surveyed(6), openpyxl.Workbook()
    places, rows = lon_lat([x[2:] for x in points]), [x[0] for x in points]
    sheet = book.create_sheet("Posts")
    for line in [["Survey of May"], ["Row", "Long", "Lat"], *np.c_[rows, places].tolist()]:
        sheet.append(line)
    book.save(tmp_path / "a.xlsx")
    assert_rows(mapped(rows=tmp_path / "a.xlsx"), "12345")
    path = write_layer(tmp_path / "a.gpkg", shapely.points(places), "EPSG:32610", ("row", rows))
    assert_rows(mapped(rows=path), "12345")


def test_surveyed_vines_keep_their_places_and_the_aisle_stays_straight(by_table, tmp_path):
    points = [x for x in surveyed(2, noise_m=0.05) if x[:2] not in ((2, 5), (2, 6), (4, 1))]
    save_map(by_table(points, "plant,lat,lon", "R{row}V{n},{lat},{lon}").map, tmp_path / "a.map")
    made = load_map(tmp_path / "a.map")
    expected = [point[2:] for point in sorted(points)]
    np.testing.assert_allclose(
        in_metres(made, made.layout.vine_xy[made.is_vine]), expected, atol=1e-3
    )
    assert np.ptp(made.layout.xy[made.graph.row_of == 1, 0]) < 0.08
    assert made.layout.row_name(3) == "R4"
    assert_safe(made.graph, made.layout)


def test_posts_dead_vines_and_valves_among_the_vines_are_no_vines(mapped, tmp_path):
    kinds = {(1, 1): "end post", (1, 19): "end post", (3, 7): "dead vine"}
    points = [(x[2:], kinds.get(x[:2], "vine")) for x in surveyed(2)] + [((1.2, -9), "valve")]
    path = write_geojson(
        tmp_path / "a.json", [shapely.Point(x) for x, _ in points], [{"type": x} for _, x in points]
    )
    assert_rows(mapped(rows=path), vines=92)


def test_vines_keep_their_places_on_drawn_lines_too(mapped, tmp_path):
    vines = [shapely.Point(x[2:]) for x in surveyed(1.5)]
    properties = [{"type": "row"}] * 5 + [{"type": "vine"}] * len(vines)
    assert_rows(
        mapped(rows=write_geojson(tmp_path / "a.json", LINES + vines, properties)), vines=125
    )


def test_a_post_with_a_wrong_label_is_put_in_its_true_row(by_table):
    points = [(3, *x[1:]) if x[:2] == (2, 4) else x for x in surveyed(6)]
    made = by_table(points, "row,lat,lon", "{row},{lat},{lon}")
    assert_rows(made, "12345")
    assert "row 3" in made.warnings[0]


def test_a_row_with_one_end_post_is_refused_by_name(by_table):
    with pytest.raises(InputError, match=r"posts\.csv: row 3 has only one usable point"):
        by_table([x for x in surveyed(None) if x[:2] != (3, 2)], "row,lat,lon", "{row},{lat},{lon}")


def test_blocks_may_number_their_rows_alike(by_table):
    points = [("{},{}".format(*divmod(x[0] - 1, 3)), *x[1:]) for x in surveyed(None)]
    table = points, "block,row,lat,lon", "{row},{lat},{lon}"
    assert_rows(by_table(*table), ["0 0", "0 1", "0 2", "1 0", "1 1"])
    chosen = by_table(*table, select=("block=0",)).map
    assert (chosen.layout.row_names, len(chosen.layout.trellises)) == (("0", "1", "2"), 5)
    targets = by_table(*table, block_targets=("block=1:30",)).map
    assert (targets.moisture.target_percent[targets.is_vine] == 30).sum() == 2 * 19


def test_a_square_planting_needs_its_heading(by_table):
    lines = shapes.north_rows(0, [36] * 5, 2.0)
    with pytest.raises(InputError, match="--heading"):
        by_table(surveyed(2, lines), "lat,lon", "{lat},{lon}")
    assert_rows(by_table(surveyed(2, lines), "lat,lon", "{lat},{lon}", heading_deg=0), None, lines)


SLANTED = shapes.north_rows(1.7 * np.arange(12), 70 + 4 * np.arange(12), 2.4)
FIELDS = {
    "slanted": SLANTED,
    "wide": shapes.north_rows(0, [30] * 40, 3.0),
    "fan": [np.array([[2.2 * row, 0], [3.0 * row, 90]]) for row in range(10)],
    "two headings": SLANTED + shapes.turned(shapes.north_rows(-130, [-60] * 8, 2.4), 70),
}


@pytest.mark.parametrize("step_m", [None, 6.1, 1.5])
@pytest.mark.parametrize("name", FIELDS)
def test_rows_are_found_among_bare_points(name, step_m):
    assert_found(surveyed(step_m, shapes.turned(FIELDS[name], 33), noise_m=0.04), 1.5)


def test_curved_rows_with_missing_vines_are_found():
    points = surveyed(1.5, shapes.ROWS["contours"][0], noise_m=0.04)
    assert_found(points[len(points) // 20 :], 1.5, whole=False)


def assert_found(points, vine_spacing_m, whole=True):
    truth, xy = np.array([x[0] for x in points]), np.array([x[2:] for x in points])
    rows = find_rows(xy, vine_spacing_m, None)
    assert all(len(set(truth[row])) == 1 for row in rows)
    assert sum(map(len, rows)) == len(points)
    assert not whole or len(rows) == len(set(truth))


def test_points_at_random_make_no_rows():
    assert find_rows(np.random.default_rng(0).uniform(0, 40, (300, 2)), 1.8, None) == []


def test_real_posts_and_vines_give_their_rows_without_labels():
    table = np.genfromtxt(outside_data("scans/landmarks.csv"), delimiter=",", dtype=str)[1:]
    for kind in set(table[:, 1]):
        own = table[table[:, 1] == kind]
        assert_found([(x[6], 0, float(x[4]), float(x[5])) for x in own], 1.3)
    field = read_field(
        outside_data("vineyards/jojos_vineyard.geojson"), None, GeometryOptions(), []
    )
    assert_found(surveyed(None, field.trellises), 1.2)
    posts = [(row, 0, *xy) for row, line in enumerate(field.trellises) for xy in line]
    assert_found(posts, 1.2, whole=False)
