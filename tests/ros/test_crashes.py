"""kill -9, in the middle of a mission."""

from dataclasses import replace

import pytest

from testbed.fields import block_map
from tests.ros.harness import PATIENCE_S, Field, assert_home_in_time, assert_safe, plan_for
from vineyard_planner.model.errors import InputError

BLOCK = (20, 22, 20, 22)


def test_the_coordinator_and_an_executor_come_back_and_the_mission_is_finished(ros):
    plan = plan_for(block_map(BLOCK), 2, 300)
    field = Field(ros, plan)
    field.until(lambda: field.row(0) is not None and field.row(1) is not None)
    rows = field.row(0), field.row(1)

    field.kill(field.coordinator, for_s=5)
    field.advance(4)
    ros.start(field.coordinator)
    instance = field.status.instance
    field.advance(2)
    ros.until(lambda: field.status.instance != instance)
    assert [field.holders(row) for row in rows] == [[0], [1]]

    assert field.row(0) == rows[0]
    field.kill(field.executors[0], for_s=9)
    field.advance(3)
    stopped_at = field.point(0)
    field.advance(5)
    assert abs(field.point(0) - stopped_at) < 0.01
    assert field.holders(rows[0]) == [0]
    ros.start(field.executors[0])
    field.advance(6)
    assert field.report(0).elapsed_s == pytest.approx(field.report(1).elapsed_s, abs=1.5)

    outcome = field.finish()
    assert_home_in_time(outcome)
    # The emitter that was in hand at the kill may have been left alone, but never done twice.
    planned = sum(len(route.serviced) for route in plan.routes)
    assert planned - 1 <= outcome["adjusted"] <= len(field.record()) == planned


def test_a_second_coordinator_is_refused_and_the_first_goes_on(ros, tmp_path):
    field = Field(ros, plan_for(block_map((14, 16)), 1, 90))
    field.until(lambda: field.row(0) is not None)
    second = replace(field.coordinator, name="second")
    for rival, cause in [
        (second, "another process is running"),
        (second.having(state_dir=str(tmp_path), listen_s=float(PATIENCE_S)), "another coordinator"),
        (second.having(state_dir=str(tmp_path)), "another coordinator"),
    ]:
        ros.start(rival)
        with pytest.raises(InputError, match=cause):
            ros.until(lambda: False)
        ros.nodes.kill(rival.full_name)
    outcome = field.finish()
    assert_home_in_time(outcome)
    assert outcome["reward"] == pytest.approx(outcome["planned_reward"])


def test_a_dead_robots_rows_are_released_and_a_replan_hands_on_what_it_cannot_have_reached(ros):
    plan = plan_for(block_map((40, 42) * 4), 2, 420, service_s=0, solver="pgpr")
    field = Field(ros, plan, simulator={"time_limit_s": 430, "exit_when_done": False})
    field.until(lambda: field.status.contacts and field.status.contacts[1].reserved_rows)
    field.kill(field.executors[1])
    field.until(lambda: field.status.contacts[1].contact == "overdue")
    held = set(field.status.contacts[1].reserved_rows)
    assert len(held) > 2 and all(field.holders(row) == [1] for row in held)

    field.command("release", "--robot", 1)
    ros.until(lambda: field.status.contacts[1].contact == "released")
    field.command("replan", wait=lambda: field.status.state == "replanning")
    assert "plan 1 has" in ros.until(lambda: field.status.replan_result)
    outcome = field.finish()
    assert_safe(outcome)
    assert outcome["home_s"][0] is not None
    assert outcome["adjusted"] > len(plan.routes[0].serviced)
