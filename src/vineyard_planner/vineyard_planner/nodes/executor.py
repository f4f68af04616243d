"""The one node on a Husky: the fleet's executor deciding, and the pilot driving."""

import time

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from vineyard_msgs import msg

from vineyard_planner.drive.localization.outage import Room
from vineyard_planner.drive.pilot import Pilot, PilotOutput, freeze_garbage_collection
from vineyard_planner.drive.readings import Reading
from vineyard_planner.fleet.commands import Job, Shortcut
from vineyard_planner.fleet.executor import Executor
from vineyard_planner.fleet.messages import OTHER_PROTOCOL, PROTOCOL_VERSION, RobotState
from vineyard_planner.fleet.robot.departure import ChargingRules
from vineyard_planner.fleet.robot.memory import journalled_entry
from vineyard_planner.fleet.store import FileStore, PlanRevision
from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.site.ground import ground_of
from vineyard_planner.model.site.husky import husky_for
from vineyard_planner.nodes.adapters.clearpath import Wheels
from vineyard_planner.nodes.adapters.payload_client import PayloadClient
from vineyard_planner.nodes.adapters.pose_publisher import PosePublisher
from vineyard_planner.nodes.adapters.senses import Senses
from vineyard_planner.nodes.checks.finding import Finding
from vineyard_planner.nodes.checks.mission_checks import check_battery, check_payload, check_place
from vineyard_planner.nodes.checks.self_check import SelfCheck
from vineyard_planner.nodes.launch.processes import FLEET
from vineyard_planner.nodes.ros import qos, tuple_messages
from vineyard_planner.nodes.ros.base import OK, WARN, Diagnosis, run_node
from vineyard_planner.nodes.ros.inbox import Inbox
from vineyard_planner.nodes.ros.lock_step import PacedNode
from vineyard_planner.nodes.ros.protocol_check import other_protocol

_STATUS_EVERY_S = 1.0


class ExecutorNode(PacedNode):
    def __init__(self) -> None:
        super().__init__("executor")
        self._robot = self.setting("robot", 0, "this robot's number in the plan")
        require(self._robot >= 0, f"parameter robot must be 0 or more, not {self._robot}")
        self._seed = self.setting("seed", -1, "of a policy's draws; negative: new each mission")
        self._senses = Senses(self)
        self._rig = self._senses.decoder.rig
        self._charging = ChargingRules(
            self.setting("charged_fraction", ChargingRules.charged_fraction, "counts as charged"),
            self.setting("runtime_s", self._rig.husky.runtime_s, "of a full battery, at a guess"),
        )
        folder = self.state_dir() / f"robot-{self._robot}"
        self._store = FileStore(folder)

        self._wheels = Wheels(self)
        self._poses = PosePublisher(self, self._senses)
        self._self_check = SelfCheck(self, self._senses, self._wheels.type_name)
        self._own_diagnostics = self.publisher(DiagnosticArray, "diagnostics", qos.RELIABLE)
        self._tools = PayloadClient(self, self._robot, folder)
        self._plans = Inbox(self, msg.Plan, f"{FLEET}/plan", qos.LATCHED)
        self._answers = Inbox(self, msg.Answer, f"{FLEET}/answers", qos.RADIO)
        self._beacons_in = Inbox(self, msg.Beacon, f"{FLEET}/beacons", qos.RADIO)
        self._beacons = self.publisher(msg.Beacon, f"{FLEET}/beacons", qos.RADIO)
        self._states = self.publisher(msg.RobotState, f"{FLEET}/states", qos.RADIO)
        self._statuses = self.publisher(msg.RobotStatus, f"{FLEET}/robots", qos.LATCHED)
        self._shortcuts = self.publisher(msg.Shortcut, f"{FLEET}/shortcuts", qos.HISTORY)

        self._status = msg.RobotStatus(robot=self._robot, name=self.get_namespace().strip("/"))
        self._status_s = -_STATUS_EVERY_S
        self._refusal = ""
        self._other_protocol = False
        self._revision: PlanRevision | None = None
        self._offered: PlanRevision | None = None
        self._pilot: Pilot | None = None
        self._decider: Executor | None = None
        if self._store.revision is not None:
            self._take_up(self._store.revision)
        self.wall_timer(1.0, self._check)

    def cycle(self) -> None:
        self._consider_plans()
        if self._revision is None:
            self._senses.readings(None, self.now_s)
            return self._publish_status("waiting for a plan", self._refusal)
        readings = self._senses.readings(
            ground_of(self._revision.plan.map).layout.datum, self.now_s
        )
        self._follow_mounts(self._revision)
        assert self._pilot is not None
        step = self._drive(self._pilot, readings)
        if self._decider is None and (place := self._pilot.locate()) is not None:
            rng = None if self._seed < 0 else np.random.default_rng([self._seed, self._robot])
            self._decider = Executor(
                self._revision,
                self._robot,
                self._store,
                place,
                self.now_s,
                rng=rng,
                charging=self._charging,
            )
        if self._decider is None:
            return self._publish_status("finding its position", step.reason)
        self._decide(self._decider, self._pilot, step)
        status = self._decider.status(self.now_s)
        self._status.elapsed_s = float(status.elapsed_s)
        self._status.time_left_s = float(status.time_left_s)
        self._status.finished = status.finished
        for name in ("vines_done", "vines_planned", "trip", "trips"):
            setattr(self._status, name, int(getattr(status, name)))
        return self._publish_status(status.state, step.reason or status.reason or self._refusal)

    def is_connected(self) -> bool:
        self._consider_plans()
        # Through a simulated radio, the beacons have one listener besides the robot itself.
        relayed = self._beacons.topic_name != f"{FLEET}/beacons"
        return (
            self._revision is not None
            and self._senses.subscribe()
            and not self._tools.missing(probe=True)
            and self._states.get_subscription_count() > 0
            and self._beacons.get_subscription_count()
            >= (2 if relayed else len(self._revision.plan.fleet))
        )

    def holds_clock(self) -> bool:
        return self._tools.poll()

    def diagnose(self) -> Diagnosis:
        status = self._status
        probing = self._revision is not None and len(self._revision.plan.probe_sites) > 0
        trouble = "the payload is missing" if self._tools.missing(probing) else self._tools.trouble
        trouble = status.reason or trouble
        values = {"robot": self._robot, "state": status.state, "time_left_s": status.time_left_s}
        return Diagnosis(WARN if trouble else OK, trouble or status.state, values)

    def send_diagnostics(self, array: DiagnosticArray) -> None:
        """Clearpath's aggregator listens in the robot's namespace, and is sent the checks too."""
        if self.get_namespace() != "/":
            super().send_diagnostics(array)
        array.status = [*array.status, *self._self_check.statuses]
        self._own_diagnostics.publish(array)

    def destroy_node(self) -> None:
        self._wheels.command(self.stamp, 0.0, 0.0)
        self._store.close()
        super().destroy_node()

    def _check(self) -> None:
        """On wall time, since a clock that never starts is one of the faults to be found."""
        self._other_protocol = bool(other_protocol(self, self._answers.subscription.topic_name))
        now_s = self.now_s
        if now_s <= 0 and not self.in_lock_step:
            now_s = time.monotonic()
            self._consider_plans()
            self._senses.readings(None, now_s)
        revision = self._revision if self._decider is None else self._decider.revision
        identity = {
            "robot": self._robot,
            "mission": "" if revision is None else revision.mission,
            "revision": "" if revision is None else revision.number,
            "refusal": self._refusal,
            "protocol": PROTOCOL_VERSION,
            "clock": "running" if self.now_s > 0 else "stopped",
        }
        findings = [] if revision is None else self._check_mission(revision.plan)
        self._self_check.run(now_s, findings, identity)

    def _check_mission(self, plan: Plan) -> list[Finding]:
        senses, pose = self._senses, None if self._pilot is None else self._pilot.pose
        under_way = self._decider is not None and not self._decider.idle
        budget_s = plan.fleet[self._robot].budget_s
        left_s = max(0.0, self._status.time_left_s) if under_way else budget_s
        findings = [
            check_battery(senses.charge, senses.plugged_in, senses.settings.husky, left_s),
            check_payload(self._tools.missing(probe=len(plan.probe_sites) > 0)),
        ]
        return findings if under_way else [*findings, check_place(plan, self._robot, pose)]

    def _follow_mounts(self, revision: PlanRevision) -> None:
        """A pilot is built for one rig, and `tf_static` may be heard at any time. So the robot
        then starts afresh from its journal, exactly as it does after a crash."""
        rig = self._senses.decoder.rig
        if rig == self._rig or self._tools.busy:
            return
        self._rig = rig
        self.get_logger().info(
            f"from tf_static: the antenna is at {rig.antenna_xy}, {rig.antenna_height_m:g} m up"
            + (f", and the scanner at {rig.scanner_xy}" if rig.scanner_xy else "")
        )
        self._store.close()
        self._store = FileStore(self._store.folder)
        self._pilot, self._decider = self._new_pilot(revision), None

    def _consider_plans(self) -> None:
        """A mission under way is finished first."""
        for message in self._plans.take():
            try:
                self._offered = tuple_messages.revision_from_message(message)
            except InputError as error:
                self._refuse(error)
        offered, present = self._offered, self._revision
        if offered is None or (present is not None and offered.mission == present.mission):
            return
        # Until it has a position, a restarted executor cannot tell whether it is under way.
        if present is None or (self._decider is not None and self._decider.idle):
            self._offered = None
            try:
                self._take_up(offered)
            except InputError as error:
                self._refuse(error)

    def _take_up(self, revision: PlanRevision) -> None:
        pilot = self._new_pilot(revision)
        planned = husky_for(revision.plan.fleet[self._robot].speed)
        require(
            planned.speed_m_s <= self._rig.husky.speed_m_s,
            f"robot {self._robot} is planned at the speed of an {planned.name}, and this is an "
            f"{self._rig.husky.name}. Plan with a lower --speed.",
        )
        self._revision, self._pilot, self._decider, self._refusal = revision, pilot, None, ""
        ground = ground_of(revision.plan.map)
        depot = ground.end(revision.plan.fleet[self._robot].start)
        self._self_check.room_m = Room(ground, self._rig.husky).at(depot)
        self._tools.begin_mission(revision.mission, revision.plan.map.quantity.unit)

    def _new_pilot(self, revision: PlanRevision) -> Pilot:
        pilot, kept = Pilot(revision.plan, self._robot, self._rig), self._store.revision
        resumed = kept is not None and kept.mission == revision.mission
        if resumed and (entry := journalled_entry(self._store)) is not None:
            pilot.presume_entry(entry)
        freeze_garbage_collection()
        return pilot

    def _refuse(self, error: InputError) -> None:
        self._refusal = f"the plan is refused: {error}"
        self.get_logger().error(self._refusal)

    def _drive(self, pilot: Pilot, readings: list[Reading]) -> PilotOutput:
        for reading in readings:
            pilot.sense(reading)
        for beacon in self.from_peers(self._beacons_in):
            if beacon.robot != self._robot:
                pilot.hear(tuple_messages.from_message(beacon))
        step = pilot.step(self.now_s)
        self._wheels.command(self.stamp, step.speed_m_s, step.turn_rad_s)
        if step.beacon is not None:
            self._beacons.publish(tuple_messages.to_message(step.beacon, self.stamp))
        self._poses.publish(pilot.pose, pilot.pose_covariance)
        return step._replace(reason=self._self_check.explain(step.reason))

    def _decide(self, executor: Executor, pilot: Pilot, step: PilotOutput) -> None:
        events: list = [*step.reports, *self._tools.take_served()]
        if self._offered is not None and self._offered.mission == executor.revision.mission:
            events.append(self._offered)
            self._offered = None
        answers = self.from_peers(self._answers)
        events += [
            tuple_messages.from_message(answer) for answer in answers if answer.robot == self._robot
        ]
        if (charge := self._senses.new_charge()) is not None:
            events.append(charge)
        for event in [*events, None]:
            for command in executor.handle(event, self.now_s):
                if isinstance(command, RobotState):
                    self._states.publish(tuple_messages.to_message(command, self.stamp))
                elif isinstance(command, Job):
                    self._tools.start(command, executor.plan.map)
                elif isinstance(command, Shortcut):
                    self._publish_shortcut(command)
                else:
                    pilot.order(command)
        self._tools.poll()

    def _publish_shortcut(self, shortcut: Shortcut) -> None:
        self.get_logger().info(f"shortcut at {shortcut.elapsed_s:.0f} s: {shortcut.reason}")
        message = msg.Shortcut(stamp=self.stamp, robot=self._robot, reason=shortcut.reason)
        message.elapsed_s = float(shortcut.elapsed_s)
        message.x_m, message.y_m = self._status.x_m, self._status.y_m
        self._shortcuts.publish(message)

    def _publish_status(self, state: str, reason: str) -> None:
        status, reason = self._status, OTHER_PROTOCOL if self._other_protocol else reason
        if self._pilot is not None and (pose := self._pilot.pose) is not None:
            status.located, (status.x_m, status.y_m, status.yaw_rad) = True, map(float, pose)
        changed = (state, reason) != (status.state, status.reason)
        if reason and reason != status.reason:
            self.get_logger().info(f"{state}: {reason}")
        if changed or not 0 <= self.now_s - self._status_s < _STATUS_EVERY_S:
            status.stamp, status.state, status.reason = self.stamp, state, reason
            self._status_s = self.now_s
            self._add_details(status)
            self._statuses.publish(status)

    def _add_details(self, status: msg.RobotStatus) -> None:
        senses = self._senses
        status.battery = [] if senses.charge is None else [senses.charge]
        status.plugged_in, status.protocol = senses.plugged_in, PROTOCOL_VERSION
        status.fix_quality = "" if self._pilot is None else self._pilot.fix_quality
        if self._revision is not None and status.located:
            place = ground_of(self._revision.plan.map).row_at(complex(status.x_m, status.y_m))
            status.row = [] if place is None else [int(place.row)]


def main() -> None:
    run_node(ExecutorNode)


if __name__ == "__main__":
    main()
