"""One robot, judged by its true poses."""

import math
from collections import deque
from itertools import pairwise

import numpy as np
import pytest

from testbed.fields import block_map
from testbed.random_orders import RandomOrders, convoy_on, field, idle_plan, random_visits
from vineyard_planner.drive.pilot import Pilot
from vineyard_planner.drive.readings import Fix, Imu, OwnPose, Scan
from vineyard_planner.drive.rig import PERIOD_S, Rig
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.graph import FAR, NEAR, RowEnd
from vineyard_planner.model.orders import (
    AtRowEnd,
    AtStop,
    Blocked,
    Halt,
    Park,
    Parked,
    ToRowEnd,
    ToStop,
)
from vineyard_planner.model.site.husky import A200
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.sim.kinematic.conditions import Conditions, Obstacle, Patch
from vineyard_planner.survey.mapping import map_from_lines

MAP = field("square")
ENTRY = RowEnd(1, NEAR)
LENGTH = int(MAP.graph.lengths[ENTRY.row])
BLIND = Conditions(scanner=False)


def run(convoy, seconds, until=None):
    """The steps taken until the time is up, or until a report has come."""
    steps = []
    for _ in range(round(seconds / PERIOD_S)):
        steps.append(convoy.step()[0])
        if until in steps[-1].reports:
            return steps
    assert until is None, f"never {until}: {steps[-1].reason}"
    return steps


def reports(steps):
    return [report for step in steps for report in step.reports]


def under_way(conditions=BLIND, depth=3):
    """At full speed in a row, on a pass."""
    convoy = convoy_on(MAP, conditions=conditions)
    convoy.pilots[0].order(ToStop(ENTRY, LENGTH))
    run(convoy, 40, AtStop(ENTRY, depth))
    return convoy


def with_ranges(scan, range_m):
    return scan._replace(ranges_m=np.full(len(scan.ranges_m), range_m))


def spoil(pilot, change):
    sense = pilot.sense
    pilot.sense = lambda reading: [sense(r) for r in [change(reading)] if r is not None]


@pytest.mark.parametrize(("seed", "name"), [*enumerate(["slanted", "stepped", "curved", "ragged"])])
def test_it_keeps_to_its_aisles_wherever_the_imu_thinks_north_is(seed, name):
    vineyard_map = field(name, depot=(3 * seed, seed % 2))
    conditions = Conditions(imu_offset_rad=seed * math.pi / 2, scanner=False)
    convoy = convoy_on(vineyard_map, conditions=conditions, seed=seed)
    orders = RandomOrders(convoy, [random_visits(vineyard_map, np.random.default_rng(seed), 3)])
    assert orders.run(300)
    verdict = convoy.judge.verdict()
    assert verdict.safe and verdict.home_s[0] and not orders.blocked
    assert 0 < verdict.cross_track_m < 0.25


def test_it_follows_a_curved_row_in_and_backs_out():
    y = np.linspace(0, 30, 16)
    lines = [np.column_stack([2.4 * row + 2 * np.sin(y / 8), y]) for row in range(3)]
    vineyard_map = map_from_lines(lines, np.array([[0, 0], [9, 0], [0, 30.0]]), np.arange(3.0) + 9)
    convoy = convoy_on(vineyard_map)
    for depth, report in ((14, AtStop(ENTRY, 14)), (0, AtRowEnd(ENTRY))):
        convoy.pilots[0].order(ToStop(ENTRY, depth))
        assert not any(
            step.reason == "an obstacle is in the way" for step in run(convoy, 60, report)
        )
    assert 0 < convoy.judge.verdict().reverse_cross_track_m <= convoy.judge.verdict().cross_track_m
    assert convoy.judge.verdict().cross_track_m < 0.25


def test_a_pass_reports_each_stop_as_it_goes_by_and_never_slows():
    convoy = under_way()
    steps = run(convoy, 30, AtStop(ENTRY, LENGTH - 1))
    assert reports(steps) == [AtStop(ENTRY, depth) for depth in range(4, LENGTH)]
    assert min(step.speed_m_s for step in steps) > 0.9
    run(convoy, 5, AtRowEnd(RowEnd(ENTRY.row, FAR)))
    assert convoy.judge.rows == [None]


def test_it_rests_at_the_vine_and_a_repeated_order_changes_nothing():
    convoy = under_way()
    convoy.pilots[0].order(ToStop(ENTRY, 5))
    run(convoy, 10, AtStop(ENTRY, 5))
    run(convoy, 1)
    convoy.pilots[0].order(ToStop(ENTRY, 5))
    assert {step[:3] for step in run(convoy, 30)} == {(0, 0, ())}
    assert abs(convoy.world.poses[0].y - MAP.layout.xy[MAP.graph.end_stop(ENTRY) + 5, 1]) < 0.25


def test_a_halt_in_a_row_can_be_resumed():
    convoy = under_way()
    convoy.pilots[0].order(Halt())
    assert run(convoy, 3)[-1].speed_m_s == 0
    convoy.pilots[0].order(ToStop(ENTRY, 0))
    assert reports(run(convoy, 20, AtRowEnd(ENTRY)))[-2:] == [AtStop(ENTRY, 1), AtRowEnd(ENTRY)]


@pytest.mark.parametrize(
    ("fault", "on", "off", "within_s", "reason"),
    [
        ("estop", True, False, 0.1, "the e-stop is pressed"),
        ("gps_shift", (1.2, 0.0), (0.0, 0.0), 1.1, "the GPS has jumped"),
        ("gps_shift", (0.0, 3.0), (0.0, 0.0), 1.1, "the GPS has jumped"),
    ],
)
def test_a_fault_stops_it_is_reported_and_clears_without_a_lurch(fault, on, off, within_s, reason):
    convoy = under_way()
    setattr(convoy.world.robots[0], fault, on)
    run(convoy, within_s - PERIOD_S)
    steps = run(convoy, 25)
    assert {(step.speed_m_s, step.turn_rad_s, step.reason) for step in steps} == {(0, 0, reason)}
    assert reports(steps) == [Blocked(reason, obstacle=False)]

    setattr(convoy.world.robots[0], fault, off)
    speeds = [step.speed_m_s for step in run(convoy, 40, AtRowEnd(RowEnd(ENTRY.row, FAR)))]
    assert not any(speeds[:8])
    assert max(b - a for a, b in pairwise(speeds)) <= A200.acceleration_m_s2 * PERIOD_S + 1e-9
    assert convoy.judge.verdict().cross_track_m < 0.25


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda r: None if isinstance(r, Imu) else r, "the IMU is stale"),
        (lambda r: r._replace(stamp_s=1.0) if isinstance(r, Imu) else r, "the IMU is stale"),
        (lambda r: None if isinstance(r, Scan) else r, "the laser scan is stale"),
        (lambda r: r._replace(step_rad=0.0) if isinstance(r, Scan) else r, "the laser scan is"),
        (lambda r: with_ranges(r, 0.05) if isinstance(r, Scan) else r, "the laser scanner is"),
    ],
)
def test_a_failing_sensor_stops_it(change, reason):
    convoy = under_way(Conditions())
    spoil(convoy.pilots[0], change)
    last = run(convoy, 4)[-1]
    assert last.speed_m_s == 0 and last.reason.startswith(reason)


LONG = block_map([60] * 3)


def in_long_row(conditions=BLIND):
    convoy = convoy_on(LONG, conditions=conditions)
    convoy.pilots[0].order(ToStop(ENTRY, int(LONG.graph.lengths[ENTRY.row])))
    run(convoy, 60, AtStop(ENTRY, 10))
    return convoy


BAD_FIXES = [
    (lambda fix: None, "the GPS is stale"),
    (lambda fix: fix._replace(x=math.nan), "the GPS is stale"),
    (lambda fix: fix._replace(sigma_m=2.0), "the GPS error is over 0.20 m, too much for a row"),
    (lambda fix: fix._replace(x=fix.x + 0.7, sigma_m=0.25), "the GPS error is over"),
    (lambda fix: fix._replace(x=fix.x + 0.9, guessed=True), "the GPS error is only a guess"),
]


def spoil_fixes(convoy, change, where=lambda: True):
    spoil(convoy.pilots[0], lambda r: change(r) if isinstance(r, Fix) and where() else r)


@pytest.mark.parametrize(("change", "reason"), BAD_FIXES)
def test_with_no_scanner_and_no_fit_fix_it_soon_stops_and_later_goes_on(change, reason):
    convoy = in_long_row()
    world, from_m, until_s = convoy.world, convoy.world.poses[0].y, convoy.world.now_s + 45
    spoil_fixes(convoy, change, lambda: world.now_s < until_s)
    steps = run(convoy, 44)
    assert steps[-1].speed_m_s == 0 and steps[-1].reason.startswith(reason)
    assert Blocked(steps[-1].reason, obstacle=False) in reports(steps)
    assert 4 < world.poses[0].y - from_m < 11
    speeds = [step.speed_m_s for step in run(convoy, 60, AtRowEnd(RowEnd(ENTRY.row, FAR)))]
    assert max(b - a for a, b in pairwise(speeds)) <= A200.acceleration_m_s2 * PERIOD_S + 1e-9
    assert convoy.judge.verdict().cross_track_m < 0.3


@pytest.mark.parametrize(("change", "reason"), BAD_FIXES)
def test_with_a_scanner_it_needs_no_fit_fix_in_a_row(change, reason):
    convoy = in_long_row(Conditions())
    spoil_fixes(convoy, change)
    assert not any(step.reason for step in run(convoy, 50, AtRowEnd(RowEnd(ENTRY.row, FAR))))
    assert convoy.judge.verdict().cross_track_m < 0.1
    assert abs(convoy.world.poses[0].y - 61.5) < 0.4


def test_with_no_scanner_it_crosses_a_short_dead_spot():
    convoy = in_long_row()
    spoil_fixes(convoy, lambda fix: None, lambda: 25 < convoy.world.poses[0].y < 29)
    assert not any(step.reason for step in run(convoy, 60, AtRowEnd(RowEnd(ENTRY.row, FAR))))
    assert convoy.judge.verdict().cross_track_m < 0.25


def test_with_no_scanner_it_backs_out_of_a_long_dead_spot():
    convoy = in_long_row()
    spoil_fixes(convoy, lambda fix: None, lambda: convoy.world.poses[0].y > 25)
    run(convoy, 100, Blocked("the GPS is stale", obstacle=True))
    convoy.pilots[0].order(ToStop(ENTRY, 0))
    run(convoy, 70, AtRowEnd(ENTRY))
    assert convoy.judge.verdict().cross_track_m < 0.3


@pytest.mark.parametrize("stated_m", [0.08, 0.19])
def test_it_takes_the_true_fix_back_after_float_and_returns_to_the_middle(stated_m):
    convoy = in_long_row()
    world, began_s = convoy.world, convoy.world.now_s
    spoil_fixes(
        convoy,
        lambda fix: fix._replace(x=fix.x + 0.6 * (world.now_s - began_s) / 25, sigma_m=stated_m),
        lambda: world.now_s < began_s + 25,
    )
    run(convoy, 90, AtRowEnd(RowEnd(ENTRY.row, FAR)))
    assert convoy.judge.verdict().safe and abs(world.poses[0].x - 3.6) < 0.2


def test_late_fixes_with_true_stamps_are_no_jump():
    convoy, waiting = in_long_row(), deque([None] * 5)
    spoil_fixes(convoy, lambda fix: waiting.append(fix) or waiting.popleft())
    steps = run(convoy, 70, AtRowEnd(RowEnd(ENTRY.row, FAR)))
    assert "the GPS has jumped" not in {step.reason for step in steps}
    assert convoy.judge.verdict().cross_track_m < 0.3


def test_a_gyro_that_turns_against_the_wheels_is_named():
    convoy = convoy_on(MAP, conditions=BLIND)
    spoil(
        convoy.pilots[0],
        lambda r: Imu(r.stamp_s, -r.yaw, -r.turn_rad_s) if isinstance(r, Imu) else r,
    )
    convoy.pilots[0].order(ToRowEnd(RowEnd(5, NEAR)))
    last = run(convoy, 30)[-1]
    assert last.reason.startswith("the gyro turns against the wheels") and last.speed_m_s == 0
    assert convoy.judge.verdict().safe


def test_gps_that_creeps_away_stops_it_before_it_touches_a_trellis():
    convoy = under_way()
    convoy.world.robots[0].grip = 0.0  # So that it cannot steer after the error.
    for second in range(30):
        convoy.world.robots[0].gps_shift = (0.05 * second, 0.0)
        steps = run(convoy, 1)
        if steps[-1].reason:
            break
    assert (steps[-1].reason, steps[-1].speed_m_s) == ("too far off the middle of the aisle", 0)


def test_an_imu_with_no_orientation_is_enough():
    convoy = convoy_on(MAP, conditions=BLIND)
    spoil(convoy.pilots[0], lambda r: r._replace(yaw=None) if isinstance(r, Imu) else r)
    convoy.pilots[0].order(ToStop(ENTRY, LENGTH))
    run(convoy, 60, AtRowEnd(RowEnd(ENTRY.row, FAR)))
    assert convoy.judge.verdict().cross_track_m < 0.25


def test_a_long_wait_does_not_spoil_the_yaw_of_a_drifting_imu():
    convoy = under_way(Conditions(scanner=False, imu_drift_rad_s=0.003))
    convoy.pilots[0].order(Halt())
    run(convoy, 400)
    assert abs(convoy.pilots[0].pose.yaw - convoy.world.poses[0].yaw) < 0.08


def test_it_refuses_a_row_while_gps_cannot_show_north():
    convoy = convoy_on(MAP, conditions=BLIND)
    convoy.world.robots[0].grip = 0.0
    convoy.pilots[0].order(ToStop(MAP.depot, 5))
    reason = "GPS motion does not show which way the robot faces"
    assert reports(run(convoy, 70)) == [Blocked(reason, obstacle=False)]


@pytest.mark.parametrize(
    "patch", [Patch(3.6, 9, 4, 0.35), Patch(6, 9, 2.5, 0.35), Patch(2, 0, 4, 0.4)]
)
def test_slippery_ground_is_no_gps_jump(patch):
    convoy = convoy_on(MAP, conditions=Conditions(scanner=False, patches=(patch,)))
    convoy.pilots[0].order(ToStop(ENTRY, LENGTH))
    steps = run(convoy, 120, AtRowEnd(RowEnd(ENTRY.row, FAR)))
    assert not any(step.reason for step in steps)
    assert convoy.judge.verdict().cross_track_m < 0.25


@pytest.mark.parametrize(("depth", "obstacle_y"), [(LENGTH, 13.0), (0, 2.0)])
def test_it_stops_for_an_obstacle_in_its_direction_of_travel_only(depth, obstacle_y):
    convoy = under_way(Conditions(), depth=5)
    convoy.world.obstacles.append(Obstacle(3.8, obstacle_y, 0.15))
    convoy.pilots[0].order(ToStop(ENTRY, depth))
    run(convoy, 35, Blocked("an obstacle is in the way"))
    assert 0.2 < abs(convoy.world.poses[0].y - obstacle_y) - 0.15 - A200.length_m / 2 < 1.0
    convoy.pilots[0].order(ToStop(ENTRY, LENGTH - depth))
    run(convoy, 30, AtRowEnd(RowEnd(ENTRY.row, FAR if depth == 0 else NEAR)))


def test_a_scanner_whose_clock_is_slow_still_stops_it():
    convoy = under_way(Conditions())
    spoil(convoy.pilots[0], lambda r: r._replace(stamp_s=r[0] - 4) if isinstance(r, Scan) else r)
    convoy.world.obstacles.append(Obstacle(3.6, 13.0, 0.15))
    assert run(convoy, 12)[-1].reason == "an obstacle is in the way"
    assert convoy.world.poses[0].y < 12.2


def test_it_drives_round_an_obstacle_on_the_headland():
    convoy, end = convoy_on(MAP), RowEnd(8, NEAR)
    convoy.world.obstacles.append(Obstacle(10.0, -1.5, 0.4))
    convoy.pilots[0].order(ToRowEnd(end))
    gaps_m = []
    while AtRowEnd(end) not in convoy.step()[0].reports:
        gaps_m.append(abs(convoy.world.poses[0].point - (10 - 1.5j)) - 0.4 - A200.radius_m)
        assert convoy.world.now_s < 60
    assert min(gaps_m) > 0


def test_it_does_not_turn_on_the_spot_into_someone_beside_it():
    convoy = convoy_on(MAP)
    convoy.pilots[0].order(ToRowEnd(ENTRY))
    run(convoy, 30, AtRowEnd(ENTRY))
    run(convoy, 2)
    pose = convoy.world.poses[0]
    beside = pose.point + 0.65j * pose.facing
    convoy.world.obstacles.append(Obstacle(beside.real, beside.imag, 0.15))
    run(convoy, 1)
    convoy.pilots[0].order(ToRowEnd(RowEnd(5, NEAR)))
    assert {(*step[:2], step.reason) for step in run(convoy, 5)} == {
        (0, 0, "an obstacle is in the way")
    }


@pytest.mark.parametrize("depth", [0, LENGTH])
def test_after_a_restart_it_finds_itself_in_its_row_and_goes_on(depth):
    convoy = under_way(Conditions(scanner=False, imu_offset_rad=2.5), depth=5)
    convoy.restart(0)
    assert convoy.pilots[0].locate() is None
    run(convoy, 3)
    place = convoy.pilots[0].locate()
    assert place in (AtStop(ENTRY, 5), AtStop(RowEnd(ENTRY.row, FAR), LENGTH - 5))
    convoy.pilots[0].order(ToStop(ENTRY, depth))
    run(convoy, 50, AtRowEnd(RowEnd(ENTRY.row, FAR if depth else NEAR)))
    assert convoy.judge.verdict().cross_track_m < 0.25


def test_it_does_not_cross_the_vines_to_the_other_headland_unbidden():
    convoy = convoy_on(MAP, conditions=BLIND)
    convoy.pilots[0].order(ToRowEnd(RowEnd(4, FAR)))
    run(convoy, 40, Blocked("there is no way along the headland"))
    assert convoy.world.poses[0].y < -0.5


def test_a_robot_that_is_home_already_parks_without_moving():
    convoy = convoy_on(MAP, conditions=BLIND)
    convoy.pilots[0].order(Park())
    assert not any(step.speed_m_s for step in run(convoy, 2, Parked()))
    assert convoy.pilots[0].locate() == Parked()


def test_the_users_own_pose_is_all_it_needs_and_is_checked_too():
    convoy = convoy_on(MAP, conditions=BLIND)
    convoy.pilots[0] = pilot = Pilot(convoy.plan, 0, Rig(own_pose=True))
    world, shift = convoy.world, [0.0]
    spoil(pilot, lambda _: OwnPose(world.now_s, world.poses[0].x + shift[0], *world.poses[0][1:]))
    pilot.order(ToStop(ENTRY, LENGTH))
    run(convoy, 30, AtStop(ENTRY, 4))
    assert convoy.judge.verdict().cross_track_m < 0.1
    shift[0] = 2.4
    assert {(s.speed_m_s, s.reason) for s in run(convoy, 5)} == {(0, "the pose has jumped")}
    spoil(pilot, lambda _: None)
    assert run(convoy, 1)[-1].reason == "the pose is stale"


def test_a_grid_map_cannot_be_driven():
    with pytest.raises(InputError, match="--grid has no positions"):
        Pilot(idle_plan(VineyardMap.from_grid(np.ones((3, 4)))), 0, Rig())
