"""A whole simulated fleet driving a plan, on loopback and in a ROS domain of its own."""

import tempfile
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

from launch import Action, LaunchDescription
from launch.actions import LogInfo, RegisterEventHandler, SetEnvironmentVariable
from launch.event_handlers import OnShutdown
from launch.logging import launch_config
from vineyard_bringup import harmonic
from vineyard_bringup.actions import (
    argument,
    chosen,
    console,
    describe,
    drivable_plan,
    existing_file,
    rviz,
    shared,
    vital_node,
    whole_number,
)
from vineyard_bringup.recording import FLEET_TOPICS, recorder, robot_topics

from vineyard_planner.model.plan import Plan
from vineyard_planner.nodes.launch import processes
from vineyard_planner.nodes.launch.network import loopback_environment, private_domain
from vineyard_planner.nodes.sim.radio_topics import with_radio_range
from vineyard_planner.sensors.parameter_file import parameters_for
from vineyard_planner.sim.field.conditions import FIELDS, load_field
from vineyard_planner.sim.field.scanner import SCANNER_HEIGHT_M
from vineyard_planner.sim.gazebo.install import prepare

_BODY = ("antenna_xy", "scanner", "stamped_cmd_vel")
"""What the simulator and the executors must agree on."""


def generate_launch_description() -> LaunchDescription:
    arguments = [
        argument("plan", None, "A file from `vineyard plan`."),
        argument(
            "sim",
            "kinematic",
            "The simulator: gazebo is Gazebo 11, and harmonic needs clearpath_gz.",
            [*processes.SIMULATORS, "harmonic"],
        ),
        argument("rviz", False, "Show the mission in rviz, and stay up until that is closed."),
        argument("keep_running", bool, "Stay up after the mission, as Harmonic always does."),
        argument("seed", int, "Of the sensors' noise. Not for Harmonic."),
        argument("scanner", bool, "Give the robots laser scanners. Not for Harmonic."),
        argument("field", str, "The field's conditions: a name or a file. Not for Harmonic."),
        argument("radio_range_m", float, "The Wi-Fi's reach from the depot. Not for Harmonic."),
        argument("console", False, "Serve the operator's web page."),
        argument("console_address", str, "The address that it listens on."),
        argument("console_port", int, "Its port."),
        argument("record", False, "Record the sensors and the fleet's topics in the run's folder."),
        argument("domain", "", "The ROS domain. By default, one that is free."),
        argument("results_dir", "", "Where each run gets a folder. By default, the launch's log."),
        argument("params_file", shared("config/simulation.yaml"), "Pace, patches and sensors."),
    ]
    return describe(arguments, _start)


def _start(given: SimpleNamespace) -> list[Action]:
    plan_file, plan = drivable_plan(given.plan)
    file = existing_file("params_file", given.params_file)
    wanted = whole_number("domain", given.domain) if given.domain else None
    reservation = ExitStack()
    domain = reservation.enter_context(private_domain(wanted))
    folder = _new_folder(given.results_dir or launch_config.log_dir)
    actions: list[Action] = [
        *(SetEnvironmentVariable(*pair) for pair in loopback_environment(domain).items()),
        RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: reservation.close())),
        LogInfo(msg=f"The fleet is in ROS domain {domain}, and its files are in {folder}"),
    ]
    if given.sim == "harmonic":
        actions += harmonic.simulator(plan, folder)
        nodes = harmonic.nodes(plan, plan_file, folder)
    else:
        if given.sim == "gazebo":
            prepare()
        nodes = _own_simulation(given, plan, plan_file, folder, file)
    actions += [vital_node(process, file) for process in (*nodes, processes.markers())]
    if given.console:
        actions.append(console(given, folder, file))
    if given.record:
        executors = [process for process in nodes if process.executable == "executor"]
        names = [name for process in executors for name in robot_topics(process, file)]
        actions.append(recorder([*names, *FLEET_TOPICS], folder, use_sim_time=True))
    if given.rviz:
        actions += rviz(shared("rviz/vineyard.rviz"), use_sim_time=True)
    return actions


def _own_simulation(
    given: SimpleNamespace, plan: Plan, plan_file: str, folder: Path, file: str
) -> list[processes.Process]:
    """A description of the fleet has defaults of its own, so the file's values are put into it."""
    simulator = parameters_for(file, f"{processes.FLEET}/simulator")
    simulator |= chosen(given, "seed", "scanner", "field", "radio_range_m")
    if given.rviz or given.keep_running is not None:
        simulator["exit_when_done"] = not (given.rviz or given.keep_running)
    executors = {}
    if name := simulator.get("field"):
        executors["antenna_height_m"] = float(load_field(name).antenna_height_m)
        executors["scanner_height_m"] = SCANNER_HEIGHT_M
        simulator["field"] = name if name in FIELDS else existing_file("field", name)
    nodes = processes.simulated_fleet(
        plan,
        plan_file,
        folder,
        given.sim,
        simulator=simulator,
        coordinator=parameters_for(file, f"{processes.FLEET}/coordinator"),
        robots={name: simulator[name] for name in _BODY if name in simulator},
        executors=executors,
    )
    arguments = chosen(given, "seed", "scanner")
    nodes = [
        node.having(**parameters_for(file, node.full_name) | arguments)
        if node.executable == "executor"
        else node
        for node in nodes
    ]
    range_m = simulator.get("radio_range_m")
    return with_radio_range(nodes, float(range_m)) if range_m else nodes


def _new_folder(parent: str) -> Path:
    """Nodes that found an earlier run's journals would carry on with that mission."""
    folder = Path(parent).expanduser().absolute()
    folder.mkdir(parents=True, exist_ok=True)
    return Path(tempfile.mkdtemp(prefix="simulation-", dir=folder))
