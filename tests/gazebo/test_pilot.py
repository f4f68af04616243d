"""The pilot on Gazebo's physics with no ROS between them, for faults that no flag makes."""

import math
from contextlib import closing

import pytest

from testbed.random_orders import RandomOrders, field, idle_plan
from vineyard_planner.drive.pilot import Pilot
from vineyard_planner.drive.readings import OwnPose
from vineyard_planner.drive.rig import Rig
from vineyard_planner.model.graph import FAR, NEAR, RowEnd, Visit
from vineyard_planner.model.orders import AtStop, ToStop
from vineyard_planner.sim.gazebo.bodies import GazeboBodies
from vineyard_planner.sim.judge import Judge
from vineyard_planner.sim.kinematic.conditions import Conditions, Patch
from vineyard_planner.sim.kinematic.convoy import Convoy
from vineyard_planner.sim.kinematic.world import World


def assert_route_is_clean(conditions, seed, speed=1.0):
    plan = idle_plan(field("ragged"), speed=speed)
    passing = plan.map.graph.passing
    visits = [passing(RowEnd(1, NEAR)), Visit(3, FAR, 7), passing(RowEnd(2, FAR))]
    with closing(GazeboBodies(plan, conditions.patches, seed)) as bodies:
        convoy = Convoy(plan, World(plan, conditions, seed, bodies), seed=seed)
        assert RandomOrders(convoy, [visits]).run(400)
        assert bodies.contacts == []
    assert 0 < convoy.judge.verdict().cross_track_m < 0.25


@pytest.mark.parametrize(("seed", "offset_rad"), [(0, math.pi / 2), (1, math.pi), (2, -2.0)])
def test_an_imu_that_is_not_tied_to_north_is_corrected(seed, offset_rad):
    assert_route_is_clean(Conditions(imu_offset_rad=offset_rad), seed)


def test_an_a300_keeps_to_its_aisle_at_twice_the_speed():
    assert_route_is_clean(Conditions(), seed=0, speed=2.0)


@pytest.mark.parametrize(
    "patch",
    [Patch(6.0, 10, 2.4, 0.35), Patch(3.6, 0, 3, 0.35)],
    ids=["under one side", "at a row's mouth"],
)
def test_mud_does_not_throw_a_robot_off_its_aisle(patch):
    assert_route_is_clean(Conditions(patches=(patch,)), seed=0)


def test_a_robot_drives_on_its_users_own_localisation_alone():
    plan, entry = idle_plan(field("ragged")), RowEnd(2, NEAR)
    pilot, judge = Pilot(plan, 0, Rig(own_pose=True)), Judge(plan)
    pilot.order(ToStop(entry, 8))
    with closing(GazeboBodies(plan)) as bodies:
        world, reports = World(plan, bodies=bodies), ()
        while AtStop(entry, 8) not in reports and world.now_s < 60:
            world.step()
            judge.watch(world.now_s, world.poses)
            pilot.sense(OwnPose(world.now_s, *world.poses[0]))
            step = pilot.step(world.now_s)
            world.command(0, step.speed_m_s, step.turn_rad_s)
            reports = step.reports
        assert bodies.contacts == []
    assert judge.is_near(0, plan.map.graph.end_stop(entry) + 8)
    assert judge.verdict().cross_track_m < 0.25
