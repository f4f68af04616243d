"""Rows that notches and ponds cut in three or more, and outlines of very many corners."""

import numpy as np
import pytest
import shapely

from tests.survey import shapes
from tests.survey.geometry.test_layouts import from_boundary, from_rows
from tests.survey.safety import assert_safe, vines_that_free_ground_leads_to
from vineyard_planner import api
from vineyard_planner.model.graph import NEAR
from vineyard_planner.model.site.ground import ground_of
from vineyard_planner.model.site.parking import starting_places
from vineyard_planner.sim.kinematic.convoy import Convoy
from vineyard_planner.sim.kinematic.mission import Drive
from vineyard_planner.sim.kinematic.world import World
from vineyard_planner.survey.geometry.detours import Detours
from vineyard_planner.survey.rewards import Survey, reward_map


def dry_map(site):
    return reward_map(site, Survey([(0, 0)], [20], "linear"), np.full(site.graph.stops, 25.0))


def assert_all_but_whole(site, ground):
    layout = site.layout
    assert_safe(site.graph, layout, ground=ground, lanes=True)
    served = layout.vine_xy[site.is_vine]
    assert len(np.unique(served, axis=0)) == len(served)
    assert np.hypot(*(served - layout.xy[site.is_vine]).T).max() < 2.2
    vine_xy = np.concatenate([served, layout.unreachable_xy])
    start = layout.xy[site.graph.end_stop(site.depot)]
    assert len(served) >= 0.98 * vines_that_free_ground_leads_to(
        vine_xy, layout.trellises, ground, start
    )


@pytest.mark.parametrize("notches", [2, 5])
@pytest.mark.parametrize("heading_deg", [90, 270])
def test_a_comb_keeps_every_vine(notches, heading_deg):
    ground = shapes.comb(40 * (notches + 1), 40, notches, 28)
    site = from_boundary(ground, heading_deg)
    assert site.unreachable_vines == 0
    assert_all_but_whole(site, ground)


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 53, 65, 95, 117])
def test_notches_and_ponds_at_random_lose_under_two_percent(seed):
    ground, spacing_m, heading_deg = shapes.random_lobes(seed)
    assert_all_but_whole(from_boundary(ground, heading_deg, spacing_m), ground)


def test_the_headlands_of_a_comb_grow_only_as_its_notches_do():
    def length_s(notches):
        ground = shapes.comb(30 * (notches + 1), 40, notches, 22, 10)
        # Slanted, so that one strip of open ground joins both headlands.
        ground = ground.union(shapely.Polygon([(0, 0), (15 * notches, -20), (ground.bounds[2], 0)]))
        return from_boundary(ground, 90).graph.headland_s.sum()

    assert length_s(12) < 4 * length_s(4)


def test_the_vines_between_two_ponds_are_reached():
    ground = shapes.BOUNDARIES["two ponds"]
    site = from_boundary(ground)
    between = shapely.contains_xy(shapely.box(27, 52, 38, 78), *site.layout.vine_xy.T)
    assert site.is_vine[between].sum() == 4 * 13
    assert_all_but_whole(site, ground)


def test_surveyed_rows_keep_their_middle_lobe():
    ground = shapes.comb(120, 40, 2, 28).buffer(1.5, join_style="mitre")
    lines = [np.array([[4, y], [116, y]]) for y in np.arange(0.5, 40, 2.5)]
    lines = shapes.without(lines, shapely.box(0, 0, 120, 40).difference(ground).buffer(5))
    site = from_rows(lines, boundary=ground)
    assert site.unreachable_vines == 0
    assert_all_but_whole(site, ground)


def test_the_way_round_a_ditch_leads_to_the_other_half():
    ditch = shapely.box(-9, 39, 30, 41)
    lines = shapes.without(shapes.north_rows(0, [80] * 4), ditch.buffer(1))
    site = from_rows(lines, obstacles=[ditch])
    assert (site.is_vine.sum(), site.unreachable_vines) == (160, 0)
    assert_all_but_whole(site, shapely.box(-50, -50, 60, 120).difference(ditch))


def test_rows_that_end_at_a_wall_are_worked_from_the_other_end():
    ground = shapely.box(-5, -8, 20, 21)
    site = from_rows(shapes.north_rows(0, [20] * 5), boundary=ground)
    assert (site.is_vine.sum(), site.graph.reach.tolist()) == (55, [[11] * 5, [0] * 5])
    assert_all_but_whole(site, ground)


@pytest.mark.parametrize("heading_deg", [90, 270])
def test_the_depot_and_its_parking_stay_on_the_outer_headland(heading_deg):
    vineyard_map = dry_map(from_boundary(shapes.comb(120, 40, 2, 28), heading_deg))
    assert vineyard_map.depot.side == NEAR
    robots = [api.Robot(100, vineyard_map.depot, vineyard_map.depot)] * 4
    for place in starting_places(vineyard_map, robots):
        assert abs(place.x - (0 if heading_deg == 90 else 120)) < 2


def test_a_robot_on_a_headland_is_in_no_row():
    vineyard_map = dry_map(from_boundary(shapes.comb(120, 40, 2, 28), 90))
    ground = ground_of(vineyard_map)
    for path in (path for side in vineyard_map.layout.headland_paths for path in side):
        for x, y in shapely.get_coordinates(shapely.LineString(path).segmentize(1)):
            assert ground.row_at(complex(x, y)) is None


@pytest.mark.parametrize("robots", [1, 3])
def test_the_middle_lobe_is_planned_and_driven(robots):
    vineyard_map = dry_map(from_boundary(shapes.comb(72, 19.2, 2, 8, notch_m=2), 90))
    robot = api.Robot(150 + 700 / robots, vineyard_map.depot, vineyard_map.depot)
    plan = api.make_plan(vineyard_map, api.Mission((robot,) * robots), api.Options())
    drive = Drive(Convoy(plan, World(plan, seed=1)))
    assert drive.run(robot.budget_s)
    assert drive.convoy.judge.verdict().safe and not drive.blocked
    x, y = vineyard_map.layout.vine_xy[drive.adjusted].T
    assert ((x > 24) & (x < 48) & (y > 11.2)).sum() > 10
    assert drive.reward == pytest.approx(vineyard_map.total_reward)


def test_a_long_detour_past_many_corners_is_nearly_the_shortest():
    teeth = [shapely.box(x, -50, x + 1, 0).buffer(0.3, 2) for x in np.arange(0, 300, 2.0)]
    area = shapely.box(-5, -20, 305, 60).difference(
        shapely.union_all([*teeth, shapely.box(150, -50, 152, 40)])
    )
    path = shapely.LineString(Detours(area).between(np.array([0, 1.0]), np.array([300, 1.0])))
    assert area.buffer(0.01).covers(path)
    assert path.length == pytest.approx(np.hypot(150, 39) + 2 + np.hypot(148, 39), rel=0.01)
