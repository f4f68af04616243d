"""Driving several trips, with recharging between them."""

import math

import numpy as np
import pytest

from testbed.fleet_missions import replan
from tests.fleet.plans import shift
from tests.fleet.scenes import Scene
from vineyard_planner.fleet.commands import Charge
from vineyard_planner.fleet.coordinator import Coordinator
from vineyard_planner.fleet.robot.departure import ChargingRules, DepartureCheck
from vineyard_planner.model.delays import Delays
from vineyard_planner.model.errors import InputError
from vineyard_planner.sim.events.mission import MissionSimulation, outcome


def departures(scene, robot=0):
    return scene.robots[robot].process.trips.departures_s


def assert_finished_in_time(scene):
    assert scene.until(3000).fleet.state == "finished"
    assert not any(outcome(scene.plan, scene.bodies, 0, False).late)


def with_battery(scene, charge):
    scene.depot.battery = lambda robot, body, now_s: charge if body.home_s <= now_s else None


@pytest.mark.parametrize("radio_range_m", [None, 1000])
def test_with_no_delays_a_shift_is_driven_as_planned(radio_range_m):
    plan = shift()
    mission = MissionSimulation(
        plan, Delays(), np.random.default_rng(0), radio_range_m=radio_range_m
    )
    run = mission.run(traced=True)
    assert (run.reward, run.late) == (pytest.approx(plan.reward), (False, False))
    for driven, planned in zip(run.timetables, plan.timetables, strict=True):
        np.testing.assert_array_equal(driven.stops, planned.stops)
        np.testing.assert_allclose(driven.arrive_s, planned.arrive_s, atol=1e-5)


def test_slow_charging_delays_that_robot_alone_and_harms_nothing():
    scene = Scene(shift(1))
    scene.depot.slowness[0] = 8
    assert_finished_in_time(scene)
    assert scene.reward == pytest.approx(scene.plan.reward) and departures(scene)[1] > 480
    pair = Scene(shift())
    pair.depot.slowness[0] = 8
    assert len(departures(pair.until(450), 1)) == 3 > len(departures(pair, 0)) == 1


@pytest.mark.parametrize(
    ("charge", "reason", "can_be_sent"),
    [
        (Charge(1.0, plugged_in=True), "plugged in", False),
        (Charge(0.03), "the trip needs 6%", False),
        (Charge(0.6), "charged is 95%", True),
        (Charge(math.nan), "no reading", True),
    ],
)
def test_a_robot_that_is_not_charged_stays_and_says_why(charge, reason, can_be_sent):
    scene = Scene(shift(1))
    with_battery(scene, charge)
    status = scene.until(500).status(0)
    assert (status.state, status.trip, status.trips) == ("charging", 1, 3)
    assert reason in status.reason and scene.fleet.contacts[0].awaits_send_off == can_be_sent
    if can_be_sent:
        scene.order(Coordinator.send_off, 0)
    else:
        with pytest.raises(InputError, match="plugged in, or its battery is too low"):
            scene.order(Coordinator.send_off, 0)
    assert len(departures(scene.until(900))) == 1 + can_be_sent


def test_by_a_parameter_it_leaves_only_on_the_operators_word_and_that_word_lapses():
    scene = Scene(shift(1), wait_for_send_off=True)
    assert scene.until(500).status(0).state == "ready"
    scene.cut(0)
    scene.order(Coordinator.send_off, 0)
    scene.until(540).cut(0, -1)
    assert len(departures(scene.until(600))) == 1
    scene.order(Coordinator.send_off, 0)
    assert departures(scene.until(900)) == pytest.approx([0, 600], abs=0.5)


def test_no_mission_begins_while_the_robot_is_plugged_in():
    scene = Scene(shift(1).for_trip(0))
    scene.depot.battery = lambda robot, body, now_s: Charge(1.0, plugged_in=now_s < 20)
    scene.tell(0, Charge(1.0, plugged_in=True))
    assert scene.until(19).rows(0) == [] and scene.status(0).reason == "it is plugged in"
    assert scene.until(60).rows(0)


def test_the_drain_of_the_last_trip_says_what_the_next_one_needs():
    check = DepartureCheck(ChargingRules(), 10.0, None)
    check.read(Charge(1.0), 0.0)
    check.depart(0.0)
    check.read(Charge(0.4), 600.0)
    check.park(600.0)
    check.read(Charge(0.6), 700.0)
    assert [check.readiness(700.0, s, False, 0.0).able for s in (500.0, 600.0)] == [True, False]


@pytest.mark.parametrize("time_s", [101, 130, 159, 163])
def test_a_swap_of_the_battery_repeats_nothing_and_is_no_fault(time_s):
    scene = Scene(shift(1), replan)
    scene.until(time_s).robots[0].crash(200.0, while_writing=False)
    scene.robots[0].set_clock()
    assert scene.until(time_s + 150).fleet.contacts[0].fault == (time_s > 160)
    assert scene.until(3000).fleet.state == "finished" and len(departures(scene)) == 3
    assert scene.reward == pytest.approx(scene.plan.reward) or time_s > 160


def test_vines_that_a_shortcut_skips_go_into_a_later_trip():
    rewards = []
    for replanner in (None, replan):
        scene = Scene(shift(2, "all", 150), replanner)
        scene.until(10).bodies[0].slowness = 3.0
        scene.until(120).bodies[0].slowness = 1.0
        assert scene.until(5000).fleet.state == "finished" and scene.shortcuts
        rewards.append(scene.reward)
    assert rewards[0] < rewards[1] == pytest.approx(scene.plan.map.total_reward)


def test_so_do_the_trips_of_a_robot_that_has_died():
    scene = Scene(shift(2, "all", 150), replan, radio_range_m=30)
    scene.until(20).robots[1].die()
    later = {
        s for trip in scene.plan.trips_of(1)[1:] for s in scene.plan.routes[trip.route].serviced
    }
    held = scene.until(5000).fleet.contacts[1].reserved_rows
    free = {stop for stop in later if scene.plan.problem.graph.row_of[stop] not in held}
    assert free and free <= {entry.stop for entry in scene.record if entry.robot == 0}


def test_after_a_recall_no_trip_begins_until_the_fleet_is_resumed():
    scene = Scene(shift(1), replan)
    scene.until(20).command(Coordinator.recall)
    assert len(departures(scene.until(400))) == 1
    scene.command(Coordinator.resume)
    assert_finished_in_time(scene)
    assert len(departures(scene)) == 3 and scene.fleet.replans == 1


def test_the_operators_replan_reroutes_the_trip_in_hand_within_its_own_budget():
    scene = Scene(shift(), replan)
    scene.until(175).command(Coordinator.begin_replan)
    assert_finished_in_time(scene)
    assert scene.fleet.replans and scene.reward > 0.9 * scene.plan.reward
