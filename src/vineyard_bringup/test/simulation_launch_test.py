"""A whole mission through simulation.launch.py, in each simulator of ours that is installed."""

import json
import unittest

import launch_testing
import yaml
from launch import LaunchDescription
from launch_support import FOLDER, RosTest, configured, include, plan_file
from launch_testing.actions import ReadyToTest

from vineyard_planner.model.errors import InputError
from vineyard_planner.nodes.launch.network import private_domain
from vineyard_planner.nodes.launch.supervisor import OUTCOME
from vineyard_planner.sim.gazebo.install import find_gazebo

ANTENNA_XY = [0.1, -0.2]

with private_domain(101) as DOMAIN:
    """For the launch file to reserve. No run takes this one unasked, so it stays free."""


def _simulators():
    try:
        find_gazebo()
    except InputError as error:
        print(f"Leaving sim:=gazebo out. {error}")
        return ["kinematic"]
    return ["kinematic", "gazebo"]


@launch_testing.parametrize("sim", _simulators())
def generate_test_description(sim):
    arguments = {"plan": plan_file(), "sim": sim, "seed": 3, "results_dir": FOLDER / sim}
    own = {name: configured("simulation", name) for name in ("/**", "/fleet/simulator")}
    own["/**"] |= {"antenna_xy": ANTENNA_XY}
    own["/fleet/simulator"] |= {"seed": 1}
    file = arguments["params_file"] = FOLDER / "simulation.yaml"
    file.write_text(yaml.safe_dump({name: {"ros__parameters": own[name]} for name in own}))
    fleet = include("simulation", domain=DOMAIN, keep_running="true", **arguments)
    return LaunchDescription([fleet, ReadyToTest()])


class TestRunning(RosTest):
    domain = DOMAIN

    def test_the_fleet_drives_the_plan_and_comes_home(self, sim):
        (file,) = self.until(lambda: list((FOLDER / sim).glob(f"*/{OUTCOME}")))
        outcome = json.loads(file.read_text())
        self.assertTrue(outcome["success"], outcome)
        self.assertGreater(outcome["reward"], 0)
        self.assertEqual(outcome.get("contacts"), [] if sim == "gazebo" else None)

    def test_the_nodes_know_every_parameter_in_the_file(self):
        body = configured("simulation", "/**") | {"antenna_xy": ANTENNA_XY}
        self.assert_parameters("/a200_0001/executor", body)
        self.assert_parameters("/fleet/simulator", body | {"seed": 3})
        self.assert_parameters("/fleet/simulator", configured("simulation", "/fleet/simulator"))


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_every_node_ends_cleanly(self, proc_info):
        launch_testing.asserts.assertExitCodes(proc_info)
