import math

import pytest

from testbed.fleet_missions import replan
from tests.fleet.plans import by_hand
from tests.fleet.scenes import Scene
from vineyard_planner.fleet.coordinator import Coordinator
from vineyard_planner.fleet.store import PlanRevision, Store
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.io.record import Outcome, read_record, write_record
from vineyard_planner.model.options import Options
from vineyard_planner.solvers.planning import Mission, make_plan

ROUND = [(1, 0, 10), (2, 1, 10), (3, 0, 4)]


PAIR = by_hand([(0, 0, 10), (1, 1, 10)], [(2, 0, 10), (3, 1, 10)], budget_s=300)


@pytest.fixture(params=[math.inf, 0], ids=["reserving", "cautious"])
def pair(request):
    return Scene(PAIR, max_unheard_s=request.param)


def test_a_pause_stops_a_robot_in_its_row_even_through_restarts():
    scene = Scene(by_hand(ROUND))
    scene.until(4.5).command(Coordinator.pause)
    scene.until(6).cut(0)
    for machine in scene.machines:
        machine.crash(1.0, while_writing=False)
    assert scene.until(60).bodies[0].depth == 4
    assert (scene.fleet.state, scene.fleet.holds) == ("paused", ((1, 0),))
    scene.cut(0, -1)
    scene.command(Coordinator.resume)
    assert scene.until(200).reward == scene.plan.reward


def test_a_robot_crosses_by_another_row_when_its_own_is_closed_and_rejoins_its_route():
    scene = Scene(by_hand([(1, 0, 10), (2, 1, 3), (3, 1, 10)]))
    scene.command(Coordinator.close_row, 1)
    assert scene.until(200).rows(0) in ([0, 2, 3], [2, 2, 3])


def test_a_robot_with_no_open_way_home_says_so_until_a_row_is_opened():
    scene = Scene(by_hand(ROUND)).until(10.5)
    for row in range(4):
        scene.command(Coordinator.close_row, row)
    assert "every row that leads home is closed" in scene.until(100).status(0).reason
    scene.command(Coordinator.open_row, 3)
    assert scene.until(200).rows(0) == [1, 3]
    assert scene.status(0).finished


def test_commands_that_cannot_be_obeyed_say_why():
    coordinator = Coordinator(PlanRevision(1, 0, by_hand(ROUND)), Store(), 0.0)
    for command in (coordinator.pause, coordinator.recall, coordinator.begin_replan):
        with pytest.raises(InputError, match="has not started"):
            command(0.0)
    with pytest.raises(InputError, match="no row 4"):
        coordinator.close_row(4, 0.0)
    with pytest.raises(InputError, match="no replan"):
        coordinator.install(by_hand(ROUND), 0.0)


def test_starting_twice_does_not_restart_the_clock():
    scene = Scene(by_hand(ROUND))
    scene.until(9).command(Coordinator.start)
    assert scene.fleet.elapsed_s == pytest.approx(9)


@pytest.mark.parametrize("time_s", [20, 45])
def test_with_nothing_reserved_a_replan_hands_on_a_silent_robots_vines_but_for_its_rows(time_s):
    pair = Scene(PAIR, max_unheard_s=0)
    pair.until(6.5).robots[1].die()
    handover = pair.until(time_s).hand_over()
    assert handover.closed_rows == (2,)
    pair.command(Coordinator.install, replan(pair.plan, handover))
    record = pair.until(300).base.process.record()
    rows = pair.plan.problem.graph.row_of
    assert len(record) == 36
    assert {rows[e.stop] for e in record if e.outcome == Outcome.UNCONFIRMED} == {2}
    assert {e.robot for e in record if rows[e.stop] == 3} == {0}


def test_a_robot_that_was_only_cut_off_does_not_repeat_what_was_handed_on(pair):
    pair.until(6.5).cut(1)
    handover = pair.until(45).hand_over()
    pair.command(Coordinator.install, replan(pair.plan, handover))
    pair.until(50).cut(1, -1)
    assert pair.until(300).fleet.state == "finished"
    assert pair.fleet.vines_adjusted == 36
    assert {entry.outcome for entry in pair.base.process.record()} == {Outcome.ADJUSTED}


def test_a_replan_in_full_flight_loses_nothing(pair):
    handover = pair.until(6.5).hand_over()
    assert [robot.start for robot in handover.robots] == [(0, 1), (2, 1)]
    assert pair.until(20).fleet.state == "replanning"
    assert not pair.fleet.holds
    pair.command(Coordinator.install, replan(pair.plan, handover))
    assert pair.until(300).fleet.vines_adjusted == 36


def test_a_new_plan_that_repeats_vines_is_refused(pair):
    pair.until(6.5).hand_over()
    with pytest.raises(InputError, match="adjusts some vines again"):
        pair.base.call(lambda base, now_s: base.install(pair.plan, now_s))


def test_a_replan_that_never_comes_lapses(pair):
    pair.until(6.5).hand_over()
    assert pair.until(400).fleet.state == "finished"


def test_records_carry_on_from_one_mission_to_the_next(tmp_path):
    plan = by_hand([(1, 0, 4)], budget_s=28.5)  # The radio takes a few milliseconds of it.
    done_before = 0
    for _ in range(3):
        write_record(tmp_path / "r.csv", plan.map, Scene(plan).until(99).base.process.record())
        done = read_record(tmp_path / "r.csv", plan.map)
        assert len(done) == done_before + plan.reward > done_before
        plan = make_plan(plan.map, Mission(plan.problem.robots, done=done), Options())
        done_before = len(done)


def test_row_ends_are_not_handed_on_since_a_robot_needs_no_grant_for_them():
    plan = by_hand([(1, 0, 2)], [(2, 0, 2)])
    plan.routes[1].serviced[0] = plan.problem.graph.end_stops[0, 2]
    scene = Scene(plan)
    scene.cut(1)
    scene.base.crash(0.0, while_writing=False)
    assert 22 in scene.until(9).hand_over().done


def test_a_paused_coordinator_asks_for_no_waking():
    scene = Scene(by_hand([(3, 0, 1)], [(3, 0, 10), (2, 1, 10)], waits=[(0,), (2, 0)]))
    scene.bodies[0].slowness = 3.0
    assert scene.until(4).base.process.wake_s < math.inf
    scene.command(Coordinator.pause)
    assert scene.base.process.wake_s == math.inf
