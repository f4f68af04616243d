"""A simulated clock that runs as fast as the nodes keep up, and the nodes' side of it.

The simulator publishes its sensors and then the time. Each paced node does one cycle of work and
acknowledges the tick. So a mission goes the same way however busy the machine is. An
acknowledgement of a later time lets the clock run that far without its node.
"""

import time
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

from builtin_interfaces.msg import Time
from rclpy.qos import QoSProfile
from rosgraph_msgs.msg import Clock
from vineyard_msgs.msg import ClockAck

from vineyard_planner.drive.rig import PERIOD_S
from vineyard_planner.model.errors import require
from vineyard_planner.nodes.ros import qos
from vineyard_planner.nodes.ros.base import BaseNode
from vineyard_planner.nodes.ros.inbox import Inbox
from vineyard_planner.sensors.headers import seconds as seconds

if TYPE_CHECKING:
    from vineyard_planner.nodes.ros.polling import MainInbox

_ACKS = "/clock_ack"
_REPEAT_S = 0.1


def to_stamp(time_s: float) -> Time:
    sec, nanosec = divmod(round(time_s * 1e9), 10**9)
    return Time(sec=sec, nanosec=nanosec)


def _main_inbox(node: BaseNode, kind: type, topic: str, profile: QoSProfile) -> "MainInbox":
    from vineyard_planner.nodes.ros.polling import MainInbox

    return MainInbox(node, kind, topic, profile)


class LockStepClock:
    def __init__(self, node: BaseNode) -> None:
        names: list[str] = node.setting("paced_nodes", [], "the nodes that the clock waits for")
        self._pace = node.setting("pace", 0.0, "the most times real time; 0 for no limit")
        require(self._pace >= 0, f"the pace must be 0 or more, not {self._pace:g}")
        self._acked = dict.fromkeys(names, -1.0)
        self.excused: Collection[str] = ()
        """Nodes that are switched off, and so are not waited for."""
        self._message = Clock()
        self._now_s = 0.0
        self._ticked = self._told = time.monotonic()
        self._publisher = node.publisher(Clock, "/clock", qos.CLOCK)
        self.inbox = _main_inbox(node, ClockAck, _ACKS, qos.HISTORY)

    @property
    def waiting_for(self) -> list[str]:
        behind = (name for name, acked_s in self._acked.items() if acked_s < self._now_s)
        return [name for name in behind if name not in self.excused]

    def tick(self, now_s: float) -> None:
        self._message.clock = to_stamp(now_s)
        self._now_s = seconds(self._message.clock)
        self._ticked = self._told = time.monotonic()
        self._publisher.publish(self._message)

    def wait(self) -> bool:
        """Listen for a moment, and say whether the next tick may come."""
        due = self._ticked + PERIOD_S / self._pace if self._pace else 0.0
        wait_s = _REPEAT_S if self.waiting_for else max(0.0, due - time.monotonic())
        for ack in self.inbox.wait(wait_s):
            if ack.node in self._acked:
                self._acked[ack.node] = max(self._acked[ack.node], seconds(ack.stamp))
        if not self.waiting_for:
            return time.monotonic() >= due
        if time.monotonic() - self._told >= _REPEAT_S:  # For a node that has only just started.
            self._told = time.monotonic()
            self._publisher.publish(self._message)
        return False


class PacedNode(BaseNode):
    """A node that works in cycles of ROS time: on a timer, or on a lock-step clock's ticks."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.in_lock_step = self.setting("lock_step", False, "acknowledge a simulator's clock")
        self.now_s = -1.0
        """The ROS time of the present cycle."""
        self.stamp = Time()
        self._early: dict[Inbox, list[Any]] = {}
        if self.in_lock_step:
            require(self.get_parameter("use_sim_time").value, "lock_step needs use_sim_time.")
            self._ack = ClockAck(node=self.full_name)
            self._ack_owed = self._joined = False
            self._ticks = _main_inbox(self, Clock, "/clock", qos.CLOCK)
            self._acks = self.publisher(ClockAck, _ACKS, qos.LATCHED)
        else:
            self._cycle_is_due = False
            self.create_timer(PERIOD_S, self._ask_for_cycle, self.timer_group)

    def cycle(self) -> None:
        raise NotImplementedError

    def is_connected(self) -> bool:
        """Whether DDS has found the node's peers. A lock-step clock waits until then."""
        raise NotImplementedError

    def holds_clock(self) -> bool:
        """Whether a lock-step clock should wait, for something that takes no simulated time."""
        return False

    def from_peers(self, inbox: Inbox) -> list[Any]:
        """Stamped messages from other paced nodes. In lock step, those of the present tick are
        kept for the next, since it is chance whether they have come yet."""
        messages = self._early.pop(inbox, []) + inbox.take()
        if not self.in_lock_step:
            return messages
        self._early[inbox] = [m for m in messages if seconds(m.stamp) >= self.now_s]
        return sorted((m for m in messages if seconds(m.stamp) < self.now_s), key=_turn)

    def spin_once(self) -> None:
        if not self.in_lock_step:
            return self._spin_on_timer()
        for tick in self._ticks.wait(_REPEAT_S):
            if seconds(tick.clock) > self.now_s:
                self._cycle_at(seconds(tick.clock))
                self._ack_owed = True
        self._joined = self._joined or self.is_connected()
        if self._ack_owed and self._joined and not self.holds_clock():
            self._ack_owed = False
            self._ack.stamp = self.stamp
            self._acks.publish(self._ack)
        return None

    def _ask_for_cycle(self) -> None:
        self._cycle_is_due = True

    def _spin_on_timer(self) -> None:
        super().spin_once()
        if self._cycle_is_due:
            self.fill_inboxes()
            self._cycle_is_due = False
            self._cycle_at(self.ros_time_s())

    def _cycle_at(self, now_s: float) -> None:
        self.now_s, self.stamp = now_s, to_stamp(now_s)
        if now_s:  # ROS time is 0 until a simulator's clock has been heard.
            self.cycle()


def _turn(message: Any) -> tuple[float, int]:
    return seconds(message.stamp), message.robot
