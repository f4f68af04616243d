"""What every node has: described parameters, diagnostics, and a clean start and end."""

import signal
import sys
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import QoSProfile
from rclpy.signals import SignalHandlerOptions
from rclpy.subscription import Subscription
from rclpy.timer import Timer

from vineyard_planner.model.errors import InputError
from vineyard_planner.nodes.ros import qos
from vineyard_planner.sensors.headers import MAP_FRAME as MAP_FRAME
from vineyard_planner.sensors.settings import numbers_in

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
Value = TypeVar("Value")
_FILL_S, _IDLE_SPINS = 0.2, 3


class Diagnosis(NamedTuple):
    level: bytes
    message: str
    values: Mapping[str, object] = {}


class SwitchedGroup(ReentrantCallbackGroup):
    """While it is off, its members are kept out of the executor's wait set."""

    def __init__(self, on: bool) -> None:
        super().__init__()
        self.on = on

    def can_execute(self, entity: object) -> bool:
        return self.on


class BaseNode(Node):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.running = True
        self.spinner = SingleThreadedExecutor()
        self.spinner.add_node(self)
        self.inbox_group, self.timer_group = SwitchedGroup(True), SwitchedGroup(True)
        self.deliveries = 0
        """How many messages callbacks have put in the inboxes."""
        self.poll: Callable[[Subscription], list[Any]] | None = None
        """In a lock-step simulation, what the inboxes use in place of callbacks."""
        self._publisher_group = SwitchedGroup(False)
        self._diagnostics = self.publisher(DiagnosticArray, "/diagnostics", qos.RELIABLE)
        self.wall_timer(1.0, self._publish_diagnosis)

    @property
    def full_name(self) -> str:
        return f"{self.get_namespace().rstrip('/')}/{self.get_name()}"

    def setting(self, name: str, default: Value, description: str) -> Value:
        """A parameter that is read once. A whole number will do for a real one."""
        value = self._declare(name, default, description)
        if isinstance(default, list):
            value = [] if value is None else value
            value = value if isinstance(value, str | int | float) else list(value)
        elif isinstance(default, float) and type(value) is int:
            value = float(value)
        if type(value) is not type(default):
            raise InputError(
                f"parameter {name} must be of type {type(default).__name__}, not {value!r}"
            )
        return value

    def place(self, name: str, default: tuple[float, float], what: str) -> tuple[float, float]:
        """A parameter that says where on the robot something is."""
        description = f"{what}, in metres ahead and to the left of the robot's centre"
        value = self._declare(name, list(default), description)
        ahead_m, left_m = numbers_in(value, name, 2, description)
        return ahead_m, left_m

    def optional(self, name: str, description: str) -> Any:
        """A parameter with no default. None if it is not set."""
        return self._declare(name, None, description)

    def state_dir(self) -> Path:
        folder = Path(
            self.setting("state_dir", "", "what outlives a crash; default ~/.ros/vineyard")
            or "~/.ros/vineyard"
        ).expanduser()
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder}: {error.strerror}. Set another state_dir.") from None
        return folder

    def ros_time_s(self) -> float:
        return self.get_clock().now().nanoseconds / 1e9

    def publisher(self, kind: type, topic: str, profile: QoSProfile) -> Publisher:
        return self.create_publisher(kind, topic, profile, callback_group=self._publisher_group)

    def wall_timer(self, period_s: float, callback: Callable[[], Any]) -> Timer:
        """A timer that neither races nor stalls with a simulator's clock."""
        clock = Clock(clock_type=ClockType.STEADY_TIME)
        return self.create_timer(period_s, callback, self.timer_group, clock)

    def diagnose(self) -> Diagnosis:
        return Diagnosis(OK, "running")

    def listen(self, duration_s: float) -> None:
        """Let the inboxes fill, while the node is still being built. No timer fires meanwhile."""
        self.timer_group.on = False
        self.spinner.spin_once(duration_s)
        self.timer_group.on = True

    def fill_inboxes(self) -> None:
        """Run callbacks until no message is waiting. The executor takes one from each topic at a
        time, so a node with slow cycles would otherwise act on ever older readings."""
        deadline, idle = time.monotonic() + _FILL_S, 0
        while idle < _IDLE_SPINS and time.monotonic() < deadline:
            before = self.deliveries
            self.spinner.spin_once(0)
            idle = idle + 1 if self.deliveries == before else 0

    def send_diagnostics(self, array: DiagnosticArray) -> None:
        self._diagnostics.publish(array)

    def spin_once(self) -> None:
        self.spinner.spin_once()

    def _declare(self, name: str, default: Any, description: str) -> Any:
        descriptor = ParameterDescriptor(
            description=description, read_only=True, dynamic_typing=True
        )
        return self.declare_parameter(name, default, descriptor).value

    def _publish_diagnosis(self) -> None:
        level, message, values = self.diagnose()
        status = DiagnosticStatus(
            level=level,
            name=self.full_name,
            message=message,
            hardware_id=self.get_namespace().strip("/"),
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        array = DiagnosticArray(status=[status])
        array.header.stamp = self.get_clock().now().to_msg()
        self.send_diagnostics(array)


def run_node(make_node: Callable[[], BaseNode]) -> None:
    """A node's main(). Bad input exits with status 2 and one message."""
    # ROS stays up after a signal, so that a node can still publish as it is destroyed.
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = None

    def stop(*_: object) -> None:
        if node is None:
            sys.exit(0)
        node.running = False

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, stop)
    try:
        node = make_node()
        while node.running:
            node.spin_once()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    finally:
        if node is not None:
            node.destroy_node()
        rclpy.try_shutdown()
        # Python drops our handlers as it exits, and a repeated signal would then look like a crash.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
