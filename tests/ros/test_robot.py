"""The executor's ends of Clearpath's topics and of the payload's actions."""

import math

import numpy as np
import pytest
from rclpy.action import ActionClient
from rclpy.serialization import deserialize_message, serialize_message
from vineyard_msgs.action import Probe
from vineyard_msgs.msg import RobotStatus

from testbed.fields import block_map
from tests.ros.harness import Field, assert_home_in_time
from vineyard_planner.drive.safety.beacon import Beacon
from vineyard_planner.fleet.messages import Answer, LogEntry, RobotState
from vineyard_planner.model.files import save_plan
from vineyard_planner.model.options import Options
from vineyard_planner.model.problem import Robot
from vineyard_planner.nodes.launch.processes import base_station, executor, payload
from vineyard_planner.nodes.ros import qos, tuple_messages
from vineyard_planner.nodes.ros.action_call import ActionCall
from vineyard_planner.nodes.ros.lock_step import to_stamp
from vineyard_planner.sim.hidden_field import hidden_moisture
from vineyard_planner.solvers.planning import Mission, make_plan


def test_an_a300_with_its_own_localisation_needs_no_gps(ros):
    block = block_map((14, 16))
    plan = make_plan(block, Mission((Robot(90, block.depot, block.depot, 1.5),)), Options())
    field = Field(
        ros,
        plan,
        simulator={"true_pose_steps": 1, "disturbances": ["0,0,gps_lost=1"]},
        robots={"pose_topic": "true_pose"},
    )
    assert field.executors[0].parameters["profile"] == "a300"
    outcome = field.finish()
    assert_home_in_time(outcome)
    assert outcome["reward"] == pytest.approx(plan.reward)


def test_on_wall_time_with_the_payload_node_a_robot_refuses_a_plan_too_fast_for_it(ros):
    block = block_map((14, 16))
    plan = make_plan(block, Mission((Robot(90, block.depot, block.depot, 1.5),)), Options())
    save_plan(plan, ros.folder / "fast.plan")
    map_server, _, coordinator = base_station(ros.folder / "fast.plan", ros.folder, listen_s=0)
    ros.start(map_server, coordinator, executor("husky", 0, ros.folder), payload("husky", seed=3))
    reports = ros.listen(RobotStatus, "/fleet/robots", qos.HISTORY)
    ros.until(lambda: reports and "this is an a200" in reports[-1].reason)

    client = ActionClient(ros.node, Probe, "/husky/probe")

    def probe():
        call = ActionCall(client, Probe.Goal(stop=3, planned_s=0.2))
        ros.until(call.poll)
        return call.result if call.result and not call.result.error_code else None

    assert ros.until(probe).moisture_percent == hidden_moisture(block, 3)[3]


@pytest.mark.parametrize(
    "said",
    [
        Beacon(2, 1.5, (0.0, 1.0, 2.0, 3.0), 4.0, 5, 1, (-math.inf, 6.0)),
        Answer(2**63 - 1, 1, 2, 3 << 32, 4, 5.0, 1, 6.0, 7, True, math.inf, 8, (9, 10)),
        RobotState(
            *(1, 2, 3, 4, 5.0, 6, 7, -1, False, -8.0, 9.0, 10.0, 11.0, 12, 1, 13.0, 14.0, 15.0),
            *(False, True, False, 16, (LogEntry(1, 17.0, (np.int64(18), 19)),)),
        ),
    ],
)
def test_what_is_said_by_radio_arrives_as_it_was(said):
    message = tuple_messages.to_message(said, to_stamp(1.0))
    arrived = deserialize_message(serialize_message(message), type(message))
    assert tuple_messages.from_message(arrived) == said
