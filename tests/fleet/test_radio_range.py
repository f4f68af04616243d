"""Work beyond the radio. Rows take 100 s to cross, and the radio reaches about 35 s into them."""

import math

import numpy as np
import pytest

from testbed.fields import block_map
from testbed.fleet_missions import crowded_plan, replan
from tests.fleet.plans import by_hand
from tests.fleet.scenes import Scene
from vineyard_planner.fleet.coordinator import Coordinator
from vineyard_planner.fleet.executor import Executor
from vineyard_planner.fleet.messages import OTHER_PROTOCOL, RobotState
from vineyard_planner.fleet.station.contact import Contact
from vineyard_planner.fleet.station.outcomes import VineOutcome
from vineyard_planner.fleet.store import PlanRevision, Store
from vineyard_planner.model.delays import Delays
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.graph import RowEnd
from vineyard_planner.model.io.record import Outcome
from vineyard_planner.model.options import Options
from vineyard_planner.model.orders import AtRowEnd
from vineyard_planner.model.problem import Robot
from vineyard_planner.sim.events.simulate import simulate
from vineyard_planner.solvers.planning import Mission, make_plan

N = 100
OUT_AND_BACK = [(0, 0, N), (1, 1, N)]
SNAKE = [(row, row % 2, N) for row in range(2, 8)]


def far(*visits, waits=(), budget_s=2000, **setup):
    plan = by_hand(*visits, rows=8, length=N, budget_s=budget_s, waits=waits)
    return Scene(plan, **{"radio_range_m": 60} | setup)


def outcomes(scene):
    return {entry.outcome for entry in scene.record}


@pytest.mark.parametrize(("robots", "risk"), [(2, None), (2, 0.05)])
def test_default_plans_keep_their_reward_on_long_rows(robots, risk):
    block = block_map([250] * 14)
    fleet = (Robot(1300, block.depot, block.depot),) * robots
    plan = make_plan(block, Mission(fleet), Options(risk=risk, delays=Delays(0.25 * bool(risk))))
    summary = simulate(plan, 2, radio_range_m=60)
    assert summary.mean_reward >= 0.98 * plan.reward and not summary.mission_failure_rate


def test_robots_finish_their_own_rows_unheard_and_all_of_their_logs_arrive():
    scene = far(OUT_AND_BACK, SNAKE).until(700)
    assert (scene.reward, scene.shortcuts) == (scene.plan.reward, [])
    assert (scene.fleet.state, outcomes(scene)) == ("finished", {Outcome.ADJUSTED})
    assert not any(contact.reserved_rows for contact in scene.fleet.contacts)


@pytest.mark.parametrize("seed", range(15))
def test_everybody_gets_home_if_the_radio_dies_for_good_at_any_moment(seed):
    rng = np.random.default_rng(seed)
    plan = crowded_plan(rng, 5)
    scene = Scene(plan).until(rng.uniform(0, max(plan.home_s)))
    for robot in range(5):
        scene.cut(robot)
    scene.until(max(plan.home_s) + 400)
    assert all(body.home_s < math.inf for body in scene.bodies)


def test_a_shared_row_passes_to_the_next_robot_once_the_first_is_heard_to_be_done():
    scene = far([(2, 0, 20)], [(3, 0, 25), (2, 0, 90)], waits=[(0,), (0, 0)])
    assert [c.reserved_rows for c in scene.until(5).fleet.contacts] == [(2,), (3,)]
    assert scene.until(400).reward == scene.plan.reward


def test_one_that_cannot_be_had_in_range_is_skipped_and_the_robot_crosses_by_its_own():
    scene = far(OUT_AND_BACK, [(2, 0, N), (1, 1, N), (3, 0, 5)], waits=[(0, 0), (0, 99, 0)])
    assert scene.until(900).rows(1) in ([2, 2, 3], [2, 3, 3])
    assert "row 1 is not reserved for it" in scene.reasons


def test_robots_that_each_want_the_others_way_home_do_not_wait_for_ever():
    plan = by_hand([(0, 0, 10), (1, 1, 10)], [(1, 0, 10), (0, 1, 10)], waits=[(0, 0), (0, 0)])
    assert Scene(plan).until(60).fleet.state == "finished"


def test_a_robot_does_not_cross_when_its_only_way_back_is_closed():
    scene = far(OUT_AND_BACK).until(10)
    for row in (0, 1):
        scene.command(Coordinator.close_row, row)
    assert scene.until(400).status(0).finished and scene.rows(0) == [0]


def test_one_that_is_blocked_on_its_only_way_home_tries_again():
    scene = far([(1, 0, N), (1, 1, N)]).until(105)
    scene.obstacles.add(N + 1 + 80)
    scene.until(500).obstacles.clear()
    assert scene.until(900).status(0).finished and "backs out of row 1" in scene.reasons


def test_the_time_that_a_robot_works_unheard_can_be_limited():
    scene = far(SNAKE, max_unheard_s=45).until(2000)
    depths = scene.plan.problem.graph.index_of[scene.bodies[0].trail.timetable().stops]
    assert 70 < depths.max() < 85 and scene.status(0).finished
    assert "unheard for as long as it may" in scene.reasons


@pytest.mark.parametrize("time_s", [60, 100.5, 150])
def test_a_robot_that_restarts_out_of_range_gets_home_and_repeats_nothing(time_s):
    scene = far(SNAKE)
    scene.until(time_s + 2).robots[0].crash(3.0, while_writing=False)
    assert scene.until(2000).fleet.state == "finished"
    assert scene.reward >= scene.plan.reward - N


def test_orders_name_the_robots_that_have_not_heard_them():
    scene = far([(0, 0, 20)] * 9, SNAKE).until(80)
    assert scene.order(Coordinator.close_row, 4) == (
        "Robot 1 is out of touch, and has not heard it yet. Robot 1 may still enter row 4."
    )
    assert "may still" not in scene.order(Coordinator.close_row, 1)
    assert "Robot 1 is out of touch" in scene.order(Coordinator.pause)
    assert scene.fleet.orders[-1].unheard_robots == (0, 1)
    told = [(o.name, o.unheard_robots, o.may_enter_robots) for o in scene.until(82).fleet.orders]
    assert told[1:] == [("close", (1,), (1,)), ("close", (1,), ()), ("pause", (1,), ())]
    assert not any(order.unheard_robots for order in scene.until(200).fleet.orders)
    scene.command(Coordinator.resume)
    assert 4 not in scene.until(2000).rows(1)


def test_being_out_of_range_as_planned_is_no_fault():
    scene, seen = far(SNAKE), set()
    scene.bodies[0].slowness = 1.1
    for time_s in range(1, 750, 5):
        (contact,) = scene.until(time_s).fleet.contacts
        seen.add(contact.contact)
        assert not contact.fault and not scene.status(0).reason
    assert seen == {Contact.IN_TOUCH, Contact.OUT_OF_RANGE}


@pytest.mark.parametrize(("dies_s", "overdue_s"), [(10, 45), (80, 260)])
def test_being_overdue_is(dies_s, overdue_s):
    scene = far(SNAKE)
    scene.until(dies_s).robots[0].die()
    assert scene.until(overdue_s - 40 * (dies_s > 10) - 15).fleet.contacts[0].fault is False
    (contact,) = scene.until(overdue_s).fleet.contacts
    assert (contact.contact, contact.fault, contact.row) == (Contact.OVERDUE, True, 2)


def test_a_replan_leaves_a_robot_that_is_out_of_range_its_trip():
    scene = far([(0, 0, 20)], SNAKE).until(80)
    handover = scene.hand_over()
    assert handover.kept == {1} and set(scene.plan.routes[1].serviced) <= set(handover.done)
    assert "robot 1" in scene.order(Coordinator.install, replan(scene.plan, handover))
    assert scene.until(2100).rows(1) == list(range(2, 8))
    assert (scene.fleet.state, scene.fleet.vines_adjusted) == ("finished", 8 * (N - 1))


def test_a_release_hands_on_the_rows_that_a_dead_robot_cannot_have_reached():
    scene = far([(0, 0, 20)], SNAKE).until(60)
    scene.robots[1].die()
    with pytest.raises(InputError, match="may still be driving"):
        scene.order(Coordinator.release_robot, 1)
    assert "Released 6 rows of robot 1" in scene.until(90).order(Coordinator.release_robot, 1)
    scene.command(Coordinator.close_row, 2)
    scene.order(Coordinator.install, replan(scene.plan, scene.hand_over()))
    rows = scene.until(2100).plan.problem.graph.row_of
    assert {rows[e.stop] for e in scene.record if e.outcome == Outcome.UNCONFIRMED} == {2, 3}
    assert {rows[e.stop] for e in scene.record if e.robot == 0} == {0, 1, 4, 5, 6, 7}
    assert scene.fleet.state == "finished"
    codes = scene.base.process.outcomes()
    assert all(VineOutcome(codes[e.stop]).name == e.outcome.name for e in scene.record)


def test_so_an_unheard_robot_does_not_run_far_ahead_of_its_plan():
    scene = far(SNAKE, radio_range_m=5)
    scene.bodies[0].slowness = 0.3
    entered_s = [enter_s for _, enter_s, _ in scene.until(900).holds(0)]
    assert entered_s[3] >= 0.9 * 305 - 30 and scene.reward == scene.plan.reward


def test_a_released_robot_that_is_switched_on_unheard_enters_no_row():
    scene = far([(7, 0, 9)], radio_range_m=5).until(0.5)
    scene.until(5).robots[0].die()
    scene.until(50).order(Coordinator.release_robot, 0)
    scene.cut(0)
    scene.robots[0].revive()
    assert scene.until(300).rows(0) == []


def test_a_long_log_comes_in_pages_and_its_vines_stay_in_doubt_until_then():
    scene, pages, coordinate = far(SNAKE, radio_range_m=5), [], Scene.coordinate

    def watched(state):
        coordinate(scene, state)
        if state is not None and state.deeds:
            pages.append(len(state.deeds))
            assert len(scene.record) == scene.plan.reward

    scene.coordinate = watched
    assert scene.until(640).fleet.state == "finished"
    assert max(pages) * 28 <= 900 and sum(pages) >= 2 * scene.plan.reward


def test_another_version_of_the_protocol_is_named_on_both_sides_and_nobody_drives():
    revision = PlanRevision(1, 0, by_hand(OUT_AND_BACK, length=N, budget_s=999))
    coordinator = Coordinator(revision, Store(), 0.0)
    executor = Executor(revision, 0, Store(), AtRowEnd(RowEnd(0, 0)), 0.0)
    coordinator.start(0.0)
    (state,) = executor.handle(None, 0.0)
    (answer,) = coordinator.handle(state._replace(protocol=3), 0.0)
    assert not answer.reserved and not answer.granted
    (contact,) = coordinator.status(0.0).contacts
    assert (contact.summary, contact.fault) == (OTHER_PROTOCOL, True)

    (answer,) = coordinator.handle(state, 1.0)
    commands = executor.handle(answer._replace(protocol=3), 1.0) + executor.handle(None, 60.0)
    assert answer.reserved and all(isinstance(command, RobotState) for command in commands)
    assert executor.status(60.0).reason == OTHER_PROTOCOL
