"""The fleet coordinator: grants rows, keeps the mission's record, and takes the operator's word."""

import math
import secrets
import time
from array import array
from collections.abc import Callable
from typing import Any

from rclpy.action import ActionClient
from std_srvs.srv import Trigger
from vineyard_msgs import msg
from vineyard_msgs.action import PlanMission
from vineyard_msgs.srv import RobotCommand, RowCommand

from vineyard_planner.fleet.coordinator import Coordinator
from vineyard_planner.fleet.messages import OTHER_PROTOCOL
from vineyard_planner.fleet.station.status import FleetStatus
from vineyard_planner.fleet.store import FileStore, open_mission
from vineyard_planner.model.errors import InputError, require, require_not_negative
from vineyard_planner.model.files import load_plan
from vineyard_planner.model.io.record import write_record
from vineyard_planner.model.site.parking import parking_places
from vineyard_planner.nodes.adapters.replanning import Replanning
from vineyard_planner.nodes.launch.supervisor import RECORD
from vineyard_planner.nodes.ros import qos, tuple_messages
from vineyard_planner.nodes.ros.base import OK, WARN, Diagnosis, run_node
from vineyard_planner.nodes.ros.conversions import Readings, readings_from_message
from vineyard_planner.nodes.ros.fleet_status import lasting_part, status_to_message
from vineyard_planner.nodes.ros.inbox import Inbox
from vineyard_planner.nodes.ros.lock_step import PacedNode
from vineyard_planner.nodes.ros.protocol_check import other_protocol

_STATUS_EVERY_S = 1.0
_RIVAL = "another coordinator is running on this ROS domain. Stop it first, or leave it be."


class CoordinatorNode(PacedNode):
    def __init__(self) -> None:
        super().__init__("coordinator")
        plan_file = self.setting("plan_file", "", "from `vineyard plan`; empty resumes the last")
        self._auto_start = self.setting("auto_start", False, "start once every robot is heard")
        self._replan_after = self.setting("replan_after_readings", 0, "at every so many; 0: never")
        require_not_negative("replan_after_readings", self._replan_after)
        self._rules = self._read_rules()
        plan = load_plan(plan_file) if plan_file else None
        if plan is not None:
            parking_places(plan.map, plan.fleet)  # Refuses one that cannot be driven.

        self._began, self._instance = time.monotonic(), secrets.randbits(63)
        self._rivals = Inbox(self, msg.FleetStatus, "status", qos.HISTORY)
        self._listen_for_rival(self.setting("listen_s", 2.0, "for another coordinator, at first"))
        folder = self.state_dir()
        self._store = FileStore(folder / "coordinator")
        revision = open_mission(self._store, plan)
        if revision is None:
            raise InputError(f"{folder} holds no mission to resume. Set plan_file.")
        self._revision = revision
        self._record_file = folder / RECORD.format(f"{revision.mission:x}")
        self._recorded: int | None = None
        self._fleet: Coordinator | None = None
        self._replanning: Replanning | None = None
        self._replan_error = self._replan_result = ""
        self._readings: Readings = {}
        self._readings_used = 0
        self._status, self._status_s = msg.FleetStatus(state="waiting"), -_STATUS_EVERY_S
        self._last_seen: object = None
        self._status_sent = time.monotonic()
        self._other_protocol: list[str] = []
        self._outcomes_of: int | None = None

        self._states = Inbox(self, msg.RobotState, "states", qos.RADIO)
        self._soil = Inbox(self, msg.SoilReadings, "soil_readings", qos.HISTORY)
        self._answers = self.publisher(msg.Answer, "answers", qos.RADIO)
        self._statuses = self.publisher(msg.FleetStatus, "status", qos.LATCHED)
        self._plans = self.publisher(msg.Plan, "plan", qos.LATCHED)
        self._outcomes = self.publisher(msg.VineOutcomes, "vine_outcomes", qos.LATCHED)
        self._planner = ActionClient(self, PlanMission, "plan_mission")
        self._serve_operator()
        self.wall_timer(0.5, self._yield_to_rival)
        self.wall_timer(0.5, self._serve_displays)
        self.wall_timer(2.0, self._check_protocol)
        self.wall_timer(5.0, self._write_record)
        self._plans.publish(tuple_messages.revision_to_message(revision))

    def cycle(self) -> None:
        if self._fleet is None:
            self._fleet = Coordinator(self._revision, self._store, self.now_s, **self._rules)
        fleet = self._fleet
        self._follow_replanning()
        states = [tuple_messages.from_message(state) for state in self.from_peers(self._states)]
        for state in [*states, None]:
            for answer in fleet.handle(state, self.now_s):
                self._answers.publish(tuple_messages.to_message(answer, self.stamp))
        require(not fleet.refused, fleet.refused)

        self._ask_planner(fleet)
        status = fleet.status(self.now_s)
        everyone = len(status.heard_robots) == len(self._revision.plan.fleet)
        if self._auto_start and everyone and status.state == "waiting":
            fleet.start(self.now_s)
        for readings in self.from_peers(self._soil):
            if readings.mission == self._revision.mission:
                self._readings |= readings_from_message(readings)
        due = 0 < self._replan_after <= len(self._readings) - self._readings_used
        if due and status.state == "running":
            self._obey(self._replan, Trigger.Response())
        else:
            self._publish_status(status)

    def is_connected(self) -> bool:
        return (
            self._answers.get_subscription_count() >= len(self._revision.plan.fleet)
            and self._statuses.get_subscription_count() > 1
        )

    def holds_clock(self) -> bool:
        """In a simulation, planning takes no time."""
        self._follow_replanning()
        return self._replanning is not None

    def diagnose(self) -> Diagnosis:
        status = self._status
        faults = [f"robot {c.robot}: {c.summary}" for c in status.contacts if c.fault]
        trouble = "; ".join(faults) or status.replan_error
        values = {"rows_held": len(status.held_rows), "vines_adjusted": status.vines_adjusted}
        return Diagnosis(WARN if trouble else OK, trouble or status.state, values)

    def destroy_node(self) -> None:
        self._write_record()
        self._store.close()
        super().destroy_node()

    def _read_rules(self) -> dict[str, Any]:
        unheard_s = self.setting("max_unheard_s", -1.0, "of work out of touch; negative: no limit")
        range_m = self.setting("radio_range_m", 0.0, "to tell an overdue robot sooner; 0: unknown")
        require(not math.isnan(unheard_s), "parameter max_unheard_s must be a number of seconds.")
        require_not_negative("radio_range_m", range_m)
        return {
            "max_unheard_s": math.inf if unheard_s < 0 else unheard_s,
            "radio_range_m": range_m or None,
            "wait_for_send_off": self.setting("wait_for_send_off", False, "before each later trip"),
        }

    def _check_protocol(self) -> None:
        """A robot of another release cannot be read at all, but DDS shows that it is there."""
        found = other_protocol(self, self._states.subscription.topic_name)
        if found and found != self._other_protocol:
            self.get_logger().error(f"{', '.join(found)}: {OTHER_PROTOCOL}")
        self._other_protocol = found

    def _listen_for_rival(self, listen_s: float) -> None:
        while time.monotonic() - self._began < listen_s:
            require(not self._rivals.take(), _RIVAL)
            self.listen(0.05)

    def _yield_to_rival(self) -> None:
        """Of two that meet late, the one with a mission under way stays, or else the older."""
        for rival in self._rivals.take():
            if rival.instance != self._instance:
                ours = self._status.started, time.monotonic() - self._began
                require(ours > (rival.started, rival.uptime_s), _RIVAL)
                # Idle robots may have taken up the rival's plan.
                self._plans.publish(tuple_messages.revision_to_message(self._revision))

    def _serve_operator(self) -> None:
        def serve(kind: Any, name: str, command: Callable[..., str]) -> None:
            def answer(request: Any, response: Any) -> Any:
                about = [getattr(request, key) for key in ("row", "robot") if hasattr(request, key)]
                self.get_logger().info(" ".join(map(str, ["operator:", name, *about])))
                return self._obey(lambda fleet, now_s: command(fleet, *about, now_s), response)

            self.create_service(kind, name, answer)

        for kind, names in (
            (Trigger, ("start", "pause", "resume", "recall")),
            (RowCommand, ("close_row", "open_row", "release_row")),
            (RobotCommand, ("release_robot", "send_off")),
        ):
            for name in names:
                serve(kind, name, getattr(Coordinator, name))
        serve(Trigger, "replan", self._replan)

    def _obey(self, command: Callable[[Coordinator, float], str], response: Any) -> Any:
        try:
            if self._fleet is None:
                raise InputError("the coordinator's clock has not started yet.")
            response.message = command(self._fleet, self.now_s)
            self._publish_status(self._fleet.status(self.now_s))
            response.success = True
        except InputError as error:
            response.message = str(error)
            self.get_logger().warning(f"refused: {error}")
        return response

    def _replan(self, fleet: Coordinator, now_s: float) -> str:
        self._readings_used = len(self._readings)
        fleet.begin_replan(now_s)
        self._replan_error = self._replan_result = ""
        self._ask_planner(fleet)
        return ""

    def _ask_planner(self, fleet: Coordinator) -> None:
        """Once the robots have given their rows back, or a shift's later trips need it."""
        try:
            handover = fleet.poll_replan(self.now_s)
        except InputError as error:
            handover = None
            self._give_up_replan(error)
        if self._replanning is not None and self._replanning.handover is not handover:
            self._replanning.cancel()
            self._replanning = None
        if self._replanning is None and handover is not None:
            self._readings_used, self._replan_error = len(self._readings), ""
            plan = self._revision.plan
            self._replanning = Replanning(self._planner, plan, handover, self._readings_used)

    def _follow_replanning(self) -> None:
        if self._replanning is None or self._fleet is None:
            return
        try:
            if (plan := self._replanning.poll()) is None:
                return
            self._replan_result = self._fleet.install(plan, self.now_s)
            self.get_logger().info(f"replanned: {self._replan_result}")
            self._revision = self._fleet.revision
            self._plans.publish(tuple_messages.revision_to_message(self._revision))
        except InputError as error:
            self._fleet.cancel_replan()
            self._give_up_replan(error)
        self._replanning = None

    def _give_up_replan(self, error: InputError) -> None:
        self._replan_error, self._replan_result = f"the old plan stands: {error}", ""
        self.get_logger().warning(self._replan_error)

    def _publish_status(self, status: FleetStatus) -> None:
        seen = lasting_part(status), self._replan_error, self._other_protocol
        if seen == self._last_seen and 0 <= self.now_s - self._status_s < _STATUS_EVERY_S:
            return
        if status.state == "finished":
            self._write_record()
        self._last_seen, self._status_s = seen, self.now_s
        self._status = message = status_to_message(status, self._other_protocol)
        message.stamp, message.instance = self.stamp, self._instance
        message.mission, message.edition = self._revision.mission, self._revision.number
        message.replan_error, message.replan_result = self._replan_error, self._replan_result
        message.record_file = str(self._record_file)
        message.max_unheard_s = float(self._rules["max_unheard_s"])
        self._send_status()

    def _send_status(self) -> None:
        self._status_sent = time.monotonic()
        self._status.uptime_s = self._status_sent - self._began
        self._statuses.publish(self._status)

    def _serve_displays(self) -> None:
        """On wall time, since a simulator's clock may stand still."""
        fleet = self._fleet
        if fleet is None:
            return
        if time.monotonic() - self._status_sent > 1.5 * _STATUS_EVERY_S:
            self._send_status()
        if fleet.changes != self._outcomes_of and self._outcomes.get_subscription_count():
            self._outcomes_of, codes = fleet.changes, array("B", fleet.outcomes().tobytes())
            self._outcomes.publish(msg.VineOutcomes(mission=self._revision.mission, outcomes=codes))

    def _write_record(self) -> None:
        if self._fleet is not None and self._fleet.changes != self._recorded:
            write_record(self._record_file, self._revision.plan.map, self._fleet.record())
            self._recorded = self._fleet.changes


def main() -> None:
    run_node(CoordinatorNode)


if __name__ == "__main__":
    main()
