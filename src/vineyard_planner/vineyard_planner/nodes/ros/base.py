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
from rclpy.timer import Timer

from vineyard_planner.model.errors import InputError
from vineyard_planner.nodes.ros import qos

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
MAP_FRAME = "map"
Value = TypeVar("Value")


class Diagnosis(NamedTuple):
    level: bytes
    message: str
    values: Mapping[str, object] = {}


class _Unattended(ReentrantCallbackGroup):
    """Kept out of the executor's wait set."""

    def can_execute(self, entity: object) -> bool:
        return False


UNATTENDED = _Unattended()


class BaseNode(Node):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.running = True
        self.spinner = SingleThreadedExecutor()
        self.spinner.add_node(self)
        self._diagnostics = self.publisher(DiagnosticArray, "/diagnostics", qos.RELIABLE)
        self.wall_timer(1.0, self._publish_diagnosis)

    @property
    def full_name(self) -> str:
        return f"{self.get_namespace().rstrip('/')}/{self.get_name()}"

    def setting(self, name: str, default: Value, description: str) -> Value:
        """A parameter that is read once. A whole number will do for a real one."""
        descriptor = ParameterDescriptor(
            description=description, read_only=True, dynamic_typing=True
        )
        value = self.declare_parameter(name, default, descriptor).value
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
        values = self.setting(name, list(default), description)
        if len(values) != 2 or not all(type(value) in (int, float) for value in values):
            raise InputError(f"parameter {name} must be two numbers: {description}")
        return float(values[0]), float(values[1])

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
        return self.create_publisher(kind, topic, profile, callback_group=UNATTENDED)

    def wall_timer(self, period_s: float, callback: Callable[[], Any]) -> Timer:
        """A timer that neither races nor stalls with a simulator's clock."""
        return self.create_timer(period_s, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def diagnose(self) -> Diagnosis:
        return Diagnosis(OK, "running")

    def listen(self, duration_s: float) -> None:
        """Let the inboxes fill, while the node is still being built. No timer fires meanwhile."""
        time.sleep(duration_s)

    def spin_once(self) -> None:
        self.spinner.spin_once()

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
        self._diagnostics.publish(array)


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
