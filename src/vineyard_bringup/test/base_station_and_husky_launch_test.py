"""The launch files of a real fleet, with no robot's drivers behind them."""

import os
import signal
import unittest

import launch_testing
import yaml
from launch import LaunchDescription
from launch_support import FOLDER, RosTest, configured, include, plan_file
from launch_testing.actions import ReadyToTest
from visualization_msgs.msg import MarkerArray

from vineyard_planner.nodes.ros import qos

OWN = {"profile": "a300", "stamped_cmd_vel": False, "pose_topic": "my_pose", "scanner": True}
OWN |= {"imu_topic": "overridden", "state_dir": str(FOLDER / "1")}


def generate_test_description():
    (FOLDER / "husky.yaml").write_text(yaml.safe_dump({"/**/executor": {"ros__parameters": OWN}}))
    humble = {"params_file": FOLDER / "husky.yaml", "scanner": "false", "imu_topic": "my_imu"}
    dry_run = {"simulated_payload": "true", "state_dir": FOLDER / "0"}
    base = {"state_dir": FOLDER / "base", "console": "true", "console_port": 0, "radio_range_m": 60}
    return LaunchDescription(
        [
            include("base_station", plan=plan_file(), **base),
            include("husky", namespace="a200_0007", robot=0, **dry_run),
            include("husky", namespace="a300_0001", robot=1, **humble),
            ReadyToTest(),
        ]
    )


class TestRunning(RosTest):
    def command_types(self, namespace):
        found = self.until(lambda: self.node.get_publishers_info_by_topic(f"/{namespace}/cmd_vel"))
        return [publisher.topic_type for publisher in found]

    def test_each_robot_commands_with_the_type_that_it_was_given(self):
        self.assertEqual(self.command_types("a200_0007"), ["geometry_msgs/msg/TwistStamped"])
        self.assertEqual(self.command_types("a300_0001"), ["geometry_msgs/msg/Twist"])

    def test_an_argument_overrides_the_file_only_when_it_is_given(self):
        self.assert_parameters("/a200_0007/executor", {"robot": 0, "profile": "a200"})
        given = {"robot": 1, "scanner": False, "imu_topic": "my_imu"}
        self.assert_parameters("/a300_0001/executor", OWN | given)
        self.assert_parameters("/fleet/coordinator", {"radio_range_m": 60.0})
        self.assert_parameters("/fleet/console", {"port": 0, "address": "127.0.0.1"})

    def test_the_nodes_know_every_parameter_in_the_files(self):
        self.assert_parameters("/a200_0007/executor", configured("husky", "/**/executor"))
        for name in ("/fleet/coordinator", "/fleet/planner"):
            self.assert_parameters(name, configured("base_station", name))

    def test_a_dry_run_has_a_payload(self):
        self.until(lambda: self.node.count_publishers("/a200_0007/adjust_emitter/_action/status"))
        self.assertEqual(self.node.count_publishers("/a300_0001/adjust_emitter/_action/status"), 0)

    def test_the_plan_is_drawn_for_rviz(self):
        heard = []
        self.node.create_subscription(
            MarkerArray, "/fleet/markers/planned", heard.append, qos.LATCHED
        )
        self.until(lambda: heard and {"robot 0", "robot 1"} <= {m.ns for m in heard[-1].markers})

    def test_a_killed_coordinator_starts_again(self, proc_info):
        self.assert_parameters("/fleet/coordinator", {"auto_start": False})
        (coordinator,) = (p for p in proc_info.processes() if "coordinator" in p.name)
        killed = coordinator.process_details["pid"]
        os.kill(killed, signal.SIGKILL)
        self.until(lambda: coordinator.process_details["pid"] != killed)
        self.assert_parameters("/fleet/coordinator", {"auto_start": False})


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_every_node_ends_cleanly(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info)
