"""For lock-step simulations only: polling subscriptions and waiting on one, as rclcpp allows.

rclpy's executor builds a new wait set twice for each callback, which would be half of all that a
simulation costs. This module alone goes beneath rclpy's public interface, and a node in the field
never imports it.
"""

import time
from typing import Any

from rclpy.action import ActionClient, ActionServer
from rclpy.executors import TimeoutException
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.qos import QoSProfile
from rclpy.subscription import Subscription
from rclpy.waitable import NumberOfEntities

from vineyard_planner.nodes.ros.base import BaseNode
from vineyard_planner.nodes.ros.inbox import Inbox

_ATTEND_EVERY_S = 0.1


def _take_all(subscription: Subscription) -> list[Any]:
    messages = []
    while taken := subscription.handle.take_message(subscription.msg_type, False):
        messages.append(taken[0])
    return messages


class MainInbox(Inbox):
    """The inbox that a node's loop waits on, in place of spinning. From then on all the node's
    inboxes are polled."""

    def __init__(self, node: BaseNode, kind: type, topic: str, profile: QoSProfile) -> None:
        super().__init__(node, kind, topic, profile)
        node.poll, node.inbox_group.on = _take_all, False
        self._wait_set: Any = None
        self._actions: list[ActionClient | ActionServer] = []
        self._due = 0.0

    def wait(self, timeout_s: float) -> list[Any]:
        """Action traffic that came before the messages is handled first. The node's other
        callbacks get their turn ten times a second."""
        self._wait(min(timeout_s, _ATTEND_EVERY_S))
        messages = self.take()
        if self._wait(0.0) or time.monotonic() >= self._due:
            self.attend()
        return messages

    def attend(self) -> None:
        """Run the callbacks that are ready, and then the tasks that those have started."""
        self._due = time.monotonic() + _ATTEND_EVERY_S
        rounds = 2
        while rounds:
            try:
                task, _, _ = self._node.spinner.wait_for_ready_callbacks(timeout_sec=0)
            except TimeoutException:
                rounds -= 1
            else:
                task()
                task.result()  # Raises what the callback raised.

    def _wait(self, timeout_s: float) -> bool:
        """Whether an action has traffic."""
        wait_set = self._wait_set = self._wait_set or self._new_wait_set()
        wait_set.clear_entities()
        wait_set.add_subscription(self.subscription.handle)
        for action in self._actions:
            action.add_to_wait_set(wait_set)
        wait_set.wait(int(timeout_s * 1e9))
        return any(action.is_ready(wait_set) for action in self._actions)

    def _new_wait_set(self) -> Any:
        waitables = self._node.waitables
        self._actions = [w for w in waitables if isinstance(w, ActionClient | ActionServer)]
        n = sum((a.get_num_entities() for a in self._actions), NumberOfEntities(num_subs=1))
        counts = n.num_subscriptions, n.num_guard_conditions, n.num_timers, n.num_clients
        return rclpy_implementation.WaitSet(*counts, n.num_services, 0, self._node.context.handle)
