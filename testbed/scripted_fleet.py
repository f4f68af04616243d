"""The real console node, over real DDS, facing a fleet whose every message the caller writes.

It shows the console what a simulated mission is slow to reach: thirty robots, or a dead one.
"""

import os
import threading
import time
from array import array
from contextlib import contextmanager
from unittest import mock

import numpy as np
import rclpy
from rclpy.executors import SingleThreadedExecutor
from std_srvs.srv import Trigger
from vineyard_msgs import msg, srv

from vineyard_planner.console.credentials import LINK_FILE, TOKEN_VARIABLE
from vineyard_planner.nodes.launch import processes
from vineyard_planner.nodes.launch.network import loopback_environment, private_domain
from vineyard_planner.nodes.launch.supervisor import Supervisor
from vineyard_planner.nodes.ros import qos
from vineyard_planner.nodes.ros.conversions import plan_to_message

MISSION = 0xABC
_SERVICES = {
    Trigger: ("start", "pause", "resume", "recall", "replan"),
    srv.RowCommand: ("close_row", "open_row"),
    srv.RobotCommand: ("release_robot", "send_off"),
}


class ScriptedFleet:
    """Change `status`, `reports` or `outcomes`, and `publish`. All goes out each second too."""

    def __init__(self, node, plan):
        self.plan, self.calls, self.silent, self.link = plan, [], False, ""
        self._status = node.create_publisher(msg.FleetStatus, "status", qos.LATCHED)
        self._outcomes = node.create_publisher(msg.VineOutcomes, "vine_outcomes", qos.LATCHED)
        self._reports = node.create_publisher(msg.RobotStatus, "robots", qos.HISTORY)
        self._lock = threading.Lock()
        self.reset()
        message = plan_to_message(plan)
        message.mission = MISSION
        node.create_publisher(msg.Plan, "plan", qos.LATCHED).publish(message)
        for kind, names in _SERVICES.items():
            for name in names:
                node.create_service(kind, name, self._service(name))
        node.create_timer(1.0, self.publish)

    def reset(self):
        """A running mission in which every robot is well, and at the start of its route."""
        robots = range(len(self.plan.fleet))
        self.calls, self.silent = [], False
        self.outcomes = np.zeros(self.plan.map.graph.stops, np.uint8)
        self.status = msg.FleetStatus(
            state="running",
            started=True,
            elapsed_s=300.0,
            mission=MISSION,
            robots=len(robots),
            contacts=[msg.RobotContact(robot=n, contact="in touch", trips=1) for n in robots],
        )
        well = {"state": "on the headland", "battery": [0.8], "fix_quality": "RTK fixed"}
        times = {"elapsed_s": 300.0, "time_left_s": 600.0}
        self.reports = [
            msg.RobotStatus(robot=n, name=f"a200_{n:04}", **well, **times) for n in robots
        ]
        for robot in robots:
            self.put(robot, int(self.plan.timetables[robot].stops[0]))
        self.publish()

    def put(self, robot, stop):
        report = self.reports[robot]
        report.located, report.row = True, [int(self.plan.map.graph.row_of[stop])]
        report.x_m, report.y_m = self.plan.map.layout.xy[stop].tolist()

    def publish(self):
        if self.silent:
            return
        with self._lock:
            for report in self.reports:
                self._reports.publish(report)
            outcomes = array("B", self.outcomes.tobytes())
            self._outcomes.publish(msg.VineOutcomes(mission=MISSION, outcomes=outcomes))
            self._status.publish(self.status)

    def _service(self, name):
        def answer(request, response):
            fields = request.get_fields_and_field_types()
            self.calls.append((name, *(getattr(request, field) for field in fields)))
            response.success = True
            return response

        return answer


@contextmanager
def scripted_fleet(plan, folder):
    """Its `link` opens the console, whose process id is `console_pid`."""
    with private_domain() as domain:
        quiet = {"ROS_LOG_DIR": str(folder / "log"), TOKEN_VARIABLE: ""}
        with (
            mock.patch.dict(os.environ, loopback_environment(domain) | quiet),
            Supervisor(folder, os.environ) as nodes,
            _spinning_node(domain) as node,
        ):
            nodes.start(console := processes.console(folder, port=0))
            fleet = ScriptedFleet(node, plan)
            fleet.link = await_link(nodes, folder)
            fleet.console_pid = nodes._children[console.full_name].pid
            yield fleet


def await_link(nodes, folder):
    while not (folder / LINK_FILE).exists():
        nodes.require_no_crash()
        time.sleep(0.05)
    return (folder / LINK_FILE).read_text().strip()


@contextmanager
def _spinning_node(domain):
    context = rclpy.Context()
    context.init(args=[], domain_id=domain)
    node = rclpy.create_node("scripted", namespace=processes.FLEET, context=context)
    executor, done = SingleThreadedExecutor(context=context), threading.Event()
    executor.add_node(node)

    def spin():
        while not done.is_set():
            executor.spin_once(0.1)

    thread = threading.Thread(target=spin)
    thread.start()
    try:
        yield node
    finally:
        done.set()
        thread.join()
        node.destroy_node()
        context.try_shutdown()
