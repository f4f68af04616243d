import math

import numpy as np
import pytest
import shapely

from testbed.random_orders import field, idle_plan
from vineyard_planner.model.site.geometry import Pose
from vineyard_planner.model.site.husky import A200
from vineyard_planner.model.site.parking import parking_places
from vineyard_planner.sim.footprint import footprint, gap_m
from vineyard_planner.sim.judge import Judge

PLAN = idle_plan(field("square"), 2)
NORTH = math.pi / 2
AWAY = Pose(20, -5, 0)


def judged(*moments):
    judge = Judge(PLAN)
    for second, poses in enumerate(moments):
        judge.watch(second, poses)
    return judge


def test_the_gap_between_footprints_is_shapelys():
    rng = np.random.default_rng(0)
    for _ in range(200):
        one, other = (
            footprint(A200, Pose(*rng.uniform(-1, 1, 2), rng.uniform(0, 7))) for _ in "ab"
        )
        shapes = [shapely.Polygon(np.column_stack([o.real, o.imag])) for o in (one, other)]
        assert gap_m(one, other[:-1], np.diff(other)) == pytest.approx(shapely.distance(*shapes))


@pytest.mark.parametrize(
    ("pose", "row"),
    [((3.6, 9), 1), ((4.4, 9), 1), ((3.6, -0.3), 1), ((3.6, -0.7), None), ((3.6, 18.7), None)],
)
def test_a_robot_is_in_a_row_once_its_nose_may_be_between_the_trellises(pose, row):
    assert judged([Pose(*pose, NORTH), AWAY]).rows == [row, None]


def test_two_robots_in_one_row_are_caught_however_far_apart():
    verdict = judged([Pose(3.6, 1, NORTH), Pose(3.6, 17, NORTH)]).verdict()
    assert verdict.shared_rows == ("robots 0 and 1 shared row 1 at 0.0 s",)
    assert not verdict.safe and not verdict.overlaps


@pytest.mark.parametrize(("apart_m", "touch"), [(0.66, True), (0.68, False), (0, True)])
def test_footprints_overlap_at_the_robots_width(apart_m, touch):
    verdict = judged([Pose(9, -3, 0), Pose(9, -3 - apart_m, 0)]).verdict()
    assert bool(verdict.overlaps) == touch != verdict.safe


@pytest.mark.parametrize(("x", "touch"), [(4.45, False), (4.48, True)])
def test_a_trellis_is_touched_at_half_the_robots_width(x, touch):
    verdict = judged([Pose(3.6, 9, NORTH), AWAY], [Pose(x, 8, NORTH), AWAY]).verdict()
    assert bool(verdict.trellis_contacts) == touch
    assert verdict.cross_track_m == verdict.reverse_cross_track_m == pytest.approx(x - 3.6)


def test_home_is_when_a_robot_last_came_to_its_own_place():
    first, second = parking_places(PLAN.map, PLAN.problem.robots)
    verdict = judged([first, second], [AWAY, first], [first, AWAY]).verdict()
    assert verdict.home_s == (2, None)
