"""The console's end of the coordinator's services. Its coroutines run on the web server's thread,
while the node spins on its own."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Any

from std_srvs.srv import Trigger
from vineyard_msgs.msg import FleetStatus
from vineyard_msgs.srv import RobotCommand, RowCommand

from vineyard_planner.console.orders import NoAnswerError, OrderRequest
from vineyard_planner.nodes.adapters.fleet_check import FleetCheck, not_ready
from vineyard_planner.nodes.ros.base import BaseNode

_SERVICES = {
    **{name: (Trigger, name) for name in ("start", "pause", "resume", "recall", "replan")},
    "close": (RowCommand, "close_row"),
    "open": (RowCommand, "open_row"),
    "release": (RobotCommand, "release_robot"),
    "send-off": (RobotCommand, "send_off"),
}
_ARGUMENTS = {RowCommand: "row", RobotCommand: "robot"}
_DISCOVERY_S = 2.0
_ANSWER_S = 8.0
_CHECK_S = 5.0
_POLL_S = 0.01


class ConsoleLink:
    def __init__(self, node: BaseNode) -> None:
        self._node = node
        self._clients = {name: node.create_client(*service) for name, service in _SERVICES.items()}
        self.fleet: FleetStatus | None = None
        """The newest, which the node keeps up to date."""
        self._asked: SimpleQueue[Future[dict[str, Any]]] = SimpleQueue()
        self._check: FleetCheck | None = None
        self._check_until = 0.0
        node.wall_timer(0.2, self._attend_to_check)

    async def send(self, order: OrderRequest) -> tuple[bool, str]:
        """An order is sent once: a repeat could undo a later order from another tablet."""
        client = self._clients[order.name]
        if not await _comes_true(client.service_is_ready, _DISCOVERY_S):
            raise NoAnswerError("The coordinator cannot be reached, so the order was not given.")
        service: Any = client.srv_type
        request = service.Request()
        if order.number is not None:
            setattr(request, _ARGUMENTS[service], order.number)
        call = client.call_async(request)
        if not await _comes_true(call.done, _ANSWER_S):
            client.remove_pending_request(call)
            raise NoAnswerError("The coordinator did not answer. It may still obey the order.")
        return call.result().success, call.result().message

    async def check(self) -> dict[str, Any]:
        if self.fleet is None:
            raise NoAnswerError("The coordinator has not been heard, so the plan is not known.")
        self._asked.put(result := Future[dict[str, Any]]())
        return await asyncio.wrap_future(result)

    def _attend_to_check(self) -> None:
        """On the node's thread, since a check subscribes to topics for as long as it lasts."""
        if self._check is None:
            if not self._asked.empty():
                self._check, self._check_until = FleetCheck(self._node), time.monotonic() + _CHECK_S
        elif self._check.complete(self.fleet) or time.monotonic() > self._check_until:
            findings = self._check.findings(self.fleet)
            self._check.close()
            self._check = None
            result = {
                "success": all(finding.level != "fail" for finding in findings),
                "not_ready": not_ready(findings),
                "findings": [finding._asdict() for finding in findings],
            }
            while not self._asked.empty():
                if (waiting := self._asked.get()).set_running_or_notify_cancel():
                    waiting.set_result(result)


async def _comes_true(condition: Callable[[], object], within_s: float) -> bool:
    deadline = time.monotonic() + within_s
    while not condition() and time.monotonic() < deadline:
        await asyncio.sleep(_POLL_S)
    return bool(condition())
