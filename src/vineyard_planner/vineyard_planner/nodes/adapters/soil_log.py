"""A robot's soil readings: kept on disk, and sent to the base station in small pages."""

import json
from pathlib import Path

from vineyard_msgs.msg import SoilReadings

from vineyard_planner.model.io.atomic import write_text
from vineyard_planner.nodes.launch.processes import FLEET
from vineyard_planner.nodes.ros import qos
from vineyard_planner.nodes.ros.lock_step import PacedNode

PAGE = 40
"""Readings in a message, which then fits one Wi-Fi frame."""
_REPEAT_S = 2.0


class SoilLog:
    """Nothing confirms a reading, and DDS keeps only the latest messages for a peer that is out of
    range. So the pages are also sent in turn, for as long as the robot has the mission."""

    def __init__(self, node: PacedNode, robot: int, folder: Path) -> None:
        self._node, self._robot, self._folder = node, robot, folder
        self._publisher = node.publisher(SoilReadings, f"{FLEET}/soil_readings", qos.HISTORY)
        self._mission, self._unit = 0, ""
        self._readings: list[list[float]] = []
        self._next, self._sent_s = 0, 0.0

    @property
    def _file(self) -> Path:
        return self._folder / f"soil-{self._mission:x}.json"

    def begin_mission(self, mission: int, unit: str) -> None:
        """Readings from before a restart are sent again, since they may never have arrived."""
        self._mission, self._unit = mission, unit
        self._readings = json.loads(self._file.read_text()) if self._file.exists() else []
        for first in range(0, len(self._readings), PAGE):
            self._publish(first)

    def add(self, x_m: float, y_m: float, moisture: float) -> None:
        self._readings.append([x_m, y_m, moisture])
        write_text(self._file, json.dumps(self._readings))
        self._publish((len(self._readings) - 1) // PAGE * PAGE)

    def repeat(self) -> None:
        if self._readings and not 0 <= self._node.now_s - self._sent_s < _REPEAT_S:
            first = self._next if self._next < len(self._readings) else 0
            self._next, self._sent_s = first + PAGE, self._node.now_s
            self._publish(first)

    def _publish(self, first: int) -> None:
        message = SoilReadings(
            stamp=self._node.stamp, mission=self._mission, robot=self._robot, unit=self._unit
        )
        page = self._readings[first : first + PAGE]
        message.x_m, message.y_m, message.moisture_percent = zip(*page, strict=True)
        self._publisher.publish(message)
