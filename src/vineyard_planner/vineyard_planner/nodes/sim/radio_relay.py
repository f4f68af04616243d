"""An access point of limited range: it carries the fleet's topics for the robots within reach."""

from collections import deque
from collections.abc import Callable, Collection, Sequence
from typing import Any

from vineyard_msgs import msg

from vineyard_planner.nodes.launch.processes import FLEET
from vineyard_planner.nodes.ros import qos
from vineyard_planner.nodes.ros.base import BaseNode
from vineyard_planner.nodes.ros.inbox import Inbox
from vineyard_planner.nodes.sim.radio_topics import radio_topic

_FROM_ROBOTS = {
    "states": (msg.RobotState, qos.RADIO),
    "beacons": (msg.Beacon, qos.RADIO),
    "robots": (msg.RobotStatus, qos.LATCHED),
    "shortcuts": (msg.Shortcut, qos.HISTORY),
    "soil_readings": (msg.SoilReadings, qos.HISTORY),
}
_TO_ROBOTS = {"answers": (msg.Answer, qos.RADIO), "plan": (msg.Plan, qos.LATCHED)}


class _Link:
    """One topic to or from one robot. Out of range it keeps what DDS would send again."""

    def __init__(self, node: BaseNode, source: str, target: str, kind: type, profile: Any) -> None:
        self.inbox = Inbox(node, kind, source, profile)
        self._publisher = node.publisher(kind, target, profile)
        self._reliable = profile is not qos.RADIO
        self._waiting: deque[Any] = deque(maxlen=profile.depth)

    def carry(self, messages: Sequence[Any], in_range: bool) -> None:
        if in_range or self._reliable:
            self._waiting += messages
        while in_range and self._waiting:
            self._publisher.publish(self._waiting.popleft())


class RadioRelay:
    """Each executor's fleet topics are remapped to `radio_topic`, and only this node joins them.

    `overhear` is given every message from a robot, in range or not.
    """

    def __init__(
        self, node: BaseNode, namespaces: Sequence[str], overhear: Callable[[Any], None]
    ) -> None:
        self._overhear = overhear
        self._uplinks = [
            {
                topic: _Link(node, radio_topic(name, topic), f"{FLEET}/{topic}", *how)
                for topic, how in _FROM_ROBOTS.items()
            }
            for name in namespaces
        ]
        self._downlinks = [
            [
                _Link(node, f"{FLEET}/{topic}", radio_topic(name, topic), *how)
                for topic, how in _TO_ROBOTS.items()
            ]
            for name in namespaces
        ]
        self._beacons_to = [
            node.publisher(msg.Beacon, radio_topic(name, "beacons"), qos.RADIO)
            for name in namespaces
        ]

    def carry(self, out_of_range: Collection[int]) -> None:
        for number, uplinks in enumerate(self._uplinks):
            in_range = number not in out_of_range
            for link in self._downlinks[number]:
                link.carry(link.inbox.take(), in_range)
            for topic, link in uplinks.items():
                messages = link.inbox.take()
                if topic == "beacons":  # The others' beacons go to this robot on the same topic.
                    messages = [beacon for beacon in messages if beacon.robot == number]
                    self._broadcast(messages if in_range else [], {number, *out_of_range})
                for message in messages:
                    self._overhear(message)
                link.carry(messages, in_range)

    def _broadcast(self, beacons: Sequence[Any], unreached: Collection[int]) -> None:
        for number, publisher in enumerate(self._beacons_to):
            for beacon in () if number in unreached else beacons:
                publisher.publish(beacon)
