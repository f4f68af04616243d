"""The base station: the map server, the planner, the coordinator and the markers for rviz."""

from types import SimpleNamespace

from launch import Action, LaunchDescription
from vineyard_bringup.actions import argument, describe, existing_file, lasting_node, shared

from vineyard_planner.model.errors import require
from vineyard_planner.model.files import load_map, load_plan
from vineyard_planner.nodes import processes


def generate_launch_description() -> LaunchDescription:
    arguments = [
        argument("plan", "", "A file from `vineyard plan`. Without one, ask the planner node."),
        argument("map", "", "A file from `vineyard map`. By default, the plan's own map."),
        argument("state_dir", "~/.ros/vineyard", "Where the journal and the record are kept."),
        argument("params_file", shared("config/base_station.yaml"), "The nodes' parameters."),
        argument("markers", True, "Publish the markers that rviz shows."),
        argument("use_sim_time", False, "Follow a simulator's /clock."),
    ]
    return describe(arguments, _start)


def _start(given: SimpleNamespace) -> list[Action]:
    plan_file, map_file = existing_file("plan", given.plan), existing_file("map", given.map)
    # Refused here, since a node that refused them would only be started again.
    require(plan_file or map_file, "give plan:=FILE, or map:=FILE to plan through the planner node")
    if plan_file:
        load_plan(plan_file)
    if map_file:
        load_map(map_file)
    nodes = processes.base_station(plan_file, given.state_dir, map_file)
    if given.markers:
        nodes.append(processes.markers())
    return [
        lasting_node(process.having(use_sim_time=given.use_sim_time), given.params_file)
        for process in nodes
    ]
