"""Shifts and a limited radio, with the real executor and coordinator."""

from functools import cache

import pytest

from testbed.field_missions import drive_in, finish
from testbed.fields import block_map
from testbed.random_orders import idle_plan
from vineyard_planner.api import Mission, Options, Robot, make_plan
from vineyard_planner.sim.field.conditions import FIELDS
from vineyard_planner.sim.judge import Judge
from vineyard_planner.sim.kinematic.attendant import CHARGING, Attendant
from vineyard_planner.sim.kinematic.convoy import Convoy, Radio
from vineyard_planner.sim.kinematic.world import World

BLOCK = block_map((16, 18, 16, 16))
RECHARGE_S = 20.0


@cache
def shift_plan(robots):
    fleet = (Robot(90.0, BLOCK.depot, BLOCK.depot),) * robots
    return make_plan(BLOCK, Mission(fleet, 2.0, trips=2, recharge_s=RECHARGE_S), Options())


@pytest.mark.parametrize(("swap", "rate"), [(False, 1), (False, 0.4), (True, 1)])
def test_a_robot_sets_off_again_once_its_battery_is_ready(swap, rate):
    drive = drive_in(shift_plan(1), FIELDS["gps-bias"], swap=swap)
    drive.convoy.world.robots[0].charge_rate = rate
    first_pilot, result = drive.convoy.pilots[0], finish(drive)
    ((first, second),) = drive.attendant.trips
    assert result.home_in_budget and result.verdict.safe and not drive.attendant.faults
    assert result.share >= 0.95 and len(drive.adjusted) == len(set(drive.adjusted))
    assert 0 < second.depart_s - first.home_s - RECHARGE_S / rate < 15
    assert (drive.convoy.pilots[0] is not first_pilot) == swap


def test_a_robot_that_drives_off_on_charge_is_caught():
    plan = shift_plan(1)
    world, judge = World(plan), Judge(plan)
    attendant = Attendant(plan, world, judge)
    attendant.start(0.0)

    def hold(seconds, speed_m_s, state):
        for _ in range(10 * seconds):
            world.command(0, speed_m_s, 0.0)
            world.step()
            judge.watch(world.now_s, world.poses)
            attendant.step([state])

    hold(4, 0.5, "driving")
    hold(2, 0.0, CHARGING)
    assert not world.batteries[0].plugged_in  # It is not at its parking place.
    hold(4, -0.5, "driving")
    hold(3, 0.0, CHARGING)
    assert world.batteries[0].plugged_in and not attendant.faults
    hold(2, 0.5, "driving")
    assert "drove off while plugged in" in attendant.faults[0]


@pytest.mark.parametrize(("range_m", "heard"), [(50, True), (0.5, False)])
def test_robots_beyond_the_range_do_not_hear_each_other_however_near(range_m, heard):
    plan = idle_plan(BLOCK, robots=2)
    convoy, beacons = Convoy(plan, World(plan), Radio(range_m=range_m)), []
    convoy.pilots[0].hear = beacons.append
    for _ in range(30):
        convoy.step()
    assert bool(beacons) == convoy.in_touch(0) == heard
