import numpy as np
import pytest
import shapely

from tests.survey.files import (
    LINES,
    ORIGIN,
    SAMPLE_PERCENT,
    SAMPLE_XY,
    in_metres,
    lon_lat,
    write_geojson,
    write_samples,
)
from tests.survey.safety import assert_safe
from tests.survey.shapes import north_rows
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.graph import FAR, RowEnd
from vineyard_planner.survey.options import GeometryOptions, SampleOptions

FIELD = shapely.box(0, 0, 24, 60)
DRAIN = [(-5, 5), (20, 30)]
BLOCKS = [{"block": block} for block in "aaabbb"]


@pytest.fixture
def by_rows(mapped, tmp_path):
    def make(shapes, properties=None, **options):
        path = write_geojson(tmp_path / "rows.geojson", shapes, properties)
        return mapped(rows=path, geometry_options=GeometryOptions(**options))

    return make


@pytest.fixture
def by_boundary(mapped, tmp_path):
    def make(shapes, properties=None, **options):
        path = write_geojson(tmp_path / "field.geojson", shapes, properties)
        geometry_options = GeometryOptions(**options)
        return mapped(
            rows=None, boundary=path, row_spacing_m=2.4, geometry_options=geometry_options
        )

    return make


@pytest.mark.parametrize(
    "origin",
    [
        (-33.9, 18.9),
        (-41.5, 173.9),
        (37.0, -120.00005),
        (51.5, -0.00005),
        (-16.8, 179.99995),
        (0, 9),
    ],
    ids=["Cape", "Marlborough", "UTM zone border", "Greenwich", "antimeridian", "equator"],
)
def test_a_field_is_the_same_anywhere_on_earth(mapped, tmp_path, origin):
    moved = mapped(
        samples=write_samples(tmp_path / "s.csv", origin=origin),
        rows=write_geojson(tmp_path / "r.geojson", LINES, origin=origin),
    ).map
    np.testing.assert_allclose(in_metres(moved, moved.layout.trellises, origin), LINES, atol=0.002)
    np.testing.assert_allclose(moved.reward, mapped().map.reward, atol=0.002)


def test_the_depot_snaps_to_the_nearest_row_end(mapped):
    longitude, latitude = lon_lat([(8, 55)])[0]
    assert mapped(depot=(latitude, longitude)).map.depot == RowEnd(3, FAR)


@pytest.mark.parametrize("depot", [(38.51, -122.4), ORIGIN[::-1], (0, 0), (np.nan, 0)])
def test_a_depot_far_away_is_refused(mapped, depot):
    with pytest.raises(InputError, match="--depot"):
        mapped(depot=depot)


@pytest.mark.parametrize(
    ("origin", "cure"), [((38.6, -122.4), "one field"), ((38.5, 122.4), "longitudes .* sign")]
)
def test_samples_of_another_place_are_refused(mapped, tmp_path, origin, cure):
    with pytest.raises(InputError, match=rf"s\.csv: the samples are far from the field.*{cure}"):
        mapped(samples=write_samples(tmp_path / "s.csv", origin=origin))


def test_swapped_coordinates_are_recognised_but_not_guessed(mapped, tmp_path):
    path = write_samples(tmp_path / "s.csv")
    path.write_text(path.read_text().replace("latitude,longitude", "longitude,latitude"))
    with pytest.raises(InputError, match="--swap-coordinates"):
        mapped(samples=path)
    settled = mapped(samples=path, sample_options=SampleOptions(swap_coordinates=True))
    assert settled.figures == mapped().figures


def test_a_stray_fix_is_dropped_with_its_line(mapped, tmp_path):
    path = write_samples(tmp_path / "s.csv", [(5000, 0), *SAMPLE_XY], [99, *SAMPLE_PERCENT])
    made = mapped(samples=path)
    assert made.warnings == (
        f"{path}: dropped 1 reading with a position far from the field (line 2).",
    )
    assert made.map.total_reward == mapped().map.total_reward


def test_vines_far_outside_the_samples_are_counted(mapped, by_rows):
    assert mapped().warnings == ()
    made = by_rows(north_rows(0, [200] * 2))
    assert made.figures["unsampled_vines"] == pytest.approx(200 - SAMPLE_XY[:, 1].max() - 20, abs=4)
    assert "far outside the sampled area" in made.warnings[0]


@pytest.mark.parametrize(
    "properties",
    [[{"class": "row"}] * 6 + [{"class": "main"}], [{}] * 6 + [{"name": "North drain"}]],
)
def test_a_line_named_otherwise_is_left_out(by_rows, properties):
    made = by_rows([*LINES, DRAIN], properties)
    assert made.figures["rows"] == 6
    assert "left out 1 line" in made.warnings[0]


def test_a_fence_may_be_avoided(by_rows):
    shapes, names = [*LINES, [(-20, -4), (30, -4)]], [{}] * 6 + [{"name": "fence"}]
    made = by_rows(shapes, names, avoid=("name=fence",)).map
    np.testing.assert_allclose(made.layout.headland_width_m[0], 2.4, atol=0.01)


def test_an_unnamed_stray_line_needs_a_choice(by_rows):
    with pytest.raises(InputError, match="--select 'feature!=7'"):
        by_rows([*LINES, DRAIN])
    assert by_rows([*LINES, DRAIN], select=("feature!=7",)).figures["rows"] == 6


def test_blocks_that_cross_need_a_choice(by_rows):
    with pytest.raises(InputError, match=r"crosses.*--select"):
        by_rows([*LINES, [(-5, 9), (20, 9)], [(-5, 12), (20, 12)]])


def test_the_rows_of_an_unselected_block_are_still_kept_clear_of(by_rows):
    made = by_rows(LINES, BLOCKS, select=("Block=A",)).map
    assert (made.graph.rows, len(made.layout.trellises)) == (3, 6)
    assert_safe(made.graph, made.layout)


@pytest.mark.parametrize(
    ("rule", "cure"),
    [("block", "KEY=VALUE"), ("plot=a", "keys are feature, block"), ("block=c", "values are a, b")],
)
def test_a_selection_of_nothing_lists_what_there_is(by_rows, rule, cure):
    with pytest.raises(InputError, match=cure):
        by_rows(LINES, BLOCKS, select=(rule,))


@pytest.mark.parametrize(
    ("shapes", "properties", "rules"),
    [
        (LINES, BLOCKS, ("block=b:30",)),
        (LINES, [{}] * 3 + [{"Target": "30%"}] * 3, ()),
        ([*LINES, shapely.box(6, -5, 20, 50)], [{}] * 6 + [{"name": "b"}], ("name=b:30",)),
    ],
    ids=["flag", "property", "polygon"],
)
def test_targets_may_differ_by_block(by_rows, shapes, properties, rules):
    made = by_rows(shapes, properties, block_targets=rules).map
    targets = np.where(made.graph.row_of < 3, 25, 30)
    expected = np.abs(targets - made.moisture.estimate_percent) * made.is_vine
    np.testing.assert_allclose(made.reward, expected, atol=1e-6)


def test_blocks_that_share_an_edge_are_one_field(by_boundary):
    halves = [shapely.box(0, 0, 12, 60), shapely.box(12.2, 0, 24, 60)]
    assert by_boundary(halves).map.vines == by_boundary([FIELD]).map.vines


def test_a_closed_line_is_a_boundary_and_not_a_row(by_boundary, by_rows):
    outline = shapely.LineString(FIELD.exterior)
    assert by_boundary([outline]).map.vines == by_boundary([FIELD]).map.vines
    with pytest.raises(InputError, match="--boundary"):
        by_rows([outline])


def test_a_polygon_inside_the_field_is_a_pond_only_if_it_says_so(by_boundary):
    pond = shapely.Point(12, 30).buffer(4)
    holed = by_boundary([FIELD.difference(pond)]).map.vines
    assert by_boundary([FIELD, pond], [{}, {"name": "Irrigation pond"}]).map.vines == holed
    with pytest.raises(InputError, match="--avoid feature=2"):
        by_boundary([FIELD, pond])
    assert by_boundary([FIELD, pond], avoid=("feature=2",)).map.vines == holed
    assert by_boundary([FIELD, pond], [{}, {"name": "Block 2"}]).map.vines > holed


@pytest.mark.parametrize(
    ("shapes", "cause"),
    [
        ([shapely.Polygon([(0, 0), (40, 60), (40, 0), (0, 50)])], "crosses itself"),
        (LINES, "no polygon"),
        ([shapely.box(0, 0, 30_000, 60)], "limit is 20"),
        ([shapely.box(0, 0, 9000, 9000)], "limit is 2,000,000"),
    ],
)
def test_an_unusable_boundary_is_refused(by_boundary, shapes, cause):
    with pytest.raises(InputError, match=rf"field\.geojson.*{cause}"):
        by_boundary(shapes)
