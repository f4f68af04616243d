"""In a true field the judge measures on the true ground, and each of its checks can fail."""

import pytest

from testbed.random_orders import field, idle_plan
from vineyard_planner.model.site.geometry import Pose
from vineyard_planner.model.site.ground import ground_of
from vineyard_planner.model.site.husky import A200
from vineyard_planner.sim.field.conditions import FIELDS
from vineyard_planner.sim.field.plants import POST
from vineyard_planner.sim.field.true_field import TrueField
from vineyard_planner.sim.judge import Judge
from vineyard_planner.sim.kinematic.conditions import Obstacle

PLAN = idle_plan(field("square"))
FIELD = TrueField(PLAN.map, FIELDS["map-error"], 3)
ROW_2 = slice(*PLAN.map.graph.offsets[2:4])


def judge_of(points, obstacles=(), allowed=(2,)):
    judge = Judge(PLAN, FIELD)
    judge.allow(0, allowed)
    for step, point in enumerate(points):
        judge.watch(step, [Pose.at(complex(point), 1j)], obstacles)
    return judge


def test_a_robot_on_the_true_middle_is_faultless_and_one_on_the_maps_is_not():
    true = judge_of(FIELD.ground.stops[ROW_2]).verdict()
    mapped = judge_of(ground_of(PLAN.map).stops[ROW_2]).verdict()
    assert true.safe and true.cross_track_m < 0.001 and true.driven_m == pytest.approx(21, abs=0.1)
    assert 0.3 < mapped.mean_cross_track_m <= mapped.cross_track_m


def test_entering_an_aisle_without_its_grant_is_unsafe():
    verdict = judge_of(FIELD.ground.stops[ROW_2], allowed=(3,)).verdict()
    assert not verdict.safe and "entered row 2 without a grant" in verdict.wrong_aisles[0]


@pytest.mark.parametrize(("gap_m", "safe"), [(0.01, True), (-0.01, False)])
def test_a_post_or_a_leg_is_touched_just_when_the_footprint_reaches_it(gap_m, safe):
    plants = FIELD.plants.solid.all
    post = plants.centres[plants.kinds == POST][0]
    assert judge_of([post - 1j * (A200.length_m / 2 + 0.06 + gap_m)]).verdict().safe == safe
    leg = Obstacle(-10 + A200.width_m / 2 + 0.05 + gap_m, 0, 0.05)
    assert judge_of([-10], [leg]).verdict().safe == safe


def test_a_halt_is_measured_along_the_row_from_the_true_vine():
    stop = ROW_2.start + 4
    judge = judge_of([FIELD.ground.stops[stop] + 0.1 + 0.5j])
    judge.watch_halt(0, stop)
    assert judge.verdict().halt_error_m == pytest.approx(0.5, abs=0.01)
