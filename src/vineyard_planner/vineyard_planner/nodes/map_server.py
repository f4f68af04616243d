"""Map ingestion: publishes the aisle graph, and interpolates again as soil readings come in."""

import hashlib
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np
from vineyard_msgs.msg import AisleGraph, Plan, SoilReadings

from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.files import load_map, load_plan
from vineyard_planner.model.moisture_units import WATER_CONTENT
from vineyard_planner.nodes.launch.supervisor import READINGS
from vineyard_planner.nodes.ros import qos
from vineyard_planner.nodes.ros.base import OK, WARN, BaseNode, Diagnosis, run_node
from vineyard_planner.nodes.ros.conversions import Readings, map_to_message, readings_from_message
from vineyard_planner.survey.readings import write_readings


class MapServer(BaseNode):
    def __init__(self) -> None:
        super().__init__("map_server")
        map_file = self.setting("map_file", "", "a file from `vineyard map`")
        plan_file = self.setting("plan_file", "", "without a map_file, this plan's map is served")
        require(map_file or plan_file, "set the parameter map_file, or else plan_file.")
        self._map = load_map(map_file) if map_file else load_plan(plan_file).map
        self._graphs = self.publisher(AisleGraph, "aisle_graph", qos.LATCHED)
        message = map_to_message(self._map)
        self._publish(message)

        # Each map has its own file, so that last week's readings stay out of this week's survey.
        name = READINGS.format(hashlib.sha256(message.file).hexdigest()[:8])
        self._file = self.state_dir() / name
        self._readings = self._saved_readings(self._file)
        self._mapped: Readings = {}
        self._trouble = ""
        self._worker = ThreadPoolExecutor(1)
        self._mapping: Future[AisleGraph] | None = None
        self._mission = 0
        self._offered: dict[tuple[float, ...], SoilReadings] = {}
        self.create_subscription(SoilReadings, "soil_readings", self._offer, qos.HISTORY)
        self.create_subscription(Plan, "plan", self._note_mission, qos.LATCHED)
        self.wall_timer(0.1, self._keep_up)

    def diagnose(self) -> Diagnosis:
        values = {"rows": self._map.graph.rows, "readings": len(self._readings), "file": self._file}
        return Diagnosis(WARN if self._trouble else OK, self._trouble or "serving the map", values)

    def _note_mission(self, plan: Plan) -> None:
        self._mission = plan.mission

    def _offer(self, message: SoilReadings) -> None:
        # Readings come in pages, in any order. A page is known by its first reading.
        page = (message.mission, message.robot, *message.x_m[:1], *message.y_m[:1])
        self._offered[page] = message

    def _take_readings(self, message: SoilReadings) -> None:
        if self._map.moisture is None or self._map.layout is None:
            return self._complain("a map made from a grid has no survey to add readings to")
        quantity, unit = self._map.quantity, message.unit or WATER_CONTENT.unit
        if unit != quantity.unit:
            return self._complain(
                f"dropped robot {message.robot}'s readings: they are in {unit}, and the map is in "
                f"{quantity.unit}"
            )
        before, readings = dict(self._readings), readings_from_message(message, quantity.most)
        self._readings |= readings
        if len(readings) < len(message.moisture_percent):
            self._complain(f"dropped impossible or repeated readings from robot {message.robot}")
        if self._readings != before:
            xy, percents = list(self._readings), list(self._readings.values())
            try:
                write_readings(self._file, self._map.layout.datum, xy, percents, quantity)
            except InputError as error:
                self._complain(str(error))
        return None

    def _keep_up(self) -> None:
        # A robot that has stayed switched on still offers the readings of its last mission.
        for key in [key for key in self._offered if key[0] in (0, self._mission)]:
            self._take_readings(self._offered.pop(key))
        if self._mapping is not None and self._mapping.done():
            self._publish(self._mapping.result())
            self._mapping = None
        if self._mapping is None and self._readings != self._mapped:
            self._mapped = dict(self._readings)
            self._mapping = self._worker.submit(self._interpolate, self._mapped)

    def _interpolate(self, readings: Readings) -> AisleGraph:
        from vineyard_planner.survey.rewards import with_readings  # scipy is slow to import.

        xy, percents = zip(*sorted(readings.items()), strict=True)
        message = map_to_message(with_readings(self._map, xy, percents))
        message.readings = len(readings)
        return message

    def _publish(self, message: AisleGraph) -> None:
        message.stamp = self.get_clock().now().to_msg()
        self._graphs.publish(message)

    def _saved_readings(self, file: Path) -> Readings:
        if not file.exists() or self._map.layout is None:
            return {}
        try:
            latitude, longitude, percents = np.loadtxt(file, delimiter=",", skiprows=1, ndmin=2).T
        except (OSError, ValueError) as error:
            raise InputError(f"{file}: cannot be read ({error}). Move it away.") from None
        places = self._map.layout.datum.to_xy(latitude, longitude).round(2).tolist()
        return dict(zip(map(tuple, places), percents.tolist(), strict=True))

    def _complain(self, trouble: str) -> None:
        if trouble != self._trouble:
            self.get_logger().warning(trouble)
        self._trouble = trouble


def main() -> None:
    run_node(MapServer)


if __name__ == "__main__":
    main()
