"""What the launch files would start, where that needs a screen, and what they refuse."""

import unittest
from pathlib import Path

import launch_testing.markers
import yaml
from ament_index_python.packages import get_packages_with_prefixes
from launch import LaunchContext, LaunchDescription
from launch.actions import ExecuteProcess, IncludeLaunchDescription
from launch.launch_description_sources import get_launch_description_from_python_launch_file
from launch.utilities import perform_substitutions
from launch_ros.actions import Node
from launch_support import FOLDER, plan_file
from launch_testing.actions import ReadyToTest
from vineyard_bringup.actions import shared

from vineyard_planner.model.errors import InputError
from vineyard_planner.model.files import load_plan
from vineyard_planner.model.site.parking import starting_places


@launch_testing.markers.keep_alive
def generate_test_description():
    return LaunchDescription([ReadyToTest()])


def description(name):
    return get_launch_description_from_python_launch_file(shared(f"launch/{name}.launch.py"))


def actions(name, **arguments):
    """What the file comes to with these arguments. None of it is started."""
    context = LaunchContext()
    context.launch_configurations.update({key: str(value) for key, value in arguments.items()})
    return [action for part in description(name).entities for action in part.visit(context) or []]


def executables(started):
    return [action.node_executable for action in started if isinstance(action, Node)]


def command(process):
    return [perform_substitutions(LaunchContext(), word) for word in process.cmd]


class TestDescriptions(unittest.TestCase):
    def test_every_argument_is_described(self):
        for file in Path(shared("launch")).glob("*.launch.py"):
            for argument in description(file.name.partition(".")[0]).get_launch_arguments():
                self.assertRegex(
                    argument.description, r"^[A-Z].*\.", f"{file.name} {argument.name}"
                )

    def test_rviz_starts_with_our_configuration_and_its_frame(self):
        started = actions("rviz")
        self.assertEqual(executables(started), ["rviz2", "static_transform_publisher"])
        words = [perform_substitutions(LaunchContext(), word) for word in started[0].cmd[1:3]]
        self.assertEqual(words, ["-d", shared("rviz/vineyard.rviz")])

    def test_rviz_is_led_to_one_robots_topics(self):
        (viewer,) = actions("rviz", namespace="a200_0001", scan_topic="front/scan")
        viewer._perform_substitutions(LaunchContext())
        led = dict(viewer.expanded_remapping_rules)
        self.assertEqual(led["/scan"], "/a200_0001/front/scan")
        displays = yaml.safe_load(Path(shared("rviz/vineyard.rviz")).read_text())
        shown = {
            (display.get("Topic") or display["Description Topic"])["Value"]
            for display in displays["Visualization Manager"]["Displays"]
            if not display["Class"].endswith("MarkerArray")
        }
        self.assertEqual(set(led), shown | {"/tf", "/tf_static"})

    def test_a_recording_has_the_topics_that_the_robot_was_given(self):
        def recorded(name, **arguments):
            started = actions(name, record="true", **arguments)
            (recorder,) = (action for action in started if type(action) is ExecuteProcess)
            return command(recorder)

        words = recorded("husky", namespace="h", robot=0, gps_topic="duro", state_dir=FOLDER)
        self.assertEqual(words[:4], ["ros2", "bag", "record", "--output"])
        self.assertEqual(Path(words[4]).parent, FOLDER)
        self.assertLessEqual({"/h/duro", "/h/sensors/imu_0/data", "/h/tf_static"}, set(words))
        self.assertNotIn("/h/sensors/gps_0/fix", words)
        self.assertIn("/fleet/status", recorded("base_station", plan=plan_file()))
        words = recorded("simulation", plan=plan_file())
        self.assertLessEqual({"--use-sim-time", "/a200_0001/sensors/gps_0/fix"}, set(words))

    def test_a_simulations_field_and_radio_reach_its_nodes(self):
        given = {"field": "realistic", "scanner": "true", "radio_range_m": 60}
        told = {}
        for node in actions("simulation", plan=plan_file(), **given):
            if executables([node]) in (["kinematic_simulator"], ["executor"]):
                node._perform_substitutions(LaunchContext())
                files = [path for path, _ in node._Node__expanded_parameter_arguments]
                (section,) = yaml.full_load(Path(files[-1]).read_text()).values()
                told[node.node_executable] = section["ros__parameters"], node
        simulator, (executor, node) = told["kinematic_simulator"][0], told["executor"]
        self.assertEqual((simulator["field"], simulator["radio_range_m"]), ("realistic", 60.0))
        self.assertTrue(
            simulator["scanner"] and executor["scanner"] and executor["antenna_height_m"]
        )
        self.assertIn(("/fleet/states", "/a200_0001/radio/states"), node.expanded_remapping_rules)

    def test_a_simulation_can_bring_rviz(self):
        self.assertIn("rviz2", executables(actions("simulation", plan=plan_file(), rviz="true")))

    def test_bad_arguments_are_refused_before_anything_starts(self):
        robot = {"namespace": "a200_0001", "robot": 0}

        def husky_with(name, text):
            (FOLDER / name).write_text(text)
            return "husky", robot | {"params_file": FOLDER / name}

        for name, arguments, cause in [
            (*husky_with("flat", "scanner: true"), "followed by ros__parameters"),
            (*husky_with("torn", "a: [1"), "no parameter file"),
            (*husky_with("other", "executor: {ros__parameters: {seed: 1}}"), "sets nothing for"),
            (*husky_with("mixed", "/**: {ros__parameters: {imu_rpy: [3.1, 0, 0]}}"), "a point"),
            ("base_station", {"plan": plan_file(), "max_unheard_s": "long"}, "must be a number"),
            ("simulation", {"plan": plan_file(), "field": "moon"}, "moon"),
            ("base_station", {"plan": FOLDER / "absent.plan"}, "no such file"),
            ("base_station", {"plan": __file__}, "damaged"),
            ("husky", robot | {"robot": "-1"}, "whole number"),
            ("husky", robot | {"namespace": "a200-0001"}, "letters, digits and underscores"),
            ("husky", robot | {"params_file": "absent.yaml"}, "no such file"),
            ("simulation", {"plan": __file__}, "damaged"),
        ]:
            with self.subTest(name=name, cause=cause), self.assertRaisesRegex(InputError, cause):
                actions(name, **arguments)

    @unittest.skipUnless("clearpath_gz" in get_packages_with_prefixes(), "needs clearpath_gz")
    def test_harmonic_gets_the_world_and_a_setup_that_clearpath_reads(self):
        from clearpath_config.clearpath_config import ClearpathConfig

        started = actions("simulation", plan=plan_file(), sim="harmonic", results_dir=FOLDER / "gz")
        for name in ("executor", "payload"):
            self.assertEqual(executables(started).count(name), 2)
        (gz_sim,) = (action for action in started if isinstance(action, IncludeLaunchDescription))
        given = dict(gz_sim.launch_arguments)
        self.assertLessEqual(set(given), _clearpath_arguments("gz_sim"))
        self.assertIn('<world name="vineyard">', Path(given["world"] + ".sdf").read_text())

        plan = load_plan(plan_file())
        spawns = [command(action) for action in started if type(action) is ExecuteProcess]
        places = starting_places(plan.map, plan.fleet)
        for number, (words, place) in enumerate(zip(spawns, places, strict=True)):
            given = dict(word.split(":=") for word in words[4:])
            self.assertLessEqual(set(given), _clearpath_arguments("robot_spawn"))
            self.assertAlmostEqual(float(given["x"]), place.x, places=3)
            robot = ClearpathConfig(given["setup_path"] + "robot.yaml")
            self.assertEqual(robot.system.namespace, f"a200_{number:04}")
            sensors = {sensor.name for sensor in robot.sensors.get_all_sensors()}
            self.assertEqual(sensors, {"gps_0", "imu_0"})


def _clearpath_arguments(name):
    prefix = get_packages_with_prefixes()["clearpath_gz"]
    file = f"{prefix}/share/clearpath_gz/launch/{name}.launch.py"
    entities = get_launch_description_from_python_launch_file(file).entities
    return {entity.name for entity in entities if hasattr(entity, "default_value")}
