"""One robot's part of a bag, as the readings that its pilot would have had."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from vineyard_planner.drive.readings import EStop, Imu, Odometry, Reading
from vineyard_planner.drive.rig import Rig
from vineyard_planner.model.datum import Datum
from vineyard_planner.model.errors import require
from vineyard_planner.replay.bag import Bag
from vineyard_planner.sensors.decoder import Decoder
from vineyard_planner.sensors.settings import RobotSettings
from vineyard_planner.sensors.topics import (
    ESTOP,
    GPS,
    INERTIAL,
    LOCKS,
    OWN_POSE,
    SCANNER,
    TF_STATIC,
    WHEELS,
    Sensor,
)


def namespace_in(bag: Bag) -> str:
    """Of the bag's one Clearpath robot, with a slash before it; empty if it has none."""
    suffixes = [f"/{sensor.topic}" for sensor in (WHEELS, GPS, INERTIAL, SCANNER)]
    found = sorted({t.removesuffix(end) for t in bag.topics for end in suffixes if t.endswith(end)})
    require(
        len(found) < 2,
        f"{bag.path}: it holds several robots: {', '.join(found)}. Name one with --namespace.",
    )
    return found[0] if found else ""


class Recording:
    def __init__(self, bag: Bag, namespace: str, parameters: Mapping[str, Any]) -> None:
        """`parameters` are the executor's. A scanner in the bag is used unless they say no."""
        self._bag, self._namespace, self._parameters = bag, namespace, parameters
        self.notes: list[str] = []
        """Where the replay differs from what the executor would do."""
        settings = RobotSettings.from_parameters({"scanner": True, **parameters})
        found = {sensor: self._find(sensor) for sensor in settings.sensors}
        self.topics = {sensor: topic for sensor, topic in found.items() if topic}
        for sensor in (GPS, WHEELS, OWN_POSE):
            require(found.get(sensor) != "", self._lacks(sensor))
        if found.get(INERTIAL) == "":
            self.notes.append(
                "The bag has no IMU, so the wheels' heading stands in for it. The executor needs "
                "an IMU, and steers better with one."
            )
        if SCANNER not in self.topics:
            cause = "The bag has no scans" if settings.scanner else "The scanner is switched off"
            self.notes.append(f"{cause}, so no row or obstacle can be seen.")
        self.decoder = Decoder(replace(settings, scanner=SCANNER in self.topics))
        self._read_mounts()
        locks = map(self._resolved, (ESTOP, *parameters.get("lock_topics", LOCKS)))
        self._locks = {topic for topic in locks if bag.topics.get(topic) == "std_msgs/msg/Bool"}
        self.messages = bag.count([*self.topics.values(), *self._locks])

    @property
    def rig(self) -> Rig:
        return replace(self.decoder.rig, yaw_from_wheels=INERTIAL not in self.topics)

    def readings(self, datum: Datum) -> Iterator[tuple[float, list[Reading]]]:
        """For each message: when it came, and what it gives."""
        sensors, raised = {topic: sensor for sensor, topic in self.topics.items()}, {}
        for topic, time_s, message in self._bag.messages({*sensors, *self._locks}):
            if topic in self._locks:
                raised[topic] = message.data
                yield time_s, [EStop(any(raised.values()))]
                continue
            reading = self.decoder.read(sensors[topic], message, datum)
            if isinstance(reading, Odometry) and INERTIAL not in self.topics:
                yield time_s, [reading, Imu(reading.stamp_s, reading.yaw, reading.turn_rad_s)]
            else:
                yield time_s, [] if reading is None else [reading]

    def _resolved(self, topic: str) -> str:
        return topic if topic.startswith("/") else f"{self._namespace}/{topic}"

    def _find(self, sensor: Sensor) -> str:
        """The topic that the executor would read, or else the robot's only one of that type."""
        named = self._parameters.get(sensor.parameter) or sensor.topic
        if self._bag.topics.get(wanted := self._resolved(named)) in sensor.types:
            return wanted
        fitting = sorted(t for t, kind in self._bag.topics.items() if kind in sensor.types)
        fitting = [topic for topic in fitting if topic.startswith(f"{self._namespace}/")]
        flag = "--" + sensor.parameter.replace("_", "-")
        require(
            len(fitting) < 2 and named == sensor.topic,
            f"{self._bag.path}: it has no {sensor.name} on {wanted}. Name its topic with {flag}; "
            f"the bag has {', '.join(fitting) or 'none of that type'}.",
        )
        if fitting:
            self.notes.append(
                f"The {sensor.name} is on {fitting[0]}, where the executor does not look unless "
                f"{sensor.parameter} names it."
            )
        return fitting[0] if fitting else ""

    def _lacks(self, sensor: Sensor) -> str:
        kind, topics = sensor.types[0].rpartition("/")[2], sorted(self._bag.topics)
        listed = ", ".join(topics[:8]) + (" and more" if topics[8:] else "")
        return (
            f"{self._bag.path}: it has no {sensor.name} ({kind}) under {self._namespace or '/'}, "
            f"only {listed}. Record the GPS, IMU, odometry and scans, and tf_static."
        )

    def _read_mounts(self) -> None:
        topic = self._resolved(TF_STATIC)
        topic = topic if topic in self._bag.topics else f"/{TF_STATIC}"
        if self._bag.topics.get(topic) == "tf2_msgs/msg/TFMessage":
            for recorded in self._bag.messages([topic]):
                self.decoder.add_static(recorded.message)
        settings = self.decoder.mounts.settings
        for sensor, name in ((GPS, "antenna_xy"), (SCANNER, "scanner_xy")):
            if sensor in self.topics:
                for recorded in self._bag.messages([self.topics[sensor]]):
                    self.decoder.read(sensor, recorded.message, None)  # It learns the frame.
                    break
                frame = self.decoder.frames.get(sensor, "")
                if not self.decoder.mounts.source(getattr(settings, name), frame):
                    self.notes.append(
                        f"Neither tf_static nor --params gives {name}, so it is taken to be "
                        f"{list(getattr(self.rig, name))}."
                    )
        require(not self.decoder.rig_error, f"{self._bag.path}: {self.decoder.rig_error}")
