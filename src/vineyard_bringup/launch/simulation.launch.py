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
    describe,
    drivable_plan,
    rviz,
    shared,
    vital_node,
    whole_number,
)

from vineyard_planner.nodes.launch import processes
from vineyard_planner.nodes.launch.network import loopback_environment, private_domain
from vineyard_planner.sim.gazebo.install import prepare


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
        argument("keep_running", False, "Stay up after the mission, as Harmonic always does."),
        argument("seed", 0, "Of the sensors' noise. Not for Harmonic."),
        argument("domain", "", "The ROS domain. By default, one that is free."),
        argument("results_dir", "", "Where each run gets a folder. By default, the launch's log."),
        argument("params_file", shared("config/simulation.yaml"), "Pace, patches and sensors."),
    ]
    return describe(arguments, _start)


def _start(given: SimpleNamespace) -> list[Action]:
    plan_file, plan = drivable_plan(given.plan)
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
        simulator = {
            "seed": whole_number("seed", given.seed),
            "exit_when_done": not (given.rviz or given.keep_running),
        }
        nodes = processes.simulated_fleet(plan, plan_file, folder, given.sim, simulator=simulator)
    actions += [vital_node(process, given.params_file) for process in (*nodes, processes.markers())]
    if given.rviz:
        actions += rviz(shared("rviz/vineyard.rviz"), use_sim_time=True)
    return actions


def _new_folder(parent: str) -> Path:
    """Nodes that found an earlier run's journals would carry on with that mission."""
    folder = Path(parent).expanduser().absolute()
    folder.mkdir(parents=True, exist_ok=True)
    return Path(tempfile.mkdtemp(prefix="simulation-", dir=folder))
