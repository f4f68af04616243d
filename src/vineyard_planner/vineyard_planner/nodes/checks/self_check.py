"""A robot's examination of itself, for its diagnostics and for `vineyard fleet check`."""

import math
from collections.abc import Mapping, Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from vineyard_planner.nodes.adapters.senses import Senses
from vineyard_planner.nodes.checks.finding import CHECKS, Finding, fail, to_status
from vineyard_planner.nodes.checks.sensor_checks import check_locks, check_sensor
from vineyard_planner.nodes.checks.topic_checks import (
    check_clock,
    check_cmd_vel,
    check_topic,
    is_flowing,
)
from vineyard_planner.nodes.ros import qos
from vineyard_planner.nodes.ros.lock_step import PacedNode
from vineyard_planner.sensors.topics import ESTOP


class SelfCheck:
    def __init__(self, node: PacedNode, senses: Senses, cmd_vel_type: str) -> None:
        self._node, self._senses, self._cmd_vel_type = node, senses, cmd_vel_type
        self._publisher = node.publisher(DiagnosticArray, CHECKS, qos.RADIO)
        self._lock = ""
        self._never_heard: list[Finding] = []
        self.room_m = math.inf
        """What the robot has to spare on each side in an aisle, once it has a plan."""
        self.statuses: list[DiagnosticStatus] = []
        """The latest findings."""

    def run(self, now_s: float, more: Sequence[Finding], identity: Mapping[str, object]) -> None:
        """The report goes over the radio only while somebody is checking.

        Its first status holds `identity`: the robot's number, and what it must agree on with the
        base station. Each of the others is a finding.
        """
        node = self._node
        hardware = node.get_namespace().strip("/")
        findings = [*self._examine(now_s), *more]
        self.statuses = [to_status(finding, node.full_name, hardware) for finding in findings]
        if self._publisher.get_subscription_count():
            values = [KeyValue(key=key, value=str(value)) for key, value in identity.items()]
            head = DiagnosticStatus(name=node.full_name, hardware_id=hardware, values=values)
            report = DiagnosticArray(status=[head, *self.statuses])
            report.header.stamp = node.get_clock().now().to_msg()
            self._publisher.publish(report)

    def explain(self, reason: str) -> str:
        """The pilot knows only that a reading is missing, or that an e-stop is on. This puts the
        cause and the cure in place of its reason, where they are known."""
        senses = self._senses
        if senses.raised_locks:
            self._lock = "" if ESTOP in senses.raised_locks else str(check_locks(senses))
        if not reason or "e-stop" in reason:  # It says so for a second after a lock is released.
            return reason and (self._lock or reason)
        if senses.decoder.rig_error:
            return str(self._bad_mount())
        for sensor in senses.needed:
            problem = senses.decoder.problems.get(sensor)
            if problem is not None and not problem.passing:
                return str(problem)
        if reason.endswith(" yet") and self._never_heard:
            return f"{reason}; {self._never_heard[0]}"
        return reason

    def _examine(self, now_s: float) -> list[Finding]:
        node, senses = self._node, self._senses
        findings, self._never_heard = [], []
        for sensor in senses.needed:
            findings.append(check_topic(node, senses, sensor, now_s))
            if is_flowing(senses.streams[sensor], now_s):
                findings += check_sensor(senses, sensor, self.room_m)
            elif senses.streams[sensor].heard_s is None:
                self._never_heard.append(findings[-1])
        if senses.decoder.rig_error:
            findings.append(self._bad_mount())
        findings.append(check_cmd_vel(node, self._cmd_vel_type))
        return [*findings, check_locks(senses), check_clock(node, senses, now_s)]

    def _bad_mount(self) -> Finding:
        cure = "correct robot.yaml, or set the mount's parameters"
        return fail("mounts", f"by tf_static, {self._senses.decoder.rig_error}", cure)
