import numpy as np
import pytest
import shapely

from tests.support import outside_data
from tests.survey import shapes
from tests.survey.safety import assert_safe, driven_aisles, headland_lines
from vineyard_planner.model.datum import Datum
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.graph import FAR, NEAR, RowEnd
from vineyard_planner.model.site.layout import END_CLEARANCE_M
from vineyard_planner.survey.field import Field, read_field
from vineyard_planner.survey.options import GeometryOptions
from vineyard_planner.survey.siting import make_site

DATUM = Datum(0, 0)


def from_rows(lines, notes=None, depot_xy=None, **field):
    notes = [] if notes is None else notes
    return make_site(Field(DATUM, lines, **field), notes, 2.0, 4.5, depot_xy=depot_xy)


def from_boundary(boundary, heading_deg=0, spacing_m=2.4, notes=None, depot_xy=None):
    notes = [] if notes is None else notes
    field = Field(DATUM, boundary=boundary)
    return make_site(field, notes, 2.0, 4.5, spacing_m, heading_deg, depot_xy)


def test_stops_are_mid_aisle_and_row_ends_clear_both_trellises():
    site = from_rows(shapes.north_rows([0, -6], [4, 20]))
    np.testing.assert_allclose(site.layout.xy[:5, 0], 1.2)
    np.testing.assert_allclose(site.layout.xy[:5, 1], [-7.5, 0, 2, 4, 20 + END_CLEARANCE_M])
    np.testing.assert_allclose(site.layout.vine_xy[:5], [(0, 0), (0, 0), (0, 2), (0, 4), (0, 4)])
    assert site.is_vine[:5].tolist() == [False, True, True, True, False]
    assert site.depot == RowEnd(0, NEAR)


@pytest.mark.parametrize("name", shapes.ROWS)
def test_awkward_rows_are_safe_in_any_order_and_direction(name):
    lines, rows = shapes.ROWS[name]
    site = from_rows(lines)
    assert site.graph.rows == rows
    assert bool(site.unreachable_vines) == ("pond" in name)
    assert_safe(site.graph, site.layout, lines)

    rng = np.random.default_rng(0)
    shuffled = [lines[at][:: rng.choice([-1, 1])] for at in rng.permutation(len(lines))]
    np.testing.assert_allclose(from_rows(shuffled).layout.xy, site.layout.xy, atol=0.03)


@pytest.mark.parametrize("seed", range(25))
def test_random_rows_are_all_reached_safely(seed):
    lines, rows = shapes.random_rows(seed)
    site = from_rows(lines)
    assert (site.graph.rows, site.unreachable_vines) == (rows, 0)
    assert_safe(site.graph, site.layout, lines)


@pytest.mark.parametrize("heading_deg", [0, 63])
@pytest.mark.parametrize("name", shapes.BOUNDARIES)
def test_awkward_boundaries_are_safe_and_mostly_planted(name, heading_deg):
    boundary = shapes.BOUNDARIES[name]
    site = from_boundary(boundary, heading_deg)
    assert_safe(site.graph, site.layout, ground=boundary)
    assert site.is_vine.sum() * 2.4 * 2.0 > 0.7 * boundary.buffer(-6).area


@pytest.mark.parametrize("seed", [*range(15), 51, 124, 130, 175])
def test_random_boundaries_are_safe(seed):
    boundary, spacing_m, heading_deg = shapes.random_boundary(seed)
    site = from_boundary(boundary, heading_deg, spacing_m)
    assert_safe(site.graph, site.layout, ground=boundary)


@pytest.mark.parametrize(
    ("name", "rows"),
    [("jojos_vineyard", 92), ("riseholme_pole_locations_with_linestrings", 10)],
)
def test_real_vineyards_are_safe(name, rows):
    field = read_field(outside_data(f"vineyards/{name}.geojson"), None, GeometryOptions(), [])
    site = make_site(field, [], 1.2, 4.5)
    assert (site.graph.rows, len(site.layout.trellises), site.unreachable_vines) == (rows, rows, 0)
    assert_safe(site.graph, site.layout, field.trellises)


def test_the_safety_check_sees_a_path_through_a_trellis():
    site = from_rows(shapes.north_rows(0, [20, 20, 20]))
    with pytest.raises(AssertionError):
        assert_safe(site.graph, site.layout, [np.array([[2.4, 0], [2.4, 30]])])


@pytest.mark.parametrize(
    ("heading_deg", "direction"),
    [(None, (0, 1)), (90, (1, 0)), (180, (0, -1)), (30, (0.5, 0.866))],
)
def test_rows_follow_the_long_axis_or_a_compass_heading(heading_deg, direction):
    site = from_boundary(shapes.BOUNDARIES["rectangle"], heading_deg)
    near, far = site.layout.xy[site.graph.end_stops[:, 3]]
    np.testing.assert_allclose((far - near) / np.hypot(*(far - near)), direction, atol=1e-3)


def test_a_rectangle_holds_its_width_in_rows_and_a_whole_headland():
    site = from_boundary(shapes.BOUNDARIES["rectangle"])
    assert site.graph.rows == 48 / 2.4
    np.testing.assert_allclose(site.layout.headland_width_m, 4.5, atol=0.05)


def test_headland_width_is_measured_to_a_boundary_given_with_rows():
    site = from_rows(shapes.north_rows(0, [20] * 3), boundary=shapely.box(-9, -4, 19, 30))
    np.testing.assert_allclose(site.layout.headland_width_m, [[2.5] * 3, [8.5] * 3])


def test_missing_vines_keep_their_stops():
    lines = shapes.without(shapes.north_rows(0, [20] * 3), shapely.box(2, 4, 3, 12))
    site = from_rows(lines)
    row = site.graph.row_of == 1
    assert site.graph.passable.all()
    np.testing.assert_allclose(site.layout.xy[row & ~site.is_vine, 1], [-1.5, 6, 8, 10, 21.5])


def test_a_row_drawn_in_parts_or_twice_is_one_row():
    lines = shapes.north_rows(0, [20] * 3)
    parts = [*lines[:2], lines[0][::-1], lines[1] + (0.05, 0), *shapes.north_rows([0], [9], 0, 4.8)]
    parts += shapes.north_rows([9], [20], 0, 4.8)
    np.testing.assert_allclose(from_rows(parts).layout.xy, from_rows(lines).layout.xy, atol=0.06)


def test_robots_keep_out_of_a_gap_that_several_rows_share():
    notes = []
    site = from_rows(shapes.ROWS["pond"][0], notes)
    paths = driven_aisles(site.graph, site.layout) + headland_lines(site.layout)
    assert shapely.distance(shapes.POND, paths).min() > 0.5
    assert "--boundary" in notes[0]
    assert from_rows(
        shapes.ROWS["pond"][0], boundary=shapely.box(-9, -9, 50, 90)
    ).graph.passable.all()


def test_a_pond_splits_rows_but_loses_no_vine():
    site = from_boundary(shapes.BOUNDARIES["pond"])
    split = ~site.graph.passable
    assert split.any() and site.unreachable_vines == 0
    assert (site.graph.reach.sum(axis=0) == site.graph.lengths - 1)[split].all()


@pytest.mark.parametrize(("depot_y", "side"), [(-3, NEAR), (83, FAR)])
def test_where_a_ditch_parts_the_field_only_the_depots_half_counts(depot_y, side):
    ditch, notes = shapely.box(-20, 39, 30, 41), []
    lines = shapes.without(shapes.north_rows(0, [80] * 4), ditch.buffer(1))
    boundary = shapely.box(-9, -9, 20, 90)
    site = from_rows(lines, notes, np.array([6, depot_y]), obstacles=[ditch], boundary=boundary)
    assert site.depot == RowEnd(2, side)
    assert site.is_vine.sum() == site.unreachable_vines == 80
    assert (abs(site.layout.xy[site.is_vine, 1] - depot_y) < 43).all()
    assert (abs(site.layout.unreachable_xy[:, 1] - depot_y) > 43).all()
    assert "80 vines unreachable" in notes[-1]


def test_a_row_with_a_shed_at_one_end_is_worked_from_the_other():
    shed = shapely.box(5.5, 21, 6.5, 24)
    site = from_rows(shapes.north_rows(0, [20] * 6), obstacles=[shed])
    assert (site.graph.rows, site.unreachable_vines) == (6, 0)
    assert site.graph.reach[:, 2].tolist() == [11, 0]
    assert_safe(site.graph, site.layout, ground=shapely.box(-50, -50, 50, 50).difference(shed))


def test_an_aisle_too_narrow_for_the_robot_is_closed_and_its_vines_served_from_behind():
    lines = [np.array([[x, 0], [x, 20.0]]) for x in (0, 2.4, 3.3, 5.7, 8.1)]
    site = from_rows(lines)
    assert site.graph.passable.tolist() == [True, False, True, True, True]
    assert site.unreachable_vines == 0
    behind = site.is_vine & (site.layout.vine_xy[:, 0] == 2.4)
    np.testing.assert_allclose(site.layout.xy[behind, 0], [1.2] * 11)
    assert np.diff(site.layout.xy[site.graph.row_of == 0, 1]).min() > 0.29


def test_vines_with_a_narrow_aisle_on_both_sides_are_unreachable():
    site = from_rows([np.array([[x, 0], [x, 20.0]]) for x in (0, 2.4, 3.3, 4.2, 6.6, 9, 11.4)])
    np.testing.assert_allclose(site.layout.unreachable_xy, [(3.3, y) for y in range(0, 21, 2)])


def test_of_two_separate_fields_the_larger_or_the_depots_is_mapped():
    fields = shapely.box(0, 0, 24, 60).union(shapely.box(40, 0, 52, 60))
    notes = []
    assert from_boundary(fields, notes=notes).graph.rows == 10
    assert "About 150 vines in the others are unreachable" in notes[0]
    assert from_boundary(fields, depot_xy=np.array([45, 0])).graph.rows == 5


def test_a_field_too_small_for_its_headlands_is_refused():
    with pytest.raises(InputError, match="--headland-width"):
        from_boundary(shapely.box(0, 0, 8, 12))
