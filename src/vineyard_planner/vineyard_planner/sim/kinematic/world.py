"""The simulated fleet as its pilots meet it: commands in, readings out."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vineyard_planner.drive.readings import EStop, Reading, Scan
from vineyard_planner.drive.rig import PERIOD_S, Rig
from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.site.geometry import Points, Pose
from vineyard_planner.model.site.ground import ground_of
from vineyard_planner.model.site.husky import husky_for
from vineyard_planner.model.site.parking import starting_places
from vineyard_planner.sim.field.gps import Coverage
from vineyard_planner.sim.field.people import People
from vineyard_planner.sim.field.plants import OBSTACLE, Discs
from vineyard_planner.sim.field.scanner import SCANNER_HEIGHT_M, SCANNER_XY
from vineyard_planner.sim.field.sensors import FieldSensors
from vineyard_planner.sim.field.terrain import lean
from vineyard_planner.sim.field.true_field import TrueField, true_field
from vineyard_planner.sim.footprint import footprint
from vineyard_planner.sim.kinematic.battery import SimulatedBattery
from vineyard_planner.sim.kinematic.bodies import Bodies, KinematicBodies, Scanners, TrueState
from vineyard_planner.sim.kinematic.conditions import Conditions, Obstacle
from vineyard_planner.sim.kinematic.sensors import SCAN_RANGE_M, Sensors, scan

COMMAND_TIMEOUT_S = 0.5
_STEPS_A_FIX = 10
_STEPS_A_SCAN = 2
_CIRCLE = np.exp(1j * np.linspace(0, math.tau, 13))


@dataclass
class Faults:
    """The faults injected into one robot. Set them at any time."""

    estop: bool = False
    grip: float = 1.0
    """As on a patch that goes wherever the robot does."""
    gps_lost: bool = False
    gps_shift: tuple[float, float] = (0.0, 0.0)
    charge_rate: float = 1.0
    """Of its charger, as a share of the rate that the plan expects."""


class World:
    """With `bodies` from a physics engine, that engine decides grip, and scans a true field."""

    def __init__(
        self,
        plan: Plan,
        conditions: Conditions | None = None,
        seed: int = 0,
        bodies: Bodies | None = None,
    ) -> None:
        self._conditions = conditions = conditions or Conditions()
        robots = plan.fleet
        scanner_xy = SCANNER_XY if conditions.scanner else None
        field = conditions.field
        heights_m = (field.antenna_height_m, SCANNER_HEIGHT_M) if field else (0.0, 0.0)
        rig = Rig(antenna_xy=conditions.antenna_xy, scanner_xy=scanner_xy)
        rig = replace(rig, antenna_height_m=heights_m[0], scanner_height_m=heights_m[1])
        self.rigs = [replace(rig, husky=husky_for(robot.speed)) for robot in robots]
        self.poses = list(starting_places(plan.map, robots))
        self.field = true_field(plan.map, field, seed) if field else None
        self.people: People | None = None
        self._depot = (self.field.ground if self.field else ground_of(plan.map)).end(plan.map.depot)
        self._field_sensors: list[FieldSensors] = []
        if self.field:
            self._enter(self.field, np.random.default_rng([seed, 2]))
        self.states = [TrueState(*pose) for pose in self.poses]
        self.robots = [Faults() for _ in robots]
        self.batteries = [
            SimulatedBattery(conditions.battery_drain / r.husky.runtime_s) for r in self.rigs
        ]
        self.patches = list(conditions.patches)
        self.obstacles: list[Obstacle] = []

        huskies = [rig.husky for rig in self.rigs]
        terrain = self.field.terrain if self.field else None
        self._bodies = bodies or KinematicBodies(huskies, self.poses, self._grip, terrain)
        self._scanners = bodies if self.field and isinstance(bodies, Scanners) else None
        self._engine_ranges_m: Sequence[FloatArray] = ()
        self._trellises = ground_of(plan.map).trellises
        rng = random.Random(seed)
        self._sensors = [Sensors(conditions, rng) for _ in robots]
        self._commands = [(0.0, 0.0, -math.inf)] * len(robots)
        self._told_estop = [False] * len(robots)
        self._steps = 0

    def _enter(self, field: TrueField, rng: np.random.Generator) -> None:
        self.poses = [field.true_pose(pose) for pose in self.poses]
        coverage = Coverage(field, rng)
        self._field_sensors = [FieldSensors(field, coverage, rig, rng) for rig in self.rigs]
        # Nobody steps in front of a robot that cannot see.
        if field.conditions.person_every_s and self._conditions.scanner:
            self.people = People(field, len(self.rigs), rng)

    @property
    def all_obstacles(self) -> list[Obstacle]:
        """With people's legs."""
        return self.obstacles + self.people.legs if self.people else self.obstacles

    @property
    def now_s(self) -> float:
        return self._steps * PERIOD_S

    def battery(self, number: int) -> float:
        return self.batteries[number].charge

    def beyond(self, range_m: float) -> set[int]:
        """The robots that are further than that from the depot, where the access point is."""
        return {n for n, pose in enumerate(self.poses) if abs(pose.point - self._depot) > range_m}

    def power_on(self, number: int) -> None:
        """The robot's sensors start afresh, as after a battery swap."""
        self._sensors[number].power_on()

    def command(self, number: int, speed_m_s: float, turn_rad_s: float) -> None:
        if math.isfinite(speed_m_s + turn_rad_s):
            self._commands[number] = (speed_m_s, turn_rad_s, self.now_s)

    def step(self) -> list[list[Reading]]:
        """Advance by one control period, and give each robot's new readings."""
        numbers = range(len(self.robots))
        self.states = list(self._bodies.step([self._in_force(n) for n in numbers], PERIOD_S))
        self.poses = [state.pose for state in self.states]
        self._steps += 1
        for battery in self.batteries:
            battery.step(PERIOD_S)
        if self.people:
            self.people.step(self.now_s, PERIOD_S, self.states)
        if self._scanners and self._scan_is_due:
            self._engine_ranges_m = self._scanners.scan(self.all_obstacles)
        return [self._readings(number) for number in numbers]

    @property
    def _scan_is_due(self) -> bool:
        return self._conditions.scanner and self._steps % _STEPS_A_SCAN == 1

    def _in_force(self, number: int) -> tuple[float, float]:
        speed_m_s, turn_rad_s, given_s = self._commands[number]
        timed_out = self.now_s - given_s > COMMAND_TIMEOUT_S - PERIOD_S / 2
        if timed_out or self.robots[number].estop or not self.battery(number):
            return 0.0, 0.0
        return speed_m_s, turn_rad_s

    def _grip(self, number: int, point: complex) -> float:
        grip = self.robots[number].grip
        for patch in self.patches:
            if abs(point - complex(patch.x, patch.y)) < patch.radius_m:
                grip = min(grip, patch.grip)
        return grip

    def _readings(self, number: int) -> list[Reading]:
        sensors, state, faults = self._sensors[number], self.states[number], self.robots[number]
        now_s, each_second = self.now_s, self._steps % _STEPS_A_FIX == 1
        odometry, imu = sensors.odometry(now_s, state, PERIOD_S), sensors.imu(now_s, state)
        fixes = []
        if each_second and not faults.gps_lost:
            shift = complex(*faults.gps_shift)
            shift += lean(state.tilt, self.rigs[number].antenna_height_m)
            fixes.append(sensors.fix(now_s, state, shift))
        if self.field:
            in_field = self._field_sensors[number]
            imu = in_field.with_tilt(imu, state.tilt, state.pose.facing)
            for fix in fixes:
                in_field.receiver.measure(fix, state.pose.point)
            fixes = in_field.receiver.delivered(now_s)
        readings: list[Reading] = [odometry, imu, *fixes]
        if each_second or faults.estop != self._told_estop[number]:
            self._told_estop[number] = faults.estop
            readings.append(EStop(faults.estop))
        if self._scan_is_due:
            readings.append(self._scan(number))
        return readings

    def _scan(self, number: int) -> Scan:
        pose = self.poses[number]
        origin = pose.point + pose.facing * complex(*SCANNER_XY)
        if self._scanners:
            scanner = self._field_sensors[number].scanner
            return scanner.as_scan(self.now_s, self._engine_ranges_m[number])
        if self.field:
            robots = self._outlines_near(pose, origin, self.field.conditions.scan_range_m)
            discs = None
            if obstacles := self.all_obstacles:
                x, y, radii_m = np.array(obstacles, dtype=float).T
                discs = Discs.of(OBSTACLE, x + 1j * y, radii_m)
            return self._field_sensors[number].scanner.scan(self.now_s, pose, discs, robots)
        shapes = self._outlines_near(pose, origin, SCAN_RANGE_M)
        shapes += [complex(x, y) + radius_m * _CIRCLE for x, y, radius_m in self.obstacles]
        return scan(self.now_s, Pose.at(origin, pose.facing), self._trellises, shapes)

    def _outlines_near(self, own: Pose, origin: complex, range_m: float) -> list[Points]:
        return [
            footprint(rig.husky, other)
            for rig, other in zip(self.rigs, self.poses, strict=True)
            if other is not own and abs(other.point - origin) < range_m + 1
        ]
