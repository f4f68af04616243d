"""Puts a simulated fleet's executors behind the simulator's radio. Nothing here imports ROS."""

from collections.abc import Sequence
from dataclasses import replace

from vineyard_planner.nodes.launch.processes import FLEET, Process

_TOPICS = ("states", "beacons", "robots", "shortcuts", "soil_readings", "answers", "plan")


def radio_topic(namespace: str, topic: str) -> str:
    return f"/{namespace.strip('/')}/radio/{topic}"


def with_radio_range(processes: Sequence[Process], range_m: float) -> list[Process]:
    def limited(process: Process) -> Process:
        if process.executable == "executor":
            topics = {f"{FLEET}/{name}": radio_topic(process.namespace, name) for name in _TOPICS}
            return replace(process, remappings={**process.remappings, **topics})
        if process.name in ("simulator", "coordinator"):
            return process.having(radio_range_m=range_m)
        return process

    return [limited(process) for process in processes]
