"""A true field in Gazebo: trunks and posts, sloping ground, and Gazebo's own ray sensor."""

import math
from contextlib import closing, contextmanager
from dataclasses import replace

import numpy as np
import pytest

from testbed.field_missions import FieldMission
from testbed.random_orders import field, idle_plan
from vineyard_planner.drive.readings import Imu, Scan
from vineyard_planner.model.errors import InputError
from vineyard_planner.sim.field.conditions import FIELDS, FieldConditions
from vineyard_planner.sim.gazebo.bodies import GazeboBodies
from vineyard_planner.sim.kinematic.conditions import Conditions, Obstacle, Patch
from vineyard_planner.sim.kinematic.world import World

PLAN = idle_plan(field("three rows"))
EXACT = FieldConditions(scan_sigma_m=0, scan_dropouts=0, scan_deg=270)


@contextmanager
def gazebo_world(conditions, plan=PLAN):
    with closing(GazeboBodies(plan, field=conditions)) as bodies:
        yield World(plan, Conditions(field=conditions), bodies=bodies), bodies


def hold(world, seconds, speed_m_s=0.0, turn_rad_s=0.0, kind=Scan):
    """The last reading of that kind."""
    readings = []
    for _ in range(round(10 * seconds)):
        world.command(0, speed_m_s, turn_rad_s)
        readings += world.step()[0]
    return [reading for reading in readings if isinstance(reading, kind)][-1]


def ahead(world, metres):
    return world.poses[0].point + metres * world.poses[0].facing


@pytest.mark.parametrize("slope_deg", [0, 15])
def test_gazebos_ray_sensor_and_our_scanner_see_the_same_trunks(slope_deg):
    conditions = replace(EXACT, slope_deg=slope_deg, map_error_m=0.8)
    with gazebo_world(conditions) as (world, _):
        hold(world, 10, 1)
        theirs = hold(world, 2).ranges_m
        scanner = world._field_sensors[0].scanner
        ours = scanner.scan(0, world.poses[0], None, []).ranges_m
    near = theirs < 4
    assert near.sum() > 20
    assert np.mean(np.abs(ours[near] - theirs[near]) < 0.04) > 0.8


def test_an_obstacle_is_seen_while_it_is_there_and_stops_a_robot_that_hits_it():
    with gazebo_world(EXACT) as (world, bodies):
        spot = ahead(world, 3)
        world.obstacles.append(Obstacle(spot.real, spot.imag, 0.035))
        assert hold(world, 1).ranges_m[270] == pytest.approx(3 - 0.3 - 0.035, abs=0.01)
        gone = world.obstacles.pop()
        assert hold(world, 1).ranges_m[270] == math.inf
        world.obstacles.append(gone)
        hold(world, 4, 1)
        assert "obstacle_0" in bodies.contacts[0]


def test_a_robot_sees_another_and_not_itself():
    plan = idle_plan(field("square"), robots=2)
    with gazebo_world(replace(EXACT, scan_deg=360), plan) as (world, bodies):
        scan = hold(world, 1)
        assert bodies.contacts == []
    angles = scan.first_rad + scan.step_rad * np.arange(len(scan.ranges_m))
    hits = ahead(world, 0.3) + world.poses[0].facing * scan.ranges_m.clip(0, 99) * np.exp(
        1j * angles
    )
    assert np.sum(np.abs(hits - world.poses[1].point) < 0.62) > 5
    assert scan.ranges_m.min() > 0.8


def test_a_robot_drives_through_grass_and_leaves_but_hits_a_post():
    conditions = replace(EXACT, grass_per_m2=0.5, foliage_m=1.1, free_width_m=0)
    with gazebo_world(conditions) as (world, bodies):
        hold(world, 10, 1)
        assert bodies.contacts == [] and world.states[0].speed_m_s == pytest.approx(1, abs=0.02)
        hold(world, 10, -1)
        hold(world, 2)
        post = complex(*world.field.ground.layout.trellises[1][0])
        while np.angle((post - world.poses[0].point) / world.poses[0].facing) < -0.05:
            hold(world, 0.2, 0, -0.2)
        hold(world, 5, 0.5)
        assert any("post" in contact or "trunk" in contact for contact in bodies.contacts)


def test_on_a_slope_a_robot_leans_holds_its_place_at_rest_and_creeps_as_it_drives():
    with gazebo_world(replace(EXACT, slope_deg=15)) as (world, _):
        hold(world, 1)
        start, downhill = world.poses[0].point, -np.sign(world.field.terrain.steepest.real)
        imu = hold(world, 10, kind=Imu)
        assert abs(imu.roll_rad) == pytest.approx(math.radians(15), abs=0.03)
        assert np.sign(imu.roll_rad) == downhill  # It faces north, so its left is west.
        assert abs(world.poses[0].point - start) < 0.005
        hold(world, 10, 1)
        assert downhill * (world.poses[0].x - start.real) == pytest.approx(0.5, abs=0.2)


def test_in_a_hollow_the_scan_strikes_the_ground():
    with gazebo_world(replace(EXACT, undulation_deg=10)) as (world, bodies):
        down_the_aisle_m = [hold(world, 1, 1).ranges_m[270] for _ in range(24)]
        assert bodies.contacts == []
    assert 2 < min(down_the_aisle_m) < 8 and max(down_the_aisle_m) == math.inf


def test_the_same_seed_gives_the_same_noisy_scans():
    def scan():
        with gazebo_world(FIELDS["missing-vines"]) as (world, _):
            return hold(world, 2, 1).ranges_m.tolist()

    assert scan() == scan()


def test_a_patch_on_a_slope_is_refused():
    with pytest.raises(InputError, match="needs level ground"):
        GazeboBodies(PLAN, [Patch(0, 0, 2, 0.5)], field=FIELDS["slope"])


@pytest.mark.parametrize(("shape", "spacing_m"), [("curved", 1.8), ("uneven", 2.4)])
def test_a_robot_steers_by_gazebos_scans_through_a_realistic_field(shape, spacing_m):
    mission = FieldMission("realistic", shape, spacing_m, seed=1, rows=5, length=20, budget=150)
    result = mission.run(gazebo=True)
    assert result.verdict.safe and result.home_in_budget
    assert result.share >= 0.95 and result.verdict.cross_track_m < 0.25
