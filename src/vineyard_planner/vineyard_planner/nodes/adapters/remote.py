"""The operator's end of the coordinator's services, for `vineyard fleet`."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_srvs.srv import Trigger
from vineyard_msgs.msg import FleetStatus, RobotStatus
from vineyard_msgs.srv import RowCommand

from vineyard_planner.model.errors import InputError, require
from vineyard_planner.nodes.launch.processes import FLEET
from vineyard_planner.nodes.ros import qos

_RETRY_S = 1.0
_ROBOTS_S = 2.0
_REPLAN_S = 300.0


class Remote:
    def __init__(self, node: Node, executor: SingleThreadedExecutor, timeout_s: float) -> None:
        self._node, self._executor, self._timeout_s = node, executor, timeout_s
        self._fleet: list[FleetStatus] = []
        self._robots: dict[int, RobotStatus] = {}
        node.create_subscription(FleetStatus, f"{FLEET}/status", self._fleet.append, qos.LATCHED)

    def command(self, service: str, row: int | None = None) -> None:
        """Every command is safe to repeat, so one that goes unanswered is sent again."""
        kind = Trigger if row is None else RowCommand
        request = Trigger.Request() if row is None else RowCommand.Request(row=row)
        client = self._node.create_client(kind, f"{FLEET}/{service}")
        self._insist(client.service_is_ready)
        calls, deadline = [], time.monotonic() + self._timeout_s
        while time.monotonic() < deadline:
            calls.append(client.call_async(request))
            if self._wait(lambda: any(call.done() for call in calls), _RETRY_S * len(calls)):
                response = next(call for call in calls if call.done()).result()
                return require(response.success, response.message)
        raise InputError("the coordinator did not answer. It may still have obeyed: try again.")

    def replan(self) -> None:
        self._insist(lambda: self._fleet)
        before = self._fleet[-1].replans
        self.command("replan")
        asked = len(self._fleet)

        def over() -> bool:
            status = self._fleet[-1]
            failed = status.replan_error and len(self._fleet) > asked + 1
            return status.state != "replanning" and bool(status.replans > before or failed)

        require(self._wait(over, _REPLAN_S), "no new plan has come. See `vineyard fleet status`.")
        require(self._fleet[-1].replans > before, self._fleet[-1].replan_error)

    def status(self) -> dict[str, Any]:
        def take(robot: RobotStatus) -> None:
            self._robots[robot.robot] = robot

        self._node.create_subscription(RobotStatus, f"{FLEET}/robots", take, qos.HISTORY)
        self._insist(lambda: self._fleet)
        self._wait(lambda: len(self._robots) >= self._fleet[-1].robots, _ROBOTS_S)
        fleet = self._fleet[-1]
        return {
            **_fields(fleet, "state elapsed_s vines_adjusted replans replan_error record_file"),
            "held_rows": [{"row": h.row, "holders": list(h.holders)} for h in fleet.held_rows],
            "closed_rows": list(fleet.closed_rows),
            "silent_robots": list(fleet.silent_robots),
            "robots": [
                _fields(self._robots[number], "name state reason x_m y_m time_left_s")
                if number in self._robots
                else None
                for number in range(fleet.robots)
            ],
        }

    def _insist(self, condition: Callable[[], object]) -> None:
        require(
            self._wait(condition, self._timeout_s),
            f"no coordinator was found on ROS domain {self._node.context.get_domain_id()} within "
            f"{self._timeout_s:g} s. Check ROS_DOMAIN_ID; for a `vineyard run`, give --simulation "
            "and the domain that it shows.",
        )

    def _wait(self, condition: Callable[[], object], timeout_s: float) -> bool:
        deadline = time.monotonic() + timeout_s
        while not condition() and time.monotonic() < deadline:
            self._executor.spin_once(0.05)
        return bool(condition())


@contextmanager
def remote(timeout_s: float) -> Iterator[Remote]:
    context = rclpy.Context()
    context.init(args=[])
    try:
        node = rclpy.create_node("operator", context=context, start_parameter_services=False)
        executor = SingleThreadedExecutor(context=context)
        executor.add_node(node)
        yield Remote(node, executor, timeout_s)
        node.destroy_node()
    finally:
        context.try_shutdown()


def _fields(message: Any, names: str) -> dict[str, Any]:
    return {name: getattr(message, name) for name in names.split()}
