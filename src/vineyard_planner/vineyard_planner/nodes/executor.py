"""The one node on a Husky: the fleet's executor deciding, and the pilot driving."""

import numpy as np
from vineyard_msgs import msg

from vineyard_planner.drive.pilot import Pilot, PilotOutput
from vineyard_planner.drive.rig import Rig
from vineyard_planner.fleet.commands import Charge, Job, Shortcut
from vineyard_planner.fleet.executor import Executor
from vineyard_planner.fleet.messages import RobotState
from vineyard_planner.fleet.store import FileStore, PlanRevision
from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.site.ground import ground_of
from vineyard_planner.model.site.husky import HUSKIES, husky_for
from vineyard_planner.nodes.adapters.clearpath import Senses, Wheels
from vineyard_planner.nodes.adapters.payload_client import PayloadClient
from vineyard_planner.nodes.launch.processes import FLEET
from vineyard_planner.nodes.ros import qos, tuple_messages
from vineyard_planner.nodes.ros.base import OK, WARN, Diagnosis, run_node
from vineyard_planner.nodes.ros.inbox import Inbox
from vineyard_planner.nodes.ros.lock_step import PacedNode

_STATUS_EVERY_S = 1.0


class ExecutorNode(PacedNode):
    def __init__(self) -> None:
        super().__init__("executor")
        self._robot = self.setting("robot", 0, "this robot's number in the plan")
        require(self._robot >= 0, f"parameter robot must be 0 or more, not {self._robot}")
        self._seed = self.setting("seed", -1, "of a policy's draws; negative: new each mission")
        pose_topic = self.setting("pose_topic", "", "a PoseStamped to use for GPS, IMU, odometry")
        self._rig = self._read_rig(own_pose=bool(pose_topic))
        folder = self.state_dir() / f"robot-{self._robot}"
        self._store = FileStore(folder)

        self._senses = Senses(self, self._rig.scanner_xy is not None, pose_topic)
        self._wheels = Wheels(self)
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
        self._revision: PlanRevision | None = None
        self._offered: PlanRevision | None = None
        self._pilot: Pilot | None = None
        self._mind: Executor | None = None
        if self._store.edition is not None:
            self._take_up(self._store.edition)

    def cycle(self) -> None:
        self._consider_plans()
        if self._pilot is None or self._revision is None:
            return self._publish_status("waiting for a plan", self._refusal)
        step = self._drive(self._pilot, self._revision)
        if self._mind is None and (place := self._pilot.locate()) is not None:
            rng = None if self._seed < 0 else np.random.default_rng([self._seed, self._robot])
            self._mind = Executor(
                self._revision, self._robot, self._store, place, self.now_s, rng=rng
            )
        if self._mind is None:
            return self._publish_status("finding its position", step.reason)
        self._decide(self._mind, self._pilot, step)
        status = self._mind.status(self.now_s)
        self._status.elapsed_s = float(status.elapsed_s)
        self._status.time_left_s = float(status.time_left_s)
        self._status.finished = status.finished
        return self._publish_status(status.state, step.reason or status.reason or self._refusal)

    def is_connected(self) -> bool:
        self._consider_plans()
        return (
            self._revision is not None
            and self._tools.answer(probe=True)
            and self._states.get_subscription_count() > 0
            and self._beacons.get_subscription_count() >= len(self._revision.plan.routes)
        )

    def holds_clock(self) -> bool:
        return self._tools.poll()

    def diagnose(self) -> Diagnosis:
        status = self._status
        probing = self._revision is not None and len(self._revision.plan.probe_sites) > 0
        trouble = self._tools.trouble if self._tools.answer(probing) else "the payload is missing"
        trouble = status.reason or trouble
        values = {"robot": self._robot, "state": status.state, "time_left_s": status.time_left_s}
        return Diagnosis(WARN if trouble else OK, trouble or status.state, values)

    def destroy_node(self) -> None:
        self._wheels.command(self.stamp, 0.0, 0.0)
        self._store.close()
        super().destroy_node()

    def _read_rig(self, own_pose: bool) -> Rig:
        profile = self.setting("profile", "a200", f"the model: {' or '.join(HUSKIES)}")
        require(profile in HUSKIES, f"profile must be {' or '.join(HUSKIES)}, not {profile!r}")
        scanner = self.setting("scanner", False, "stop for obstacles in the laser scan")
        scanner_xy = self.place("scanner_xy", (0.3, 0.0), "the laser scanner")
        return Rig(
            HUSKIES[profile],
            self.place("antenna_xy", (0.0, 0.0), "the GPS antenna"),
            scanner_xy if scanner else None,
            own_pose,
            self.setting("gps_sigma_m", Rig.gps_sigma_m, "for fixes that do not state their error"),
        )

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
        if present is None or (self._mind is not None and self._mind.idle):
            self._offered = None
            try:
                self._take_up(offered)
            except InputError as error:
                self._refuse(error)

    def _take_up(self, edition: PlanRevision) -> None:
        pilot = Pilot(edition.plan, self._robot, self._rig)
        planned = husky_for(edition.plan.problem.robots[self._robot].speed)
        require(
            planned.speed_m_s <= self._rig.husky.speed_m_s,
            f"robot {self._robot} is planned at the speed of an {planned.name}, and this is an "
            f"{self._rig.husky.name}. Plan with a lower --speed.",
        )
        self._revision, self._pilot, self._mind, self._refusal = edition, pilot, None, ""
        self._tools.begin_mission(edition.mission)

    def _refuse(self, error: InputError) -> None:
        self._refusal = f"the plan is refused: {error}"
        self.get_logger().error(self._refusal)

    def _drive(self, pilot: Pilot, edition: PlanRevision) -> PilotOutput:
        for reading in self._senses.readings(ground_of(edition.plan.map).layout.datum):
            pilot.sense(reading)
        for beacon in self.from_peers(self._beacons_in):
            if beacon.robot != self._robot:
                pilot.hear(tuple_messages.from_message(beacon))
        step = pilot.step(self.now_s)
        self._wheels.command(self.stamp, step.speed_m_s, step.turn_rad_s)
        if step.beacon is not None:
            self._beacons.publish(tuple_messages.to_message(step.beacon, self.stamp))
        return step

    def _decide(self, executor: Executor, pilot: Pilot, step: PilotOutput) -> None:
        events: list = [*step.reports, *self._tools.take_served()]
        if self._offered is not None and self._offered.mission == executor.edition.mission:
            events.append(self._offered)
            self._offered = None
        answers = self.from_peers(self._answers)
        events += [
            tuple_messages.from_message(answer) for answer in answers if answer.robot == self._robot
        ]
        if (charge := self._senses.battery()) is not None:
            events.append(Charge(charge))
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
        status = self._status
        if self._pilot is not None and (pose := self._pilot.pose) is not None:
            status.located, (status.x_m, status.y_m, status.yaw_rad) = True, map(float, pose)
        changed = (state, reason) != (status.state, status.reason)
        if reason and reason != status.reason:
            self.get_logger().info(f"{state}: {reason}")
        if changed or not 0 <= self.now_s - self._status_s < _STATUS_EVERY_S:
            status.stamp, status.state, status.reason = self.stamp, state, reason
            self._status_s = self.now_s
            self._statuses.publish(status)


def main() -> None:
    run_node(ExecutorNode)


if __name__ == "__main__":
    main()
