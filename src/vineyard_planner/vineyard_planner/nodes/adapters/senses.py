"""The executor's subscriptions to the robot's drivers."""

import math
from collections import deque
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs import msg as nav
from rclpy.exceptions import InvalidTopicNameException
from rclpy.validate_topic_name import validate_topic_name
from sensor_msgs.msg import BatteryState, Imu, LaserScan, NavSatFix
from std_msgs.msg import Bool

from vineyard_planner.drive.readings import EStop, Reading
from vineyard_planner.drive.rig import Rig
from vineyard_planner.fleet.commands import Charge
from vineyard_planner.model.datum import Datum
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.site.husky import HUSKIES
from vineyard_planner.nodes.ros import qos
from vineyard_planner.nodes.ros.base import BaseNode
from vineyard_planner.nodes.ros.inbox import Inbox
from vineyard_planner.nodes.ros.transforms import TFMessage
from vineyard_planner.sensors import topics
from vineyard_planner.sensors.decoder import Decoder
from vineyard_planner.sensors.headers import seconds
from vineyard_planner.sensors.settings import MOUNT_PARAMETERS, RobotSettings
from vineyard_planner.sensors.topics import OWN_POSE, SENSORS, WHEELS, Sensor

_CHARGING, _FULL = BatteryState.POWER_SUPPLY_STATUS_CHARGING, BatteryState.POWER_SUPPLY_STATUS_FULL
_IDLE_A = 0.2
_TYPES = {
    "geometry_msgs/msg/PoseStamped": PoseStamped,
    "geometry_msgs/msg/PoseWithCovarianceStamped": PoseWithCovarianceStamped,
    "nav_msgs/msg/Odometry": nav.Odometry,
    "sensor_msgs/msg/Imu": Imu,
    "sensor_msgs/msg/LaserScan": LaserScan,
    "sensor_msgs/msg/NavSatFix": NavSatFix,
}


class Stream:
    """One sensor's topic, and what has come on it lately."""

    def __init__(self, topic: str) -> None:
        self.topic = topic
        self.inbox: Inbox | None = None
        """None until a topic that may have one of several types has a publisher."""
        self.stamps_s: deque[float] = deque(maxlen=20)
        self.heard_s: float | None = None
        self.message: Any = None
        self.reading: Any = None
        """The latest that was usable."""


class Senses:
    """Declares the parameters that describe the robot, and reads its topics."""

    def __init__(self, node: BaseNode) -> None:
        self._node = node
        names = {
            sensor: node.setting(sensor.parameter, sensor.topic, _about(sensor))
            for sensor in SENSORS
        }
        self.settings = _read_settings(node, names[OWN_POSE])
        self.decoder = Decoder(self.settings)
        self.needed = self.settings.sensors
        # With the user's own pose, the odometry is still read, to publish map -> odom.
        self.streams = {
            sensor: Stream(_valid(sensor.parameter, names[sensor]))
            for sensor in SENSORS
            if sensor in self.needed or sensor is WHEELS
        }
        locks: list[str] = node.setting("lock_topics", list(topics.LOCKS), "more e-stops, as Bool")
        self._locks = {
            name: Inbox(node, Bool, _valid("lock_topics", name), qos.SENSOR)
            for name in dict.fromkeys([topics.ESTOP, *filter(None, locks)])
        }
        self.raised_locks: set[str] = set()
        self._battery = Inbox(node, BatteryState, topics.BATTERY, qos.SENSOR)
        self.charge: float | None = None
        """From 0 to 1."""
        self.plugged_in = False
        self._new_charge: Charge | None = None
        self._static = TFMessage and Inbox(node, TFMessage, topics.TF_STATIC, qos.HISTORY)
        self.subscribe()

    def subscribe(self) -> bool:
        """Subscribe to each topic whose type is known by now, and say whether all are."""
        for sensor, stream in self.streams.items():
            if stream.inbox is None:
                types = sensor.types
                if len(types) > 1:
                    offered = self._node.get_publishers_info_by_topic(self.resolve(stream.topic))
                    types = tuple(o.topic_type for o in offered if o.topic_type in types)
                if types:
                    stream.inbox = Inbox(self._node, _TYPES[types[0]], stream.topic, qos.SENSOR)
        return all(stream.inbox for stream in self.streams.values())

    def resolve(self, topic: str) -> str:
        return self._node.resolve_topic_name(topic)

    def readings(self, datum: Datum | None, now_s: float) -> list[Reading]:
        """All that has come since the last call, each with its own stamp."""
        self.subscribe()
        for message in self._static.take() if self._static else ():
            self.decoder.add_static(message)
        self._read_battery()
        readings: list[Reading] = [EStop(self._read_locks())]
        for sensor, stream in self.streams.items():
            for message in stream.inbox.take() if stream.inbox else ():
                stream.heard_s, stream.message = now_s, message
                stream.stamps_s.append(seconds(message.header.stamp))
                if (reading := self.decoder.read(sensor, message, datum)) is not None:
                    stream.reading = reading
                    readings += [reading] if sensor in self.needed else []
        if self.decoder.rig_error:
            return readings[:1]
        return readings

    def new_charge(self) -> Charge | None:
        """The battery's latest word, if it has spoken since the last call."""
        charge, self._new_charge = self._new_charge, None
        return charge

    def _read_battery(self) -> None:
        for message in self._battery.take():
            # A battery that is full and yet gives current has been swapped in, or unplugged.
            status, drawn_on = message.power_supply_status, message.current < -_IDLE_A
            self.plugged_in = status == _CHARGING or (status == _FULL and not drawn_on)
            self.charge = float(message.percentage) if 0 <= message.percentage <= 1 else None
            fraction = math.nan if self.charge is None else self.charge
            self._new_charge = Charge(fraction, self.plugged_in)

    def _read_locks(self) -> bool:
        """As in twist_mux, a lock keeps its last value for as long as its topic is silent."""
        for name, inbox in self._locks.items():
            for message in inbox.take():
                (self.raised_locks.add if message.data else self.raised_locks.discard)(name)
        return bool(self.raised_locks)


def _about(sensor: Sensor) -> str:
    if sensor is OWN_POSE:
        return "your own localisation in the frame map, in place of GPS, IMU and odometry"
    return f"the {sensor.name}'s topic"


def _valid(parameter: str, topic: str) -> str:
    try:
        validate_topic_name(topic)
    except (InvalidTopicNameException, TypeError):
        raise InputError(f"parameter {parameter}: {topic!r} is not a topic's name") from None
    return topic


def _read_settings(node: BaseNode, pose_topic: str) -> RobotSettings:
    given = {name: node.optional(name, about) for name, (_, about) in MOUNT_PARAMETERS.items()}
    given |= {
        "pose_topic": pose_topic,
        "profile": node.setting("profile", "a200", f"the model: {' or '.join(HUSKIES)}"),
        "scanner": node.setting("scanner", False, "steer by the rows, and stop for obstacles"),
        "gps_sigma_m": node.setting("gps_sigma_m", Rig.gps_sigma_m, "for fixes that state none"),
    }
    return RobotSettings.from_parameters(given)
