"""What the launch tests share. Importing it keeps this process's DDS on loopback."""

import atexit
import os
import tempfile
import time
import unittest
from contextlib import ExitStack
from functools import cache
from pathlib import Path

import numpy as np
import rclpy
import yaml
from launch.actions import GroupAction, IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python
from vineyard_bringup.actions import shared

from vineyard_planner.model.files import save_plan
from vineyard_planner.model.options import Options
from vineyard_planner.model.problem import Robot
from vineyard_planner.nodes.launch.network import loopback_environment, private_domain
from vineyard_planner.solvers.planning import Mission, make_plan
from vineyard_planner.survey.mapping import map_from_lines

PATIENCE_S = 240

_kept = ExitStack()
atexit.register(_kept.close)
FOLDER = Path(_kept.enter_context(tempfile.TemporaryDirectory(prefix="vineyard launch ")))
os.environ.update(loopback_environment(_kept.enter_context(private_domain())))


@cache
def plan_file(speeds=(1.0, 1.0)):
    """Two robots on five short synthetic rows."""
    lines = [np.array([[2.4 * row, 0.0], [2.4 * row, 12.0 + row % 2]]) for row in range(5)]
    block = map_from_lines(lines, np.array([[0.0, 0], [9, 0], [5, 12]]), np.array([15.0, 20, 35]))
    robots = tuple(Robot(110.0, block.depot, block.depot, speed) for speed in speeds)
    path = FOLDER / f"{sum(speeds):g}.plan"
    save_plan(make_plan(block, Mission(robots), Options()), path)
    return path


def include(name, **arguments):
    source = PythonLaunchDescriptionSource(shared(f"launch/{name}.launch.py"))
    words = [(key, str(value)) for key, value in arguments.items()]
    # Without the group, one file's params_file would become the next one's.
    return GroupAction([IncludeLaunchDescription(source, launch_arguments=words)])


def configured(name, section):
    """The parameters in one section of a shipped parameter file."""
    return yaml.safe_load(Path(shared(f"config/{name}.yaml")).read_text())[section][
        "ros__parameters"
    ]


class RosTest(unittest.TestCase):
    domain = None

    def setUp(self):
        rclpy.init(domain_id=self.domain)
        self.addCleanup(rclpy.shutdown)
        self.node = rclpy.create_node("launch_test")
        self.addCleanup(self.node.destroy_node)

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE_S
        while not (value := condition()):
            self.assertLess(time.monotonic(), deadline, "the awaited condition never came")
            rclpy.spin_once(self.node, timeout_sec=0.05)
        return value

    def parameters(self, node_name, names):
        """Empty if the node has not declared every one of `names`."""
        client = self.node.create_client(GetParameters, f"{node_name}/get_parameters")

        def ask():
            answer = client.call_async(GetParameters.Request(names=list(names)))
            rclpy.spin_until_future_complete(self.node, answer, timeout_sec=2.0)
            return answer.result()

        self.until(client.service_is_ready)
        return dict(
            zip(names, map(parameter_value_to_python, self.until(ask).values), strict=False)
        )

    def assert_parameters(self, node_name, expected):
        self.assertEqual(self.parameters(node_name, expected), expected)
