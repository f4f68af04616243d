"""A subscription whose messages are kept until the node's control loop asks for them."""

from collections import deque
from typing import Any

from rclpy.qos import QoSProfile

from vineyard_planner.nodes.ros.base import BaseNode


class Inbox:
    """A control loop wants all that has come, once a cycle and in a fixed order."""

    def __init__(self, node: BaseNode, kind: type, topic: str, profile: QoSProfile) -> None:
        self._node = node
        self._kept: deque[Any] = deque(maxlen=profile.depth)
        self.subscription = node.create_subscription(
            kind, topic, self._keep, profile, callback_group=node.inbox_group
        )

    def take(self) -> list[Any]:
        messages = list(self._kept)
        self._kept.clear()
        if self._node.poll is not None:
            messages += self._node.poll(self.subscription)
        return messages

    def _keep(self, message: Any) -> None:
        self._kept.append(message)
        self._node.deliveries += 1
