"""`record:=true`: a bag of what a robot sensed, or of what the fleet said."""

import time
from collections.abc import Iterable
from pathlib import Path

from launch import Action
from launch.actions import ExecuteProcess

from vineyard_planner.nodes.launch.processes import FLEET, Process
from vineyard_planner.sensors import topics
from vineyard_planner.sensors.parameter_file import parameters_for

FLEET_TOPICS = [
    f"{FLEET}/{name}"
    for name in ("plan", "status", "robots", "states", "answers", "beacons", "shortcuts")
]


def robot_topics(executor: Process, params_file: str) -> list[str]:
    """All that `vineyard replay` reads, and what the executor made of it."""
    given = parameters_for(params_file, executor.full_name) | dict(executor.parameters)
    names = [
        *(given.get(sensor.parameter, sensor.topic) for sensor in topics.SENSORS),
        *given.get("lock_topics", topics.LOCKS),
        *(topics.ESTOP, topics.BATTERY, topics.TF, topics.TF_STATIC),
        *(topics.CMD_VEL, topics.POSE, "diagnostics"),
    ]
    return [n if n.startswith("/") else f"{executor.namespace}/{n}" for n in names if n]


def recorder(names: Iterable[str], folder: str | Path, use_sim_time: bool) -> Action:
    """It is not started again if it ends, as on a full disk: the mission does not need it."""
    bag = Path(folder).expanduser() / time.strftime("bag-%Y-%m-%d-%H%M%S")
    clock = ["--use-sim-time"] if use_sim_time else []
    return ExecuteProcess(
        cmd=["ros2", "bag", "record", "--output", str(bag), *clock, "--topics", *names],
        name="recorder",
        output="screen",
    )
