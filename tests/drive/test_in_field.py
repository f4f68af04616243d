"""One robot in a true field that is not its map, judged by the truth alone."""

from dataclasses import replace

import pytest

from testbed.field_missions import FieldMission
from testbed.fields import block_map
from testbed.random_orders import RandomOrders, convoy_on
from vineyard_planner.drive.readings import Fix, Imu
from vineyard_planner.model.graph import FAR, NEAR, RowEnd, Visit
from vineyard_planner.model.orders import AtRowEnd, AtStop, ToStop
from vineyard_planner.model.site.husky import A200
from vineyard_planner.sim.field.conditions import FIELDS
from vineyard_planner.sim.kinematic.conditions import Conditions, Obstacle

LEAFY = replace(FIELDS["foliage"], grass_per_m2=0.3, missing_vines=0.1, scan_deg=270.0)
NARROW = block_map([14] * 12, row_spacing_m=1.8)
LENGTH = int(NARROW.graph.lengths[0])


def drive(convoy, order, report, limit_s=90):
    convoy.pilots[0].order(order)
    convoy.judge.allow(0, (order.entry.row,))
    until_s, reasons = convoy.world.now_s + limit_s, set()
    while report not in (step := convoy.step()[0]).reports:
        reasons.add(step.reason)
        assert convoy.world.now_s < until_s, step.reason
    return reasons


def shift_fixes(pilot, east_m):
    sense = pilot.sense
    pilot.sense = lambda r: sense(r._replace(x=r.x + east_m) if isinstance(r, Fix) else r)


def assert_in_aisle(convoy, row):
    assert convoy.judge.rows == [row] and convoy.judge.verdict().safe
    assert convoy.judge.verdict().cross_track_m < 0.2


@pytest.mark.parametrize("depot", [0, 6])
@pytest.mark.parametrize("east_m", [-1.7, -1.05, 1.05, 1.7])
def test_gps_that_names_the_next_aisle_does_not_lead_it_there(depot, east_m):
    convoy = convoy_on(replace(NARROW, depot=RowEnd(depot, NEAR)), 1, Conditions(field=LEAFY))
    shift_fixes(convoy.pilots[0], east_m)
    entry = RowEnd(depot + 1, NEAR)
    drive(convoy, ToStop(entry, 2), AtStop(entry, 2))
    assert_in_aisle(convoy, entry.row)


def test_restarted_in_a_row_it_believes_its_journal_and_not_a_biased_gps():
    convoy, entry = convoy_on(NARROW, 1, Conditions(field=LEAFY)), RowEnd(3, NEAR)
    drive(convoy, ToStop(entry, 4), AtStop(entry, 4))
    convoy.restart(0)
    shift_fixes(convoy.pilots[0], 1.0)
    convoy.pilots[0].presume_entry(entry)
    for _ in range(30):
        convoy.step()
    assert convoy.pilots[0].locate() == AtStop(entry, 4)
    drive(convoy, ToStop(entry, 6), AtStop(entry, 6))
    assert_in_aisle(convoy, entry.row)


@pytest.mark.parametrize("after_a_row", [False, True])
def test_a_leap_of_the_gyro_on_the_headland_does_not_cost_it_the_count_of_the_rows(after_a_row):
    convoy = convoy_on(NARROW, 1, Conditions(field=FIELDS["missing-vines"]))
    pilot, world = convoy.pilots[0], convoy.world
    shift_fixes(pilot, 0.8)
    if after_a_row:
        drive(convoy, ToStop(RowEnd(0, NEAR), LENGTH), AtRowEnd(RowEnd(0, FAR)))
    sense, leap_s = pilot.sense, world.now_s + (8 if after_a_row else 12)

    def leaping(reading):
        if isinstance(reading, Imu):
            error_rad = 0.6 * min(max(world.now_s - leap_s, 0), 1)
            reading = reading._replace(yaw=reading.yaw + error_rad)
        sense(reading)

    pilot.sense, entry = leaping, RowEnd(10, FAR if after_a_row else NEAR)
    drive(convoy, ToStop(entry, 2), AtStop(entry, 2))
    assert_in_aisle(convoy, entry.row)


@pytest.mark.parametrize("back_m", [2.5, 2.5j, -2.5, -2.5j])
def test_gps_that_comes_back_elsewhere_after_an_outage_does_not_turn_its_heading(back_m):
    convoy, entry = convoy_on(NARROW, 1, Conditions(field=LEAFY)), RowEnd(0, NEAR)
    pilot, sense, gps = convoy.pilots[0], convoy.pilots[0].sense, []

    def failing(reading):
        if not isinstance(reading, Fix) or convoy.world.now_s < 1.5:
            sense(reading)
        elif gps:
            sense(reading._replace(x=reading.x + back_m.real, y=reading.y + back_m.imag))

    pilot.sense = failing
    drive(convoy, ToStop(entry, LENGTH - 1), AtStop(entry, LENGTH - 1))
    drive(convoy, ToStop(entry, 1), AtStop(entry, 1))
    gps.append("is back")
    assert drive(convoy, ToStop(entry, 5), AtStop(entry, 5)) == {""}
    assert_in_aisle(convoy, entry.row)


@pytest.mark.parametrize(
    "mission",
    [
        FieldMission(shape="one-sided", spacing=3.5, seed=12, length=20.0, budget=200.0),
        FieldMission(shape="one-sided", spacing=3.5, seed=5, budget=200.0),
    ],
    ids=["its first scan has vines on one side", "the ground crosses the scan at a row's mouth"],
)
def test_it_keeps_to_the_middle_of_a_wide_aisle_with_one_side(mission):
    assert mission.run().faults == []


@pytest.mark.parametrize("seed", [0, 1])
def test_in_a_narrow_leafy_row_with_no_fix_it_keeps_its_place_to_half_a_percent(seed):
    block, entry = block_map([100] * 2, row_spacing_m=1.8), RowEnd(0, NEAR)
    convoy = convoy_on(block, 1, Conditions(field=replace(LEAFY, rows_without_fix=1.0)), seed=seed)
    depth = int(block.graph.lengths[0]) - 6
    drive(convoy, ToStop(entry, depth), AtStop(entry, depth), limit_s=120)
    assert abs(convoy.world.poses[0].point - convoy.judge.ground.aisle(entry)[depth]) < 0.45


@pytest.mark.parametrize("step_deg", [0.25, 1.0])
@pytest.mark.parametrize("aside_m", [0.0, 0.34])
def test_it_drives_through_grass_and_stops_for_a_stake_even_beside_foliage(step_deg, aside_m):
    field = replace(LEAFY, grass_per_m2=1.0, scan_step_deg=step_deg)
    convoy, entry = convoy_on(NARROW, 1, Conditions(field=field)), RowEnd(0, NEAR)
    convoy.world.obstacles.append(Obstacle(0.9 + aside_m, 9.0, 0.035))
    assert "an obstacle is in the way" not in drive(convoy, ToStop(entry, 3), AtStop(entry, 3))
    convoy.pilots[0].order(ToStop(entry, LENGTH))
    last = [convoy.step()[0] for _ in range(120)][-1]
    assert (last.speed_m_s, last.reason) == (0, "an obstacle is in the way")
    assert 0.1 < 9.0 - convoy.world.poses[0].y - A200.length_m / 2 < 1.0
    convoy.world.obstacles.clear()
    drive(convoy, ToStop(entry, LENGTH), AtRowEnd(RowEnd(0, FAR)), limit_s=12)


def test_robots_that_hear_nobody_pass_each_other_on_a_headland():
    block = block_map([5] * 8)
    depth = int(block.graph.lengths[0])
    convoy = convoy_on(block, 2, Conditions(field=LEAFY))
    convoy.cut_off.update((0, 1))
    crossing = [[Visit(a, NEAR, depth), Visit(b, FAR, depth)] for a, b in ((0, 6), (7, 1))]
    orders = RandomOrders(convoy, crossing)
    assert orders.run(150) and not orders.blocked
    assert convoy.judge.verdict().safe and 0.2 < convoy.judge.verdict().least_gap_m < 2
