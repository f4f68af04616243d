"""The base station: the map server, the planner, the coordinator and the markers for rviz."""

from types import SimpleNamespace

from launch import Action, LaunchDescription
from vineyard_bringup.actions import argument, describe, drivable_plan, lasting_node, shared

from vineyard_planner.nodes.launch import processes


def generate_launch_description() -> LaunchDescription:
    arguments = [
        argument("plan", None, "A file from `vineyard plan`. A mission begun on it is resumed."),
        argument("state_dir", "~/.ros/vineyard", "Where the journal and the record are kept."),
        argument("params_file", shared("config/base_station.yaml"), "The nodes' parameters."),
        argument("markers", True, "Publish the markers that rviz shows."),
        argument("use_sim_time", False, "Follow a simulator's /clock."),
    ]
    return describe(arguments, _start)


def _start(given: SimpleNamespace) -> list[Action]:
    plan_file, _ = drivable_plan(given.plan)
    nodes = processes.base_station(plan_file, given.state_dir)
    if given.markers:
        nodes.append(processes.markers())
    return [
        lasting_node(process.having(use_sim_time=given.use_sim_time), given.params_file)
        for process in nodes
    ]
