"""The operator's end of the pre-mission check: the robots' reports, against the base station."""

import time
from collections.abc import Sequence

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from vineyard_msgs.msg import FleetStatus, RobotStatus

from vineyard_planner.nodes.checks.finding import (
    CHECKS,
    Finding,
    fail,
    from_status,
    ok,
    values_of,
    warn,
)
from vineyard_planner.nodes.launch.processes import FLEET
from vineyard_planner.nodes.ros import qos
from vineyard_planner.sensors.headers import seconds

_FRESH_S = 5.0
_SKEW_S = 5.0
_ALL_SAME_VERSION = "install the same version on the robots and the base station"


class FleetCheck:
    """Robots report once a second for as long as this subscribes, so close it when done."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._reports: dict[str, tuple[float, DiagnosticArray]] = {}
        self._names: dict[int, str] = {}
        self._subscriptions = [
            node.create_subscription(DiagnosticArray, CHECKS, self._keep, qos.RADIO),
            node.create_subscription(RobotStatus, f"{FLEET}/robots", self._note, qos.HISTORY),
        ]

    def close(self) -> None:
        while self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.pop())

    def complete(self, fleet: FleetStatus) -> bool:
        """Whether every robot of the plan has reported, and every executor that DDS knows of."""
        return self.all_reported() and self._by_robot().keys() >= set(range(fleet.robots))

    def all_reported(self) -> bool:
        """Whether every executor that DDS knows of has reported."""
        return sum(map(len, self._by_robot().values())) >= self._node.count_publishers(CHECKS)

    def names(self) -> dict[int, str]:
        """Each robot's namespace, if it has been heard."""
        reported = {robot: r[0].status[0].hardware_id for robot, r in self._by_robot().items()}
        return self._names | reported

    def findings(self, fleet: FleetStatus) -> list[Finding]:
        reports = self._by_robot()
        return [
            finding._replace(robot=robot)
            for robot in sorted({*range(fleet.robots), *reports})
            for finding in self._of_robot(robot, reports.get(robot, []), fleet)
        ]

    def _keep(self, report: DiagnosticArray) -> None:
        if report.status and values_of(report.status[0]).get("robot", "").isdecimal():
            key = report.status[0].name + values_of(report.status[0])["robot"]
            self._reports[key] = time.monotonic(), report

    def _note(self, status: RobotStatus) -> None:
        self._names[status.robot] = status.name

    def _by_robot(self) -> dict[int, list[DiagnosticArray]]:
        reports: dict[int, list[DiagnosticArray]] = {}
        for _, (heard, report) in sorted(self._reports.items()):
            if time.monotonic() - heard < _FRESH_S:
                reports.setdefault(int(values_of(report.status[0])["robot"]), []).append(report)
        return reports

    def _of_robot(
        self, robot: int, reports: Sequence[DiagnosticArray], fleet: FleetStatus
    ) -> list[Finding]:
        if not reports:
            return [self._unheard(robot, fleet)]
        names = " and ".join(report.status[0].hardware_id for report in reports)
        if robot >= fleet.robots:
            detail = f"{names} has the number {robot}, and the plan has 0 to {fleet.robots - 1}"
            return [fail("radio", detail, "launch it with one of those, or switch it off")]
        if len(reports) > 1:
            return [fail("radio", f"{names} have the same number", "give each its own robot:=")]
        head, *statuses = reports[0].status
        said = values_of(head)
        findings = [ok("radio", f"{names} is heard"), *(from_status(s, robot) for s in statuses)]
        if said.get("clock") != "stopped":
            findings.append(_check_clocks(seconds(reports[0].header.stamp), seconds(fleet.stamp)))
        return [*findings, _check_plan(said, fleet), _check_protocol(said, fleet)]

    def _unheard(self, robot: int, fleet: FleetStatus) -> Finding:
        for contact in fleet.contacts:
            if contact.robot == robot and contact.contact == contact.OTHER_PROTOCOL:
                return fail("protocol", "it speaks another version", _ALL_SAME_VERSION)
        if robot in self._names:
            detail = f"{self._names[robot]} was heard, but sends no check"
            return fail("radio", detail, f"see that it is in range, or {_ALL_SAME_VERSION}")
        cure = (
            f"start husky.launch.py on it with robot:={robot}, on this network, with the same "
            f"ROS_DOMAIN_ID and version"
        )
        return fail("radio", "it is not heard", cure)


def not_ready(findings: Sequence[Finding]) -> list[str]:
    """For whoever starts the fleet: a sentence on each robot that has failed a check."""
    sentences = []
    for robot in sorted({finding.robot for finding in findings}):
        failed = [f for f in findings if f.robot == robot and f.level == "fail"]
        if blocking := [f for f in failed if f.blocks]:
            sentences.append(
                f"Robot {robot} is not ready, and will set off once it is: {blocking[0]}."
            )
        elif failed:
            faults = "; ".join(f"{f.item}: {f.detail}" for f in failed)
            sentences.append(f"Robot {robot} is not ready, but sets off all the same: {faults}.")
    return sentences


def _check_clocks(robot_s: float, base_s: float) -> Finding:
    """The protocol never compares the two, but rviz and the logs do."""
    item, skew_s = "base clock", abs(robot_s - base_s)
    if skew_s < _SKEW_S:
        return ok(item, "it agrees with the base station's")
    detail = f"it is {skew_s:,.0f} s from the base station's"
    if min(robot_s, base_s) < 1e9 < max(robot_s, base_s):  # Only one of them is a date.
        cure = "give both the same use_sim_time, and set their clocks"
        return fail(item, detail, cure, blocks=False)
    return warn(item, detail, "keep the robots to the base station's time with chrony")


def _check_plan(said: dict[str, str], fleet: FleetStatus) -> Finding:
    if said.get("refusal"):
        return fail("plan", said["refusal"], "")
    if not said.get("mission"):
        return fail("plan", "it has none yet", "check again, and bring it nearer the base station")
    if said["mission"] != str(fleet.mission):
        cure = "let it find its position and finish that one, or empty its state_dir"
        return fail("plan", "it is still on another mission", cure)
    if said.get("revision") != str(fleet.edition):
        detail = f"it follows revision {said.get('revision')}, and the latest is {fleet.edition}"
        return warn("plan", detail, "it changes over at a row end, or once it is parked")
    return ok("plan", f"mission {fleet.mission:x}, revision {fleet.edition}")


def _check_protocol(said: dict[str, str], fleet: FleetStatus) -> Finding:
    if said.get("protocol") == str(fleet.protocol):
        return ok("protocol", f"version {fleet.protocol}")
    detail = f"it speaks version {said.get('protocol')}, and the base station {fleet.protocol}"
    return fail("protocol", detail, _ALL_SAME_VERSION)
