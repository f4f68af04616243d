"""A simulated fleet behind Clearpath's topics, with a lock-step clock. Subclasses add physics."""

import json
import math
import time
from functools import cache, partial
from typing import Any

from vineyard_msgs.msg import FleetStatus, RobotState, RobotStatus, Shortcut

from vineyard_planner.model.errors import require, require_not_negative, require_positive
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
from vineyard_planner.nodes.sim.power_switch import PowerSwitch
from vineyard_planner.nodes.sim.radio_relay import RadioRelay
from vineyard_planner.sim.disturbance import Disturbance
from vineyard_planner.sim.field.conditions import load_field
from vineyard_planner.sim.hidden_field import hidden_moisture
from vineyard_planner.sim.kinematic.conditions import Conditions, Patch
from vineyard_planner.sim.kinematic.world import World

_FROM_ROBOTS = (
    (RobotStatus, "robots", qos.RELIABLE),
    (Shortcut, "shortcuts", qos.HISTORY),
    (RobotState, "states", qos.RADIO),
)
_STEPS_A_SECOND = 10
_POWER_POLL_S = 0.02
_OVERTIME_SHARE, _OVERTIME_S = 0.5, 120.0
"""How long past the longest budget a mission is given to end."""


class Simulator(BaseNode):
    def __init__(self) -> None:
        super().__init__("simulator")
        plan = load_plan(self.setting("plan_file", "", "a file from `vineyard plan`"))
        robots, datum = plan.fleet, ground_of(plan.map).layout.datum
        namespaces = self.setting("namespaces", robot_namespaces(plan), "one for each robot")
        require(len(namespaces) == len(robots), "namespaces must name one for each robot")
        seed = self.setting("seed", 0, "of the sensors' noise and the hidden moisture field")
        texts: list[str] = self.setting("disturbances", [], "each SECONDS,ROBOT,NAME=VALUE")
        self._disturbances = sorted(Disturbance.parse(text, len(robots)) for text in texts)
        self._exit_when_done = self.setting("exit_when_done", True, "once the outcome is written")
        self._true_pose_steps = self.setting("true_pose_steps", 10, "between two true poses")
        require_positive("true_pose_steps", self._true_pose_steps)
        self._folder = self.state_dir()
        (self._folder / OUTCOME).unlink(missing_ok=True)

        range_m = self.setting("radio_range_m", 0.0, "from the depot; 0 for no limit")
        require_not_negative("radio_range_m", range_m)
        self._range_m = range_m or math.inf
        swap = self.setting("swap_batteries", False, "between trips, with the computer off")
        self._power = PowerSwitch(self._folder)
        self._executors = [f"/{name}/executor" for name in namespaces]

        self._planned_s = max(1.0, *(table.end_s for table in plan.timetables))
        latest_s = max(plan.departures_s) + max(robot.budget_s for robot in robots)
        limit_s = latest_s * (1 + _OVERTIME_SHARE) + _OVERTIME_S
        self._limit_s = self.setting("time_limit_s", limit_s, "when it is judged as it stands")
        command_type, soil = cmd_vel_type(self), cache(partial(hidden_moisture, plan.map, seed))
        self._platforms = [Platform(self, name, datum, command_type) for name in namespaces]
        self._payloads = [
            Payload(
                self,
                f"/{name}",
                soil,
                partial(self._reaches, number),
                keep_results_s=1,
                unit=lambda: plan.map.quantity.unit,
                halted_at=partial(self._halted_at, number),
            )
            for number, name in enumerate(namespaces)
        ]
        self._stops = plan.problem.graph.stops
        self._fleet_inbox = Inbox(self, FleetStatus, "status", qos.LATCHED)
        self._relay = RadioRelay(self, namespaces, self._overhear) if range_m else None
        self._robots_inboxes = [
            Inbox(self, kind, topic, profile)
            for kind, topic, profile in ([] if range_m else _FROM_ROBOTS)
        ]
        self._fleet = FleetStatus()
        self._reasons = [""] * len(robots)
        self._unheard_steps = [0] * len(robots)
        self._states: list[str | None] = [None] * len(robots)
        self._shortcuts: list[dict[str, Any]] = []
        self._lock_step = LockStepClock(self)
        self._steps, self._began, self._judged = 0, 0.0, False
        self.wall_timer(0.5, self._write_progress)
        self._world = self.make_world(plan, self._conditions(), seed)
        self._recorder = OutcomeRecorder(plan, self._world, swap)
        self._recorder.watch()

    def make_world(self, plan: Plan, conditions: Conditions, seed: int) -> World:
        return World(plan, conditions, seed)

    def findings(self) -> dict[str, Any]:
        """More for the outcome. Any "contacts" fail the mission."""
        return {}

    def diagnose(self) -> Diagnosis:
        values = {"clock_s": self._world.now_s, "waiting_for": self._lock_step.waiting_for}
        return Diagnosis(OK, "simulating", values)

    def spin_once(self) -> None:
        if self._relay and not self._steps:  # The executors need the plan before they can join.
            self._relay.carry(())
        if not self._power.is_settled():
            time.sleep(_POWER_POLL_S)
        elif self._lock_step.wait():
            self._step()

    def _conditions(self) -> Conditions:
        usual = Conditions()
        patches: list[float] = self.setting("patches", [], "x, y, radius and grip of each")
        require(len(patches) % 4 == 0, "patches needs x, y, radius and grip for each patch")
        field = self.setting("field", "", "a true field's name or file; empty for the map itself")
        return Conditions(
            gps_sigma_m=self.setting("gps_sigma_m", usual.gps_sigma_m, "the GPS noise"),
            antenna_xy=self.place("antenna_xy", usual.antenna_xy, "the GPS antenna"),
            imu_offset_rad=self.setting("imu_offset_rad", 0.0, "of the IMU's zero from east"),
            scanner=self.setting("scanner", False, "whether the robots have laser scanners"),
            patches=tuple(Patch(*patches[at : at + 4]) for at in range(0, len(patches), 4)),
            battery_drain=self.setting("battery_drain", 1.0, "1 gives the stated runtime"),
            field=load_field(field) if field else None,
        )

    def _reaches(self, number: int, stop: int) -> bool:
        return stop < self._stops and self._recorder.judge.is_near(number, stop)

    def _halted_at(self, number: int, stop: int) -> None:
        self._recorder.judge.watch_halt(number, stop)

    def _step(self) -> None:
        world, elapsed_s = self._world, self._recorder.elapsed_s(self._world.now_s)
        self._began = self._began or time.monotonic()
        self._listen()
        overtime = elapsed_s > self._limit_s + self._recorder.attendant.delay_s
        if not self._judged and (self._fleet.state == "finished" or overtime):
            self._write_outcome()
        while self._disturbances and self._disturbances[0].at_s < elapsed_s:
            disturbance = self._disturbances.pop(0)
            disturbance.apply(world.robots[disturbance.robot])
        for number, platform in enumerate(self._platforms):
            if command := platform.command():
                world.command(number, *command)

        if self._recorder.start_s is None:  # The operator may take any time to start.
            for battery in world.batteries:
                battery.charge = 1.0
        readings = world.step()
        self._attend()
        self._recorder.watch()
        if sum(payload.advance(world.now_s) for payload in self._payloads):
            self._lock_step.inbox.attend()  # The results go out before the tick.
        for number, platform in enumerate(self._platforms):
            for reading in readings[number]:
                platform.publish(reading)
            if self._steps % _STEPS_A_SECOND == 0:
                platform.publish_battery(world.now_s, world.batteries[number])
            if self._steps % self._true_pose_steps == 0:
                platform.publish_true_pose(world.now_s, world.poses[number])
        self._steps += 1
        self._lock_step.tick(world.now_s)

    def _attend(self) -> None:
        attendant = self._recorder.attendant
        attendant.step(self._states)
        for number in attendant.switched_off:
            self._states[number] = None
        off = {self._executors[number] for number in attendant.switched_off}
        self._power.switch_off(off)
        self._lock_step.excused = off

    def _listen(self) -> None:
        for fleet in self._fleet_inbox.take():
            self._fleet = fleet
            if fleet.started and self._recorder.start_s is None:
                self._recorder.start(seconds(fleet.stamp) - fleet.elapsed_s)
        if self._relay:
            out_of_range = self._world.beyond(self._range_m)
            self._relay.carry(out_of_range)
            for number in out_of_range:
                self._unheard_steps[number] += 1
        for inbox in self._robots_inboxes:
            for message in inbox.take():
                self._overhear(message)

    def _overhear(self, message: Any) -> None:
        if isinstance(message, Shortcut):
            self._shortcuts.append(
                {"robot": message.robot, "elapsed_s": message.elapsed_s, "reason": message.reason}
            )
        elif isinstance(message, RobotStatus) and message.robot < len(self._reasons):
            self._reasons[message.robot] = message.reason
            self._states[message.robot] = message.state if message.trips else None
        elif isinstance(message, RobotState) and self._world.field:
            self._recorder.judge.allow(message.robot, (message.row,))

    def _write_progress(self) -> None:
        elapsed_s = self._recorder.elapsed_s(self._world.now_s)
        adjusted = sum(len(payload.adjustments) for payload in self._payloads)
        step = f"{self._fleet.state}, {elapsed_s:,.0f} s, {adjusted:,} emitters adjusted"
        if not self._steps:
            step = f"waiting for {', '.join(self._lock_step.waiting_for)}"
        fraction = min(1.0, elapsed_s / self._planned_s)
        state = {"fraction": fraction, "step": step, "clock_s": self._world.now_s}
        write_text(self._folder / PROGRESS, json.dumps(state))

    def _write_outcome(self) -> None:
        outcome = self._recorder.outcome(self._world.now_s, self._payloads) | self.findings()
        outcome["success"] &= not outcome.get("contacts")
        outcome |= {
            "shortcuts": self._shortcuts,
            "reasons": self._reasons,
            "unheard_s": [steps / _STEPS_A_SECOND for steps in self._unheard_steps],
            "replans": self._fleet.replans,
            "wall_s": round(time.monotonic() - self._began, 1),
        }
        self._recorder.write_trace(self._folder / TRACE, self._payloads)
        write_text(self._folder / OUTCOME, json.dumps(outcome, allow_nan=False))
        self.get_logger().info(f"the mission is over; see {self._folder / OUTCOME}")
        self._judged = True
        self.running &= not self._exit_when_done
