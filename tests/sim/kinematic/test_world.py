import math

import numpy as np
import pytest

from testbed.random_orders import field, idle_plan
from vineyard_planner.drive.readings import EStop, Fix, Odometry, Scan
from vineyard_planner.sim.kinematic.conditions import Conditions, Obstacle, Patch
from vineyard_planner.sim.kinematic.world import World

PLAN = idle_plan(field("square"))


def hold(world, seconds, speed_m_s=0.0, turn_rad_s=0.0):
    readings = []
    for _ in range(round(10 * seconds)):
        world.command(0, speed_m_s, turn_rad_s)
        readings += world.step()[0]
    return readings


def only(kind, readings):
    return [reading for reading in readings if isinstance(reading, kind)]


@pytest.mark.parametrize(("speed", "after_half_s", "top"), [(1, (0.5, 0.5), 1), (2, (1, 2), 2)])
def test_it_keeps_to_clearpaths_limits(speed, after_half_s, top):
    world = World(idle_plan(PLAN.map, speed=speed))
    hold(world, 0.5, 9, 9)
    assert world.states[0][3:5] == pytest.approx(after_half_s)
    hold(world, 3, 9, 9)
    assert world.states[0][3:5] == pytest.approx((top, top))


def test_a_command_times_out_after_half_a_second():
    world = World(PLAN)
    hold(world, 2, 1)
    speeds = [world.step() and world.states[0].speed_m_s for _ in range(15)]
    assert speeds[3] == pytest.approx(1) and speeds[4] < 0.95 and speeds[-1] == pytest.approx(0)


def test_it_moves_at_once_when_the_e_stop_is_reset_under_a_command():
    world = World(PLAN)
    world.robots[0].estop = True
    assert only(EStop, hold(world, 0.5, 1)) == [EStop(True)] and world.states[0].speed_m_s == 0
    world.robots[0].estop = False
    assert only(EStop, hold(world, 0.1, 1)) == [EStop(False)] and world.states[0].speed_m_s > 0


def test_gps_gives_the_antenna_once_a_second_with_its_noise():
    world = World(PLAN, Conditions(gps_sigma_m=0.1, antenna_xy=(-0.3, 0.2), scanner=False))
    fixes = np.array([fix[1:3] for fix in only(Fix, hold(world, 400))])
    assert len(fixes) == 400
    assert fixes.mean(axis=0) == pytest.approx((1.2 - 0.2, -1.5 - 0.3), abs=0.02)
    assert fixes.std(axis=0) == pytest.approx((0.1, 0.1), abs=0.015)


def test_on_a_patch_the_wheels_make_more_way_than_the_robot():
    world = World(PLAN, Conditions(patches=(Patch(0, 0, 50, 0.4),), odometry_scale_error=0))
    odometry = only(Odometry, hold(world, 10, 1))[-1]
    assert world.poses[0].y + 1.5 == pytest.approx(0.4 * odometry.x)


def test_it_swerves_towards_the_side_that_slips():
    world = World(PLAN, Conditions(patches=(Patch(101.2, 0, 100, 0.4),)))
    hold(world, 1, 1)
    assert world.poses[0].yaw < math.pi / 2 - 0.1


def test_a_flat_battery_stops_it():
    world = World(PLAN, Conditions(battery_drain=3 * 3600 / 4))
    hold(world, 2, 1)
    assert world.battery(0) == pytest.approx(0.5)
    hold(world, 4, 1)
    assert (world.battery(0), world.states[0].speed_m_s) == pytest.approx((0, 0))


def test_the_scan_sees_trellises_and_obstacles():
    world = World(PLAN)
    world.obstacles.append(Obstacle(1.2, 8, 0.5))
    hold(world, 6, 1)
    scan = only(Scan, hold(world, 3))[-1]
    right, ahead, left = (round((a - scan.first_rad) / scan.step_rad) for a in (-1.57, 0, 1.57))
    assert scan.ranges_m[[right, left]] == pytest.approx(1.2)
    assert scan.ranges_m[ahead] == pytest.approx(7.5 - 0.3 - world.poses[0].y, abs=0.02)
    assert scan.ranges_m[0] == math.inf
