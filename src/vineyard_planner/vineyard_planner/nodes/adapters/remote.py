"""The operator's end of the coordinator's services, for `vineyard fleet`."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_srvs.srv import Trigger
from vineyard_msgs.msg import FleetStatus, RobotStatus
from vineyard_msgs.srv import RobotCommand, RowCommand

from vineyard_planner.model.errors import InputError, require
from vineyard_planner.nodes.adapters.fleet_check import FleetCheck
from vineyard_planner.nodes.checks.finding import Finding
from vineyard_planner.nodes.launch.processes import FLEET
from vineyard_planner.nodes.ros import qos

_RETRY_S = 1.0
_ROBOTS_S = 2.0
_CHECK_S = 5.0
_HEARD_S = 3.0
"""Robots in touch confirm an order well within this."""
_REPLAN_S = 300.0


class Remote:
    def __init__(self, node: Node, executor: SingleThreadedExecutor, timeout_s: float) -> None:
        self._node, self._executor, self._timeout_s = node, executor, timeout_s
        self._fleet: list[FleetStatus] = []
        self._robots: dict[int, RobotStatus] = {}
        node.create_subscription(FleetStatus, f"{FLEET}/status", self._fleet.append, qos.LATCHED)

    def command(self, service: str, row: int | None = None, robot: int | None = None) -> str:
        """What the coordinator has to say. Every command is safe to repeat, so one that goes
        unanswered is sent again."""
        kind, request = Trigger, Trigger.Request()
        if row is not None:
            kind, request = RowCommand, RowCommand.Request(row=row)
        elif robot is not None:
            kind, request = RobotCommand, RobotCommand.Request(robot=robot)
        client = self._node.create_client(kind, f"{FLEET}/{service}")
        self._insist(client.service_is_ready)
        calls, deadline = [], time.monotonic() + self._timeout_s
        while time.monotonic() < deadline:
            calls.append(client.call_async(request))
            if self._wait(lambda: any(call.done() for call in calls), _RETRY_S * len(calls)):
                response = next(call for call in calls if call.done()).result()
                require(response.success, response.message)
                return response.message
        raise InputError("the coordinator did not answer. It may still have obeyed: try again.")

    def broadcast(self, name: str, row: int | None = None) -> dict[str, Any]:
        """Give an order that the robots must hear, and learn which of them have not."""
        self._insist(lambda: self._fleet)
        before = max((order.number for order in self._fleet[-1].orders), default=0)
        message = self.command(name if row is None else f"{name}_row", row)

        def latest() -> Any:
            about = [] if row is None else [row]
            orders = [o for o in self._fleet[-1].orders if (o.name, list(o.row)) == (name, about)]
            return orders[-1] if orders else None

        def heard() -> bool:
            return latest() is not None and latest().number > before and not latest().unheard_robots

        self._wait(heard, _HEARD_S)
        if (order := latest()) is None:  # It changed nothing, so there is nothing to hear.
            return {"message": message, "unheard_robots": [], "may_enter_robots": []}
        return _fields(order, "unheard_robots may_enter_robots")

    def replan(self) -> str:
        """What came of it."""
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
        return self._fleet[-1].replan_result

    def check(self) -> tuple[list[Finding], dict[int, str]]:
        """The findings, and each robot's name."""
        with closing(FleetCheck(self._node)) as check:
            self._insist(lambda: self._fleet)
            if not self._wait(lambda: check.complete(self._fleet[-1]), _CHECK_S):
                self._wait(check.all_reported, self._timeout_s - _CHECK_S)
            return check.findings(self._fleet[-1]), check.names()

    def status(self) -> dict[str, Any]:
        def take(robot: RobotStatus) -> None:
            self._robots[robot.robot] = robot

        self._node.create_subscription(RobotStatus, f"{FLEET}/robots", take, qos.HISTORY)
        self._insist(lambda: self._fleet)
        self._wait(lambda: len(self._robots) >= self._fleet[-1].robots, _ROBOTS_S)
        fleet = self._fleet[-1]
        return {
            **_fields(
                fleet, "state elapsed_s vines_adjusted record_file closed_rows silent_robots"
            ),
            **_fields(fleet, "replans replan_error replan_result"),
            "held_rows": [_fields(held, "row holders") for held in fleet.held_rows],
            "robots": [
                _robot_fields(self._robots[number]) if number in self._robots else None
                for number in range(fleet.robots)
            ],
            "contacts": [
                _fields(contact, "robot contact fault summary silent_s awaits_send_off")
                for contact in fleet.contacts
            ],
            "unheard_orders": [
                _fields(order, "name unheard_robots may_enter_robots") | {"row": _only(order.row)}
                for order in fleet.orders
                if order.unheard_robots
            ],
        }

    def _insist(self, condition: Callable[[], object]) -> None:
        if self._wait(condition, self._timeout_s):
            return
        require(
            self._fleet or not self._node.count_publishers(f"{FLEET}/status"),
            "a coordinator was found, but its status cannot be read. Install the same version on "
            "this machine and on the base station, and check use_sim_time there.",
        )
        raise InputError(
            f"no coordinator was found on ROS domain {self._node.context.get_domain_id()} within "
            f"{self._timeout_s:g} s. Check ROS_DOMAIN_ID; for a `vineyard run`, give --simulation "
            "and the domain that it shows."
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


def _robot_fields(status: RobotStatus) -> dict[str, Any]:
    return {
        **_fields(status, "name state reason x_m y_m time_left_s plugged_in fix_quality"),
        **_fields(status, "vines_done vines_planned trip trips"),
        "battery": _only(status.battery),
        "row": _only(status.row),
    }


def _fields(message: Any, names: str) -> dict[str, Any]:
    values = {name: getattr(message, name) for name in names.split()}
    return {n: v if isinstance(v, str | int | float) else list(v) for n, v in values.items()}


def _only(optional: Any) -> Any:
    """A message's optional field is a list of at most one."""
    return optional[0] if len(optional) else None
