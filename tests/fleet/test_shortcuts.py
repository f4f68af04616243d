import math
from dataclasses import replace

import numpy as np
import pytest

from tests.fleet.plans import by_hand, plan_of
from tests.fleet.scenes import Scene
from vineyard_planner.fleet.commands import Charge
from vineyard_planner.fleet.coordinator import Coordinator
from vineyard_planner.fleet.robot.battery import Battery
from vineyard_planner.fleet.robot.pace import Pace
from vineyard_planner.model.delays import Delays
from vineyard_planner.model.graph import AisleGraph, Visit
from vineyard_planner.model.io.record import Outcome
from vineyard_planner.model.orders import Blocked
from vineyard_planner.model.plan import Forecast, Solution
from vineyard_planner.model.policy import HOME, Policy, Rule, Step
from vineyard_planner.sim.events.mission import MissionSimulation

SNAKE = [(row, row % 2, 10) for row in range(8)]
"""94 s, with the way home."""


def late_by(plan, late_s):
    mission = MissionSimulation(plan, Delays(), np.random.default_rng(0))
    mission.bodies[0].free_s = late_s
    run = mission.run()
    return run.reward, mission.bodies[0].home_s, [told.reason for _, told in mission.shortcuts]


def with_policy(plan, *states):
    policy = Policy.from_rules(plan.routes[0].serviced, [*states, [Rule(math.inf, GO_HOME)]])
    return replace(plan, policies=(policy,), forecasts=(Forecast(0.0, 0.0),))


GO_HOME = Step(Visit(0, 0, 0), None, HOME, "")


def test_a_late_robot_shortens_its_dip_by_just_enough():
    reward, home_s, (reason,) = late_by(by_hand([(1, 0, 8)], budget_s=18), 4.0)
    assert (reward, home_s) == (6, 18)
    assert reason == "goes 6 of 8 stops into row 1: it is running late"


def test_half_the_reserve_is_there_to_be_used():
    plan = by_hand([(1, 0, 8)], budget_s=26)
    robots = (replace(plan.problem.robots[0], reserve_s=8.0),)
    plan = replace(plan, problem=replace(plan.problem, robots=robots))
    assert late_by(plan, 4.0) == (8, 22, [])
    assert late_by(plan, 4.1)[0] == 7


def test_a_pass_that_leaves_no_time_to_return_becomes_a_dip():
    assert late_by(by_hand(SNAKE[:2], budget_s=22), 10.0)[:2] == (6, 22)


def test_a_robot_that_wins_the_time_back_crosses_after_all():
    scene = Scene(by_hand([(0, 0, 100), (1, 1, 100)], length=100, budget_s=202.5))
    scene.until(5).command(Coordinator.pause)
    scene.until(8).command(Coordinator.resume)
    scene.bodies[0].slowness = 0.96
    assert (scene.until(300).reward, scene.shortcuts) == (scene.plan.reward, [])


@pytest.mark.parametrize(("late_s", "reward"), [(0, 26), (4, 24), (15, 18)])
def test_an_early_dip_is_shortened_to_save_the_last_two_passes(late_s, reward):
    plan = by_hand([(1, 0, 8), (2, 0, 10), (3, 1, 10)], budget_s=42)
    collected, home_s, _ = late_by(plan, late_s)
    assert collected == reward and home_s <= 42


@pytest.mark.parametrize(
    ("reserve_s", "late_s", "lost"), [(0, 0, 0), (0, 4, 2), (8, 0, 0), (8, 2, 0), (8, 4, 1)]
)
def test_a_far_dip_is_shortened_with_a_margin_rather_than_come_home_by_a_quicker_row(
    reserve_s, late_s, lost
):
    plan = by_hand([(1, 0, 10), (2, 1, 6), (3, 1, 10)])
    graph = AisleGraph.from_rows([np.full(10, 0.2), *np.ones((3, 10))], np.ones((2, 3)), 0.0)
    robots = (replace(plan.problem.robots[0], budget_s=38.0 + reserve_s, reserve_s=reserve_s),)
    plan = plan_of(replace(plan.problem, graph=graph, robots=robots), Solution(plan.routes))
    collected, home_s, _ = late_by(plan, late_s)
    assert collected == plan.reward - lost and home_s <= 38 + reserve_s / 2


def test_on_the_last_pass_a_robot_halts_at_the_best_vines_that_it_has_time_for():
    plan = by_hand(SNAKE[:2], service_s=2, budget_s=58.5)
    plan.problem.reward[12] = 50
    scene = Scene(plan)
    scene.until(33.5).command(Coordinator.pause)
    scene.until(39).command(Coordinator.resume)
    assert scene.until(99).reward == 17 + 50 - 2
    assert scene.bodies[0].home_s <= 58.5
    assert "passes some vines of row 1 by" in scene.reasons


@pytest.mark.parametrize("slowness", [1.1, 1.5, 3.0])
@pytest.mark.parametrize("from_s", [0, 15, 32])
def test_a_robot_that_has_become_slow_notices_and_is_home_in_time(slowness, from_s):
    scene = Scene(by_hand(SNAKE, rows=8, budget_s=94.5)).until(from_s)
    scene.bodies[0].slowness = slowness
    assert 94.5 - 8 * slowness < scene.until(300).bodies[0].home_s <= 94.5
    assert "times as long as planned" in scene.reasons


def test_one_long_hold_up_is_not_taken_for_a_slow_robot():
    pace = Pace(Delays())
    for taken_s in (2, 2, 2, 2, 60, 2, 2, 2, 2):
        pace.observe(taken_s, 2.0, 1)
        assert pace.factor == 1


def test_the_delays_that_a_plan_allows_for_are_not_taken_for_it_either():
    delays, alarms = Delays(0.7), 0
    pace = Pace(delays)
    for taken_s in delays.draw_edges(np.random.default_rng(0), np.ones(20_000)).tolist():
        pace.observe(taken_s, 1.0, 1)
        alarms += pace.factor > 1
    assert alarms < 10


@pytest.mark.parametrize(("lasts_s", "cut"), [(60, True), (100, False)])
def test_a_battery_that_would_not_last_shortens_the_budget(lasts_s, cut):
    scene = Scene(by_hand(SNAKE, rows=8, budget_s=95))
    for time_s in range(lasts_s):
        scene.until(time_s).tell(0, Charge(round(1 - time_s / lasts_s, 2)))
    assert scene.bodies[0].home_s < lasts_s
    assert ("battery" in scene.reasons, scene.reward < scene.plan.reward) == (cut, cut)


def test_a_battery_gauge_that_reads_nothing_changes_nothing():
    assert {Battery().budget_s(reading, 5.0, 99.0) for reading in (math.nan, -1, 87)} == {None}


def test_a_blocked_robot_backs_out_and_the_row_is_closed():
    scene = Scene(by_hand([(1, 0, 8), (2, 0, 3)]))
    scene.obstacles.add(11 + 5)
    assert scene.until(200).holds(0) == [(1, 1, 69), (2, 70, 76)]
    assert scene.fleet.closed_rows == (1,)
    assert "backs out of row 1" in scene.reasons


def test_one_that_is_blocked_behind_as_well_keeps_its_row_and_takes_the_first_way_that_clears():
    scene = Scene(by_hand([(1, 0, 8)]))
    scene.until(3.5).obstacles.update((11 + 2, 11 + 4))
    assert scene.until(90).status(0).state == "stuck"
    assert scene.fleet.holds == ((1, 0),)
    scene.obstacles.discard(11 + 4)
    assert scene.until(200).status(0).finished


@pytest.mark.parametrize(("length", "stays_s"), [(10, 50), (100, 150)])
def test_a_robot_waits_for_a_person_to_leave_and_for_longer_where_more_is_at_stake(length, stays_s):
    scene = Scene(by_hand([(1, 0, length - 2)], length=length, budget_s=600))
    scene.obstacles.add(length + 1 + length // 2)
    scene.until(length // 2 + stays_s).obstacles.clear()
    assert (scene.until(600).reward, scene.fleet.closed_rows) == (scene.plan.reward, ())


def test_it_does_not_wait_so_long_that_it_would_be_home_late():
    scene = Scene(by_hand([(1, 0, 8)], budget_s=45))
    scene.obstacles.add(11 + 5)
    assert scene.until(200).bodies[0].home_s <= 45


@pytest.mark.parametrize("service_s", [0, 2])
def test_a_robot_whose_adjustments_keep_failing_comes_home_and_says_why(service_s):
    scene = Scene(by_hand(SNAKE, rows=8, service_s=service_s, budget_s=2000))
    scene.payload_faults = 0.5  # Half of the jobs fail, and the rest are never answered.
    state, reason, *_ = scene.until(300).status(0)
    assert state == "parked" and len(scene.rows(0)) <= 2
    assert "last 8 adjustments all failed" in reason and reason in scene.reasons
    assert scene.fleet.contacts[0].fault


def test_failures_now_and_then_stop_nobody():
    scene = Scene(by_hand(SNAKE, rows=8, budget_s=2000))
    scene.payload_faults = 0.15
    assert scene.until(300).rows(0) == list(range(8))


@pytest.mark.parametrize("slowness", [1.2, 2.0, 4.0])
@pytest.mark.parametrize("from_s", [0, 15, 26, 37])
def test_a_late_robot_that_is_blind_in_reverse_drives_only_through_rows(slowness, from_s):
    plan = by_hand(SNAKE[:4], service_s=1, budget_s=83, forward_only=True)
    scene = Scene(plan).until(from_s)
    scene.bodies[0].slowness = slowness
    assert scene.until(600).status(0).finished and scene.shortcuts
    assert not scene.reversed(0)


def test_an_e_stop_closes_no_row():
    scene = Scene(by_hand([(1, 0, 8)]))
    scene.until(3.5).tell(0, Blocked("the e-stop is pressed", obstacle=False))
    assert scene.status(0).reason == "the e-stop is pressed"
    assert (scene.until(200).reward, scene.fleet.closed_rows) == (8, ())


def test_a_payload_that_fails_or_keeps_silent_does_not_strand_the_robot():
    scene = Scene(by_hand([(1, 0, 8)], service_s=2, budget_s=400))
    scene.payload_faults = 0.5
    assert scene.until(400).status(0).finished
    outcomes = {entry.outcome for entry in scene.base.process.record()}
    assert outcomes == {Outcome.FAILED, Outcome.UNCONFIRMED}


@pytest.mark.parametrize(("late_s", "depth"), [(0, 8), (2, 6), (5, 3), (9, 0)])
def test_a_policy_turns_a_dip_back_by_the_clock_whatever_the_budget(late_s, depth):
    dip = Step(Visit(1, 0, 8), np.full(8, 8.5), 1, "")
    plan = with_policy(by_hand([(1, 0, 8)], budget_s=18), [Rule(math.inf, dip)])
    reward, _, reasons = late_by(plan, late_s)
    assert (reward, len(reasons)) == (depth, late_s > 0)


def test_a_policys_shortcut_is_told_with_its_reason():
    first = Step(Visit(1, 0, 2), None, 1, "")
    second, leave = Step(Visit(2, 0, 2), None, 2, ""), GO_HOME._replace(reason="too late")
    plan = by_hand([(1, 0, 2), (2, 0, 2)])
    plan = with_policy(plan, [Rule(math.inf, first)], [Rule(6, second), Rule(math.inf, leave)])
    assert late_by(plan, 0.0) == (4, 12, [])
    assert late_by(plan, 2.0) == (2, 8, ["too late"])


def test_a_great_slowdown_is_noticed_after_three_legs():
    pace = Pace(Delays(0.25))
    for _ in range(3):
        assert pace.factor == 1
        pace.observe(6.0, 2.0, 1)
    assert 3 <= pace.factor < 3.5


def test_a_gauge_that_sags_as_the_motors_start_changes_nothing():
    battery, readings = Battery(), [0.95, 0.93, 0.9, 0.87] + [0.94] * 600
    assert {battery.budget_s(f, float(t), 3600.0) for t, f in enumerate(readings)} == {3600}


def test_a_robot_that_has_backed_out_of_mud_does_not_try_to_cross_it_again():
    scene = Scene(by_hand([(0, 0, 10), (1, 1, 10), (2, 0, 3)], budget_s=48))
    scene.until(0.5).bodies[0].slowness = 3.0
    while not scene.shortcuts:
        scene.until(scene.queue.now_s + 0.5)
    scene.bodies[0].slowness = 1.0
    assert scene.until(99).rows(0) == [0, 2]
