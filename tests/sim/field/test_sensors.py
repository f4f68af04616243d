"""What a robot's sensors say in each field, against closed forms and the stated conditions."""

import math
from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest
import shapely

from testbed.random_orders import field, idle_plan
from vineyard_planner.drive.readings import Fix, Imu, Scan
from vineyard_planner.sim.field.conditions import FIELDS, FieldConditions
from vineyard_planner.sim.footprint import disc_gaps_m
from vineyard_planner.sim.kinematic.conditions import Conditions, Obstacle
from vineyard_planner.sim.kinematic.world import World

PLAN = idle_plan(field("square"))
EXACT = FieldConditions(scan_sigma_m=0, scan_dropouts=0)


def world_in(conditions, scanner=False, seed=0):
    ideal = Conditions(gps_sigma_m=0.001, antenna_xy=(0, 0), scanner=scanner, field=conditions)
    return World(PLAN, ideal, seed)


def hold(world, seconds, kind, speed_m_s=0.0):
    """Each reading of that kind, with the time at which it came."""
    found = []
    for _ in range(round(10 * seconds)):
        world.command(0, speed_m_s, 0.0)
        found += [(world.now_s, r) for r in world.step()[0] if isinstance(r, kind)]
    return found


def fix_errors(name, seconds):
    world = world_in(FIELDS[name])
    fixes = [fix for _, fix in hold(world, seconds, Fix)]
    return np.array([complex(f.x, f.y) - world.poses[0].point for f in fixes]), fixes


def test_the_bias_wanders_smoothly_and_is_not_admitted():
    errors, fixes = fix_errors("gps-bias", 300)
    assert np.abs(errors).max() == pytest.approx(0.45, abs=0.01)
    assert np.abs(np.diff(errors)).max() < 0.1 < 0.4 < np.abs(errors - errors[0]).max()
    assert {(fix.sigma_m, fix.guessed) for fix in fixes} == {(0.001, False)}


def test_float_drifts_further_than_it_states_and_snaps_back():
    errors, fixes = fix_errors("gps-float", 300)
    changes_m = np.diff(np.abs(errors))
    assert changes_m.max() < 0.1 and changes_m.min() == pytest.approx(-0.7, abs=0.01)
    assert 0.25 <= max(fix.sigma_m for fix in fixes) <= 0.3


def test_an_outage_lasts_forty_seconds():
    gaps_s = np.diff([fix.stamp_s for fix in fix_errors("gps-outages", 300)[1]])
    assert set(gaps_s.round()) == {1, 41}


def test_late_fixes_come_in_order_with_their_true_stamps():
    came = hold(world_in(FIELDS["late-fixes"]), 400, Fix)
    assert max(at_s - fix.stamp_s for at_s, fix in came) == pytest.approx(5)
    assert np.diff([fix.stamp_s for _, fix in came]) == pytest.approx(1)


@pytest.mark.parametrize(
    ("conditions", "gap_s"),
    [(FieldConditions(rows_without_fix=1), 20), (FIELDS["dead-spots"], 5)],
)
def test_the_fix_is_lost_where_the_sky_is_hidden_and_comes_back(conditions, gap_s):
    stamps_s = [fix.stamp_s for _, fix in hold(world_in(conditions), 25, Fix, 1)]
    assert np.diff(stamps_s).max() == pytest.approx(gap_s, abs=1.01)


def test_on_a_side_slope_the_antenna_leans_and_the_robot_creeps_downhill():
    world = world_in(FIELDS["slope"])
    start, uphill = world.poses[0].point, np.sign(world.field.terrain.steepest.real)
    hold(world, 10, Fix, 1)
    hold(world, 2, Fix)
    roll = np.mean([imu.roll_rad for _, imu in hold(world, 5, Imu)])
    ((_, fix),) = hold(world, 1, Fix)
    # It faces north, so ground that rises to the east lowers its left side.
    assert math.degrees(roll) == pytest.approx(-15 * uphill, abs=1.2)
    assert fix.x - world.poses[0].x == pytest.approx(-uphill * 1.2 * 0.2588, abs=0.01)
    assert world.poses[0].x - start.real == pytest.approx(-uphill * 0.2 * 0.25 * 10, abs=0.05)


def hits_of(world, scan):
    angles = scan.first_rad + scan.step_rad * np.arange(len(scan.ranges_m))
    seen = np.isfinite(scan.ranges_m)
    pose = world.poses[0]
    return pose.point + pose.facing * (0.3 + scan.ranges_m[seen] * np.exp(1j * angles[seen]))


@pytest.mark.parametrize("scan_deg", [270, 360])
def test_the_scan_agrees_with_rays_cast_by_shapely(scan_deg):
    world = world_in(replace(EXACT, scan_deg=scan_deg, map_error_m=0.8), scanner=True)
    scan = hold(world, 8.1, Scan, 1)[-1][1]
    plants, pose = world.field.plants.visible.all, world.poses[0]
    solid = shapely.union_all(
        [shapely.Point(c.real, c.imag).buffer(r) for c, r, _ in zip(*plants, strict=True)]
    )
    origin, agree = pose.point + 0.3 * pose.facing, []
    assert len(scan.ranges_m) == {270: 541, 360: 720}[scan_deg]
    for beam in range(0, len(scan.ranges_m), 2):
        end = origin + 5 * pose.facing * np.exp(1j * (scan.first_rad + beam * scan.step_rad))
        hit = solid & shapely.LineString([(origin.real, origin.imag), (end.real, end.imag)])
        if not hit.is_empty:
            range_m = hit.distance(shapely.Point(origin.real, origin.imag))
            agree.append(abs(scan.ranges_m[beam] - range_m) < 0.01)
    assert len(agree) > 15 and np.mean(agree) > 0.8  # The rest are mixed, or graze something.


def test_a_270_degree_scanner_is_blind_behind():
    def sees_behind(scan_deg):
        world = world_in(replace(EXACT, scan_deg=scan_deg), scanner=True)
        behind = world.poses[0].point - 2 * world.poses[0].facing
        world.obstacles.append(Obstacle(behind.real, behind.imag, 0.1))
        return (np.abs(hits_of(world, hold(world, 0.1, Scan)[0][1]) - behind) < 0.15).any()

    assert sees_behind(360) and not sees_behind(270)


def test_the_ground_returns_the_beam_only_where_it_is_uneven():
    def off_the_trellises(conditions):
        world = world_in(conditions, scanner=True)
        hits = (hits_of(world, hold(world, 1.2, Scan, 1)[-1][1]) for _ in range(15))
        return max((world.field.ground.trellises.clearance(h) > 1.1).sum() for h in hits)

    assert off_the_trellises(FIELDS["bare"]) < 3 < 30 < off_the_trellises(FIELDS["ground-returns"])


def test_people_step_into_the_way_with_room_to_stop_and_leave_again():
    world = world_in(FieldConditions(person_every_s=40), scanner=True)
    present, least_gap_m = [], math.inf
    for _ in range(600):
        pose, legs = world.poses[0], world.people.legs
        ahead = [(complex(leg.x, leg.y) - pose.point) / pose.facing for leg in legs]
        in_way = any(0 < leg.real < 2 and abs(leg.imag) < 0.5 for leg in ahead)
        world.command(0, 0.0 if in_way else 1.0, 0.0)
        world.step()
        present.append(in_way)
        for x, y, radius_m in legs:
            gap_m = disc_gaps_m(world.rigs[0].husky, pose, np.array([complex(x, y)]), radius_m)
            least_gap_m = min(least_gap_m, gap_m[0])
    assert [in_way for in_way, _ in groupby(present)][:3] == [False, True, False]
    assert least_gap_m > 0.2


def test_a_seed_gives_one_field_and_one_stream_of_readings():
    def last_scan(seed):
        return hold(world_in(FIELDS["realistic"], True, seed), 2, Scan, 1)[-1][1].ranges_m.tolist()

    assert last_scan(1) == last_scan(1) != last_scan(2)
