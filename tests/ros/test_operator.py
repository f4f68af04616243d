"""`vineyard fleet`, and what the nodes tell an operator."""

import subprocess

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus

from testbed.fields import block_map
from tests.ros.harness import VINEYARD, Field, assert_home_in_time, plan_for
from vineyard_planner.api import Mission, Options, Robot, make_plan
from vineyard_planner.cli.fleet_text import status_text
from vineyard_planner.fleet.robot.departure import PLUGGED_IN
from vineyard_planner.nodes.ros import qos


def test_start_close_open_pause_resume_and_recall(ros):
    plan = plan_for(block_map((20, 22, 20, 22, 20, 22)), 1, 400)
    field = Field(ros, plan, coordinator={"auto_start": False})
    diagnoses = ros.listen(DiagnosticArray, "/diagnostics", qos.RELIABLE)
    parked_at = field.point(0)
    field.advance(5)
    assert field.point(0) == parked_at
    names = {f"/fleet/{name}" for name in ("simulator", "map_server", "planner", "coordinator")}
    ros.until(lambda: {d.status[0].name for d in diagnoses} == names | {"/a200_0000/executor"})

    first = plan.routes[0].visits[0].row
    status, message = field.command("close", 99)
    assert status == 2 and "no row 99" in message
    field.command("close", first)
    field.command("start")
    field.until(lambda: field.row(0) is not None)
    row = field.row(0)
    assert row != first
    status, message = field.command("release", row)
    assert status == 2 and "robot 0" in message
    status, message = field.command("release", "--robot", 0)
    assert status == 2 and "obot 0" in message
    field.advance(6)

    # The test holds the clock, so the robot cannot have heard yet.
    assert field.command("pause")["unheard_robots"] == [0]
    field.advance(4)
    paused_at = field.point(0)
    field.advance(5)
    assert abs(field.point(0) - paused_at) < 0.01
    status = field.command("status")
    assert (status["state"], status["closed_rows"]) == ("paused", [first])
    assert status["unheard_orders"] == []
    assert {"row": row, "holders": [0]} in status["held_rows"]
    assert first not in [held["row"] for held in status["held_rows"]]
    (robot,) = status["robots"]
    assert robot["row"] == row and 0.9 < robot["battery"] < 1 and robot["fix_quality"]
    assert 0 <= robot["vines_done"] < robot["vines_planned"]
    assert f"in row {row}, " in status_text(status)

    field.command("open", first)
    field.command("resume")
    field.advance(8)
    assert abs(field.point(0) - paused_at) > 1
    assert not field.status.closed_rows
    field.command("recall")
    outcome = field.finish()
    assert_home_in_time(outcome)
    assert outcome["home_s"][0] < field.status.elapsed_s + 90
    assert np.unique(plan.map.graph.row_of[field.record()]).tolist() == [row]


def test_an_estop_halts_the_robot_and_shows_in_its_diagnostics(ros):
    troubles = {"disturbances": ["20,0,estop=1", "30,0,estop=0"]}
    plan = plan_for(block_map((14, 16)), 1, 150)
    field = Field(ros, plan, simulator=troubles, robots={"stamped_cmd_vel": False})
    diagnoses = ros.listen(DiagnosticArray, "/diagnostics", qos.RELIABLE)
    field.advance(26)
    warning = ros.until(lambda: [d.status[0] for d in diagnoses if "e-stop" in d.status[0].message])
    assert (warning[0].name, warning[0].level) == ("/a200_0000/executor", DiagnosticStatus.WARN)
    assert_home_in_time(field.finish())


def test_with_no_coordinator_the_command_says_so(ros):
    line = [*VINEYARD, "fleet", "pause", "--simulation", str(ros.domain), "--timeout", "0.5"]
    command = subprocess.run(line, capture_output=True, text=True)
    assert command.returncode == 2
    assert f"no coordinator was found on ROS domain {ros.domain}" in command.stderr


def test_a_robot_that_is_charged_waits_to_be_sent_off_on_its_next_trip(ros):
    block = block_map((12,) * 4)
    mission = Mission((Robot(60, block.depot, block.depot),), trips=2, recharge_s=30)
    field = Field(
        ros, make_plan(block, mission, Options()), coordinator={"wait_for_send_off": True}
    )
    field.until(lambda: field.report(0).reason == PLUGGED_IN)
    field.advance(2)
    status, message = field.command("send-off", 0)
    assert status == 2 and "plugged in" in message
    field.until(lambda: field.status.contacts[0].awaits_send_off)
    parked_at = field.point(0)
    field.advance(10)
    assert abs(field.point(0) - parked_at) < 0.01
    assert field.command("send-off", 0)["message"] == "Robot 0 sets off."
    field.until(lambda: field.row(0) is not None, within_s=30)
    assert field.finish()["success"]
