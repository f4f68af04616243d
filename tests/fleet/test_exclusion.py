"""Rows of the hand-written plans take 10 s to cross, and neighbours are 1 s apart."""

import pytest

from tests.fleet.plans import by_hand
from tests.fleet.scenes import Scene
from vineyard_planner.fleet.coordinator import Coordinator
from vineyard_planner.model.errors import InputError

ROUND = [(1, 0, 10), (2, 1, 10)]


def queue_for_row_1(**options):
    """Robot 1 is planned to wait for robot 0, and then to dip."""
    return by_hand(ROUND, [(1, 0, 3), (3, 0, 4)], waits=[(0, 0), (10, 0)], **options)


def test_a_robot_waits_for_one_that_runs_late():
    scene = Scene(queue_for_row_1())
    scene.until(2).bodies[0].slowness = 2.0
    (_, _, left_s), (_, entered_s, _) = scene.until(200).holds(0)[0], scene.holds(1)[0]
    assert entered_s == left_s > 18


def test_a_planned_wait_ends_when_the_holder_runs_early():
    scene = Scene(queue_for_row_1())
    scene.bodies[0].slowness = 0.5
    assert scene.until(200).holds(1)[0][1] <= 6


def test_a_short_visit_that_is_booked_first_goes_first_although_it_comes_a_little_late():
    scene = Scene(by_hand([(3, 0, 1)], [(3, 0, 10), (2, 1, 10)], waits=[(0,), (2, 0)]))
    scene.bodies[0].slowness = 1.5
    assert scene.until(200).holds(0)[0][1] < scene.holds(1)[0][1]


def test_nobody_waits_for_a_robot_that_has_skipped_the_row():
    plan = by_hand([(2, 0, 9), (1, 0, 9)], [(1, 0, 3)], waits=[(0, 0), (38,)], budget_s=46)
    scene = Scene(plan)
    scene.until(0.5).robots[0].process._runner.budget.budget_s = 24
    assert scene.until(200).rows(0) == [2]
    assert scene.holds(1)[0][1] <= 21


def test_nobody_waits_long_for_a_robot_that_has_gone_silent_outside_the_row():
    scene = Scene(by_hand([(9, 0, 2), (1, 0, 9)], [(1, 0, 3)], waits=[(0, 0), (38,)], rows=10))
    scene.until(2).robots[0].die()
    assert scene.until(200).holds(1)[0][1] <= 12


def test_silence_never_frees_a_row_and_the_others_route_round_it():
    scene = Scene(queue_for_row_1())
    scene.until(5).robots[0].die()
    assert scene.until(5000).fleet.holds == ((1, 0),)
    assert scene.rows(1) == [3]
    assert scene.status(1).finished
    assert "row 1 is reserved for a robot that is out of touch" in scene.reasons


def test_the_way_home_goes_round_a_dead_robot_too():
    scene = Scene(by_hand([(0, 0, 9)], [(1, 0, 10), (0, 1, 10)], waits=[(0,), (0, 6)]))
    scene.until(5).robots[0].die()
    assert scene.until(200).rows(1) == [1, 1]
    assert scene.bodies[1].home_s < 60


def test_a_robot_that_would_be_late_does_not_wait_to_cross_a_busy_row():
    plan = by_hand([(0, 0, 9)], [(1, 0, 10), (0, 1, 10)], waits=[(0,), (0, 6)], budget_s=30)
    scene = Scene(plan)
    scene.until(1).robots[0].process._runner.budget.budget_s = 1000
    scene.bodies[0].slowness = 4.0
    assert scene.until(200).rows(1) == [1, 1]
    assert scene.bodies[1].home_s <= 30


def test_a_row_is_released_only_once_its_robot_is_lost():
    scene = Scene(queue_for_row_1())
    scene.until(5).robots[0].die()
    with pytest.raises(InputError, match="may still be driving"):
        scene.until(20).base.call(lambda base, now_s: base.release_row(1, now_s))
    scene.until(40).command(Coordinator.release_row, 1)
    assert (1, 0) not in scene.fleet.holds


def test_a_robot_that_turns_up_in_a_released_row_holds_it_again():
    scene = Scene(by_hand([(1, 0, 99)], length=100, budget_s=300))
    scene.until(5).cut(0)
    scene.until(40).command(Coordinator.release_row, 1)
    assert not scene.fleet.holds
    scene.cut(0, -1)
    assert scene.until(50).fleet.holds == ((1, 0),)


def test_with_nothing_reserved_a_robot_that_is_cut_off_finishes_its_row_and_goes_home():
    scene = Scene(by_hand([(1, 0, 5), (2, 0, 5)]), max_unheard_s=0)
    scene.until(3).cut(0)
    assert scene.until(100).holds(0) == [(1, 1, 11)]
    assert scene.status(0).finished
    assert "cut off" in scene.reasons


def test_one_that_needs_a_row_to_get_home_waits_says_why_and_goes_on_when_reconnected():
    scene = Scene(by_hand(ROUND), max_unheard_s=0)
    scene.until(3).cut(0)
    state, reason, *_ = scene.until(100).status(0)
    assert (state, scene.rows(0)) == ("stranded", [1])
    assert "cut off" in reason
    scene.cut(0, -1)
    assert scene.until(200).reward == scene.plan.reward


def test_a_grant_that_has_gone_stale_is_not_used():
    scene = Scene(by_hand([(20, 0, 5)], rows=21), max_unheard_s=0)
    scene.until(1).cut(0)
    assert scene.fleet.holds == ((20, 0),)
    assert scene.until(200).rows(0) == []
