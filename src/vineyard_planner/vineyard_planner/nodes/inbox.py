"""A subscription that is read when its node is ready, like rclcpp's Subscription::take."""

from typing import Any

from rclpy.qos import QoSProfile

from vineyard_planner.nodes.base import UNATTENDED, BaseNode


class Inbox:
    """A control loop wants all that has come, once a cycle. rclpy's callback for each message
    would cost five times as much, and would come in no fixed order."""

    def __init__(self, node: BaseNode, kind: type, topic: str, profile: QoSProfile) -> None:
        self._kind = kind
        self._subscription = node.create_subscription(
            kind, topic, lambda _: None, profile, callback_group=UNATTENDED
        )

    def take(self) -> list[Any]:
        messages = []
        while taken := self._subscription.handle.take_message(self._kind, False):
            messages.append(taken[0])
        return messages
