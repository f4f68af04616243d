"""The fleet coordinator: grants rows, keeps the mission's record, and takes the operator's word."""

import secrets
import time
from collections.abc import Callable
from functools import partial
from itertools import groupby
from typing import Any

from rclpy.action import ActionClient
from std_srvs.srv import Trigger
from vineyard_msgs import msg
from vineyard_msgs.action import PlanMission
from vineyard_msgs.srv import RowCommand

from vineyard_planner.fleet.coordinator import Coordinator, FleetStatus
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
from vineyard_planner.nodes.ros.inbox import Inbox
from vineyard_planner.nodes.ros.lock_step import PacedNode

_STATUS_EVERY_S = 1.0
_RIVAL = "another coordinator is running on this ROS domain. Stop it first, or leave it be."


class CoordinatorNode(PacedNode):
    def __init__(self) -> None:
        super().__init__("coordinator")
        plan_file = self.setting("plan_file", "", "from `vineyard plan`; empty resumes the last")
        self._auto_start = self.setting("auto_start", False, "start once every robot is heard")
        self._replan_after = self.setting("replan_after_readings", 0, "at every so many; 0: never")
        require_not_negative("replan_after_readings", self._replan_after)
        plan = load_plan(plan_file) if plan_file else None
        if plan is not None:
            parking_places(plan.map, plan.problem.robots)  # Refuses one that cannot be driven.

        self._began, self._instance = time.monotonic(), secrets.randbits(63)
        self._rivals = Inbox(self, msg.FleetStatus, "status", qos.HISTORY)
        self._listen_for_rival(self.setting("listen_s", 2.0, "for another coordinator, at first"))
        folder = self.state_dir()
        self._store = FileStore(folder / "coordinator")
        edition = open_mission(self._store, plan)
        if edition is None:
            raise InputError(f"{folder} holds no mission to resume. Set plan_file.")
        self._revision = edition
        self._record_file = folder / RECORD.format(f"{edition.mission:x}")
        self._recorded: int | None = None
        self._fleet: Coordinator | None = None
        self._replanning: Replanning | None = None
        self._replan_error = ""
        self._readings: Readings = {}
        self._readings_used = 0
        self._status, self._status_s = msg.FleetStatus(state="waiting"), -_STATUS_EVERY_S
        self._last_seen: object = None

        self._states = Inbox(self, msg.RobotState, "states", qos.RADIO)
        self._soil = Inbox(self, msg.SoilReadings, "soil_readings", qos.HISTORY)
        self._answers = self.publisher(msg.Answer, "answers", qos.RADIO)
        self._statuses = self.publisher(msg.FleetStatus, "status", qos.LATCHED)
        self._plans = self.publisher(msg.Plan, "plan", qos.LATCHED)
        self._planner = ActionClient(self, PlanMission, "plan_mission")
        self._serve_operator()
        self.wall_timer(0.5, self._yield_to_rival)
        self.wall_timer(5.0, self._write_record)
        self._plans.publish(tuple_messages.revision_to_message(edition))

    def cycle(self) -> None:
        fleet = self._fleet = self._fleet or Coordinator(self._revision, self._store, self.now_s)
        self._follow_replanning()
        states = [tuple_messages.from_message(state) for state in self.from_peers(self._states)]
        for state in [*states, None]:
            for answer in fleet.handle(state, self.now_s):
                self._answers.publish(tuple_messages.to_message(answer, self.stamp))
        require(not fleet.refused, fleet.refused)

        status = fleet.status(self.now_s)
        everyone = len(status.heard_robots) == len(self._revision.plan.routes)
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
            self._answers.get_subscription_count() >= len(self._revision.plan.routes)
            and self._statuses.get_subscription_count() > 1
        )

    def holds_clock(self) -> bool:
        """In a simulation, planning takes no time."""
        self._follow_replanning()
        return self._replanning is not None

    def diagnose(self) -> Diagnosis:
        status = self._status
        silent = ", ".join(map(str, status.silent_robots))
        trouble = f"no word from robot {silent}" if silent else status.replan_error
        values = {"rows_held": len(status.held_rows), "vines_adjusted": status.vines_adjusted}
        return Diagnosis(WARN if trouble else OK, trouble or status.state, values)

    def destroy_node(self) -> None:
        self._write_record()
        self._store.close()
        super().destroy_node()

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
        def serve(kind: type, name: str, command: Callable[..., None]) -> None:
            def answer(request: Any, response: Any) -> Any:
                row = [request.row] if kind is RowCommand else []
                self.get_logger().info(" ".join(map(str, ["operator:", name, *row])))
                return self._obey(lambda fleet: command(fleet, *row), response)

            self.create_service(kind, name, answer)

        def timed(name: str, fleet: Coordinator, *row: int) -> None:
            getattr(fleet, name)(*row, self.now_s)

        for name in ("start", "pause", "resume", "recall"):
            serve(Trigger, name, partial(timed, name))
        for name in ("close_row", "open_row", "release_row"):
            serve(RowCommand, name, partial(timed, name))
        serve(Trigger, "replan", self._replan)

    def _obey(self, command: Callable[[Coordinator], None], response: Any) -> Any:
        try:
            if self._fleet is None:
                raise InputError("the coordinator's clock has not started yet.")
            command(self._fleet)
            self._publish_status(self._fleet.status(self.now_s))
            response.success = True
        except InputError as error:
            response.message = str(error)
            self.get_logger().warning(f"refused: {error}")
        return response

    def _replan(self, fleet: Coordinator) -> None:
        if self._replanning is None:
            self._readings_used = readings = len(self._readings)
            handover = fleet.begin_replan(self.now_s)
            self._replanning = Replanning(self._planner, self._revision.plan, handover, readings)
            self._replan_error = ""

    def _follow_replanning(self) -> None:
        if self._replanning is None or self._fleet is None:
            return
        try:
            if (plan := self._replanning.poll()) is None:
                return
            self._fleet.install(plan, self.now_s)
            self._revision = self._fleet.edition
            self._plans.publish(tuple_messages.revision_to_message(self._revision))
        except InputError as error:
            self._fleet.cancel_replan()
            self._replan_error = f"the old plan stands: {error}"
            self.get_logger().warning(self._replan_error)
        self._replanning = None

    def _publish_status(self, status: FleetStatus) -> None:
        seen = status._replace(elapsed_s=0.0, vines_adjusted=0), self._replan_error
        if seen == self._last_seen and 0 <= self.now_s - self._status_s < _STATUS_EVERY_S:
            return
        if status.state == "finished":
            self._write_record()
        self._last_seen, self._status_s = seen, self.now_s
        self._status = msg.FleetStatus(
            stamp=self.stamp,
            state=status.state,
            started=status.started,
            elapsed_s=float(status.elapsed_s),
            robots=len(self._revision.plan.routes),
            held_rows=[
                msg.HeldRow(row=row, holders=[robot for _, robot in holds])
                for row, holds in groupby(sorted(status.holds), key=lambda hold: hold[0])
            ],
            closed_rows=list(status.closed_rows),
            heard_robots=list(status.heard_robots),
            silent_robots=list(status.silent_robots),
            vines_adjusted=int(status.vines_adjusted),
            replans=status.replans,
            replan_error=self._replan_error,
            record_file=str(self._record_file),
            instance=self._instance,
            uptime_s=time.monotonic() - self._began,
        )
        self._statuses.publish(self._status)

    def _write_record(self) -> None:
        if self._fleet is not None and self._fleet.revision != self._recorded:
            write_record(self._record_file, self._revision.plan.map, self._fleet.record())
            self._recorded = self._fleet.revision


def main() -> None:
    run_node(CoordinatorNode)


if __name__ == "__main__":
    main()
