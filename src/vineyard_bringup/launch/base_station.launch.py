"""The base station: the map server, the planner, the coordinator, and what the operator sees."""

from types import SimpleNamespace

from launch import Action, LaunchDescription
from vineyard_bringup.actions import (
    STATE_DIR,
    argument,
    chosen,
    console,
    describe,
    drivable_plan,
    existing_file,
    lasting_node,
    shared,
)
from vineyard_bringup.recording import FLEET_TOPICS, recorder

from vineyard_planner.nodes.launch import processes
from vineyard_planner.sensors.parameter_file import parameters_for


def generate_launch_description() -> LaunchDescription:
    arguments = [
        argument("plan", None, "A file from `vineyard plan`. A mission begun on it is resumed."),
        argument("state_dir", str, "Where the journal and the record are kept."),
        argument("params_file", shared("config/base_station.yaml"), "The nodes' parameters."),
        argument("max_unheard_s", float, "How long a robot may work out of touch; -1: no limit."),
        argument("radio_range_m", float, "The Wi-Fi's reach, to tell sooner who is overdue."),
        argument("wait_for_send_off", bool, "Between trips, robots wait for the operator's word."),
        argument("console", False, "Serve the operator's web page."),
        argument("console_address", str, "The address that it listens on."),
        argument("console_port", int, "Its port."),
        argument("markers", True, "Publish the markers that rviz shows."),
        argument("record", False, "Record the fleet's topics in state_dir."),
        argument("use_sim_time", bool, "Follow a simulator's /clock."),
    ]
    return describe(arguments, _start)


def _start(given: SimpleNamespace) -> list[Action]:
    plan_file, _ = drivable_plan(given.plan)
    file = existing_file("params_file", given.params_file)
    rules = chosen(given, "max_unheard_s", "radio_range_m", "wait_for_send_off")
    nodes = processes.base_station(plan_file, given.state_dir or "", **rules)
    if given.markers:
        nodes.append(processes.markers())
    actions = [lasting_node(node.having(**chosen(given, "use_sim_time")), file) for node in nodes]
    if given.console:
        actions.append(console(given, given.state_dir or "", file))
    if given.record:
        settings = parameters_for(file, f"{processes.FLEET}/coordinator")
        settings |= chosen(given, "state_dir", "use_sim_time")
        folder = settings.get("state_dir") or STATE_DIR
        actions.append(recorder(FLEET_TOPICS, folder, settings.get("use_sim_time", False)))
    return actions
