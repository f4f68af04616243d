"""A plan with a risk, made through the planner's action and driven over DDS."""

import pytest
from rclpy.action import ActionClient
from vineyard_msgs.action import PlanMission
from vineyard_msgs.msg import Robot

from testbed.fields import block_map
from tests.ros.harness import assert_home_in_time
from vineyard_planner.model.files import save_map, save_plan
from vineyard_planner.nodes.launch.processes import base_station
from vineyard_planner.nodes.ros.action_call import ActionCall
from vineyard_planner.nodes.ros.conversions import plan_from_message


def test_a_slowed_robot_takes_a_shortcut_and_an_unslowed_one_takes_none(ros, tmp_path, vineyard):
    save_map(block_map((24, 26, 24, 26, 24, 26, 24, 26)), tmp_path / "block.map")
    ros.start(*base_station("", ros.folder, tmp_path / "block.map")[:2])
    goal = PlanMission.Goal(robots=[Robot(budget_s=260.0)], risk=[0.05], delay_share=[0.25])
    call = ActionCall(ActionClient(ros.node, PlanMission, "/fleet/plan_mission"), goal)
    ros.until(call.poll)
    plan = plan_from_message(call.result.plan)
    assert plan.policies and plan.predicted_risk <= 0.05
    save_plan(plan, tmp_path / "risk.plan")

    easy = vineyard("run", tmp_path / "risk.plan").figures
    assert_home_in_time(easy)
    assert easy["shortcuts"] == []
    assert easy["reward"] >= plan.route_reward or easy["reward"] == pytest.approx(plan.route_reward)

    mud = "--disturb", "60,0,grip=0.5", "--disturb", "130,0,grip=1"
    slowed = vineyard("run", tmp_path / "risk.plan", *mud).figures
    assert_home_in_time(slowed)
    assert slowed["shortcuts"]
    assert all(cut["elapsed_s"] > 60 and cut["reason"] for cut in slowed["shortcuts"])
    assert 0 < slowed["reward"] < easy["reward"]
