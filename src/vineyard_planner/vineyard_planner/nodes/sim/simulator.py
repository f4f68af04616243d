"""A simulated fleet behind Clearpath's topics, with a lock-step clock. Subclasses add physics."""

import json
import time
from functools import cache, partial
from typing import Any

from vineyard_msgs.msg import FleetStatus, RobotStatus, Shortcut

from vineyard_planner.model.errors import require, require_positive
from vineyard_planner.model.files import load_plan
from vineyard_planner.model.io.atomic import write_text
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.site.ground import ground_of
from vineyard_planner.nodes.adapters.clearpath import cmd_vel_type
from vineyard_planner.nodes.launch.processes import robot_namespaces
from vineyard_planner.nodes.launch.supervisor import OUTCOME, PROGRESS, TRACE
from vineyard_planner.nodes.payload import Payload
from vineyard_planner.nodes.ros import qos
from vineyard_planner.nodes.ros.base import OK, BaseNode, Diagnosis
from vineyard_planner.nodes.ros.inbox import Inbox
from vineyard_planner.nodes.ros.lock_step import LockStepClock, seconds
from vineyard_planner.nodes.sim.outcome import OutcomeRecorder
from vineyard_planner.nodes.sim.platform import Platform
from vineyard_planner.sim.disturbance import Disturbance
from vineyard_planner.sim.hidden_field import hidden_moisture
from vineyard_planner.sim.kinematic.conditions import Conditions, Patch
from vineyard_planner.sim.kinematic.world import World

_STEPS_A_SECOND = 10
_OVERTIME_SHARE, _OVERTIME_S = 0.5, 120.0
"""How long past the longest budget a mission is given to end."""


class Simulator(BaseNode):
    def __init__(self) -> None:
        super().__init__("simulator")
        plan = load_plan(self.setting("plan_file", "", "a file from `vineyard plan`"))
        robots, datum = plan.problem.robots, ground_of(plan.map).layout.datum
        namespaces = self.setting("namespaces", robot_namespaces(plan), "one for each robot")
        require(len(namespaces) == len(robots), "namespaces must name one for each robot")
        seed = self.setting("seed", 0, "of the sensors' noise and the hidden moisture field")
        troubles: list[str] = self.setting("disturbances", [], "each SECONDS,ROBOT,NAME=VALUE")
        self._disturbances = sorted(Disturbance.parse(text, len(robots)) for text in troubles)
        self._exit_when_done = self.setting("exit_when_done", True, "once the outcome is written")
        self._true_pose_steps = self.setting("true_pose_steps", 10, "between two true poses")
        require_positive("true_pose_steps", self._true_pose_steps)
        self._folder = self.state_dir()
        (self._folder / OUTCOME).unlink(missing_ok=True)

        self._witness = OutcomeRecorder(plan)
        self._planned_s = max(1.0, *(table.end_s for table in plan.timetables))
        limit_s = max(robot.budget_s for robot in robots) * (1 + _OVERTIME_SHARE) + _OVERTIME_S
        self._limit_s = self.setting("time_limit_s", limit_s, "when it is judged as it stands")
        command_type, soil = cmd_vel_type(self), cache(partial(hidden_moisture, plan.map, seed))
        self._platforms = [Platform(self, name, datum, command_type) for name in namespaces]
        self._payloads = [
            Payload(self, f"/{name}", soil, partial(self._reaches, number), keep_results_s=1)
            for number, name in enumerate(namespaces)
        ]
        self._stops = plan.problem.graph.stops
        self._fleet_inbox = Inbox(self, FleetStatus, "status", qos.LATCHED)
        self._robots_inbox = Inbox(self, RobotStatus, "robots", qos.RELIABLE)
        self._shortcuts_inbox = Inbox(self, Shortcut, "shortcuts", qos.HISTORY)
        self._fleet = FleetStatus()
        self._reasons = [""] * len(robots)
        self._shortcuts: list[dict[str, Any]] = []
        self._lock_step = LockStepClock(self)
        self._steps, self._began, self._judged = 0, 0.0, False
        self.wall_timer(0.5, self._write_progress)
        self._world = self.make_world(plan, self._conditions(), seed)
        self._witness.watch(0.0, self._world.poses)

    def make_world(self, plan: Plan, conditions: Conditions, seed: int) -> World:
        return World(plan, conditions, seed)

    def findings(self) -> dict[str, Any]:
        """More for the outcome. Any "contacts" fail the mission."""
        return {}

    def diagnose(self) -> Diagnosis:
        values = {"clock_s": self._world.now_s, "waiting_for": self._lock_step.waiting_for}
        return Diagnosis(OK, "simulating", values)

    def spin_once(self) -> None:
        if self._lock_step.wait():
            self._step()

    def _conditions(self) -> Conditions:
        usual = Conditions()
        patches: list[float] = self.setting("patches", [], "x, y, radius and grip of each")
        require(len(patches) % 4 == 0, "patches needs x, y, radius and grip for each patch")
        return Conditions(
            gps_sigma_m=self.setting("gps_sigma_m", usual.gps_sigma_m, "the GPS noise"),
            antenna_xy=self.place("antenna_xy", usual.antenna_xy, "the GPS antenna"),
            imu_offset_rad=self.setting("imu_offset_rad", 0.0, "of the IMU's zero from east"),
            scanner=self.setting("scanner", False, "whether the robots have laser scanners"),
            patches=tuple(Patch(*patches[at : at + 4]) for at in range(0, len(patches), 4)),
            battery_drain=self.setting("battery_drain", 1.0, "1 gives the stated runtime"),
        )

    def _reaches(self, number: int, stop: int) -> bool:
        return stop < self._stops and self._witness.judge.is_near(number, stop)

    def _step(self) -> None:
        world, elapsed_s = self._world, self._witness.elapsed_s(self._world.now_s)
        self._began = self._began or time.monotonic()
        self._listen()
        if not self._judged and (self._fleet.state == "finished" or elapsed_s > self._limit_s):
            self._write_outcome()
        while self._disturbances and self._disturbances[0].at_s < elapsed_s:
            disturbance = self._disturbances.pop(0)
            disturbance.apply(world.robots[disturbance.robot])
        for number, platform in enumerate(self._platforms):
            if command := platform.command():
                world.command(number, *command)

        readings = world.step()
        self._witness.watch(world.now_s, world.poses)
        if sum(payload.advance(world.now_s) for payload in self._payloads):
            self._lock_step.inbox.attend()  # The results go out before the tick.
        for number, platform in enumerate(self._platforms):
            for reading in readings[number]:
                platform.publish(reading)
            if self._steps % _STEPS_A_SECOND == 0:
                platform.publish_battery(world.now_s, world.battery(number))
            if self._steps % self._true_pose_steps == 0:
                platform.publish_true_pose(world.now_s, world.poses[number])
        self._steps += 1
        self._lock_step.tick(world.now_s)

    def _listen(self) -> None:
        for fleet in self._fleet_inbox.take():
            self._fleet = fleet
            if fleet.started and self._witness.start_s is None:
                self._witness.start_s = seconds(fleet.stamp) - fleet.elapsed_s
        for status in self._robots_inbox.take():
            if status.robot < len(self._reasons):
                self._reasons[status.robot] = status.reason
        for cut in self._shortcuts_inbox.take():
            self._shortcuts.append(
                {"robot": cut.robot, "elapsed_s": cut.elapsed_s, "reason": cut.reason}
            )

    def _write_progress(self) -> None:
        elapsed_s = self._witness.elapsed_s(self._world.now_s)
        adjusted = sum(len(payload.adjustments) for payload in self._payloads)
        step = f"{self._fleet.state}, {elapsed_s:,.0f} s, {adjusted:,} emitters adjusted"
        if not self._steps:
            step = f"waiting for {', '.join(self._lock_step.waiting_for)}"
        fraction = min(1.0, elapsed_s / self._planned_s)
        state = {"fraction": fraction, "step": step, "clock_s": self._world.now_s}
        write_text(self._folder / PROGRESS, json.dumps(state))

    def _write_outcome(self) -> None:
        outcome = self._witness.outcome(self._world.now_s, self._payloads) | self.findings()
        outcome["success"] &= not outcome.get("contacts")
        outcome |= {
            "shortcuts": self._shortcuts,
            "reasons": self._reasons,
            "replans": self._fleet.replans,
            "wall_s": round(time.monotonic() - self._began, 1),
        }
        self._witness.write_trace(self._folder / TRACE, self._payloads)
        write_text(self._folder / OUTCOME, json.dumps(outcome, allow_nan=False))
        self.get_logger().info(f"the mission is over; see {self._folder / OUTCOME}")
        self._judged = True
        self.running &= not self._exit_when_done
