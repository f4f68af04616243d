"""The operator's web console. It only listens and calls services: no other node depends on it."""

import time
from functools import partial

from vineyard_msgs import msg

from vineyard_planner.console.credentials import load_token, write_link
from vineyard_planner.console.fleet_view import FleetView
from vineyard_planner.console.orders import OrderLog
from vineyard_planner.console.routes import Backend
from vineyard_planner.console.server import ConsoleServer, Endpoint
from vineyard_planner.console.shown_plan import ShownPlan
from vineyard_planner.model.errors import InputError
from vineyard_planner.nodes.adapters.console_link import ConsoleLink
from vineyard_planner.nodes.launch.supervisor import RECORD
from vineyard_planner.nodes.ros import qos
from vineyard_planner.nodes.ros.base import OK, WARN, BaseNode, Diagnosis, run_node
from vineyard_planner.nodes.ros.conversions import plan_from_message

_LINGER_S = 0.6
"""Before it closes, so that the pages get the last status: a simulation ends as it finishes."""


class ConsoleNode(BaseNode):
    def __init__(self) -> None:
        super().__init__("console")
        endpoint = Endpoint(
            self.setting("address", Endpoint.address, "to listen on; 0.0.0.0 for every interface"),
            self.setting("port", Endpoint.port, "to listen on; 0 for any that is free"),
            self.setting("certificate_file", "", "PEM; with it the console serves TLS"),
            self.setting("key_file", "", "the certificate's key, unless its own file holds it"),
            self.setting("host_names", [], "further names that browsers know this machine by"),
        )
        folder, logger = self.state_dir(), self.get_logger()
        token = load_token(folder)
        self._view = view = FleetView(lambda mission: folder / RECORD.format(f"{mission:x}"))
        log = OrderLog(folder, lambda line: logger.info(line))
        self._link = ConsoleLink(self)
        self._server = ConsoleServer(endpoint, token, Backend(view, self._link, log))
        self._plan_error = ""

        self.create_subscription(msg.Plan, "plan", self._take_plan, qos.LATCHED)
        self.create_subscription(msg.FleetStatus, "status", self._take_status, qos.LATCHED)
        for kind, topic, take, profile in (
            (msg.RobotStatus, "robots", view.take_robot_status, qos.HISTORY),
            (msg.VineOutcomes, "vine_outcomes", view.take_vine_outcomes, qos.LATCHED),
        ):
            self.create_subscription(kind, topic, partial(self._server.call, take), profile)
        link_file = write_link(folder, self._server.url, token)
        logger.info(f"the console is at {self._server.url}; the link to open is in {link_file}")
        if self._server.is_exposed:
            logger.warning("the token crosses the network in the clear. Set certificate_file.")

    def diagnose(self) -> Diagnosis:
        level = WARN if self._plan_error else OK
        return Diagnosis(level, self._plan_error or "serving", {"url": self._server.url})

    def destroy_node(self) -> None:
        deadline = time.monotonic() + _LINGER_S
        while time.monotonic() < deadline:
            self.spinner.spin_once(0.05)
        self._server.close()
        super().destroy_node()

    def _take_status(self, message: msg.FleetStatus) -> None:
        self._link.fleet = message
        self._server.call(self._view.take_fleet_status, message)

    def _take_plan(self, message: msg.Plan) -> None:
        try:
            plan = ShownPlan(plan_from_message(message), message.mission)
        except InputError as error:
            self._plan_error = f"the plan cannot be shown: {error}"
            self.get_logger().error(self._plan_error)
        else:
            self._plan_error = ""
            self._server.call(self._view.take_plan, plan)


def main() -> None:
    run_node(ConsoleNode)


if __name__ == "__main__":
    main()
