"""Real nodes over real DDS, with the test holding the simulator's clock."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager

import rclpy
from geometry_msgs.msg import PoseStamped
from rclpy.executors import SingleThreadedExecutor
from rosgraph_msgs.msg import Clock
from vineyard_msgs.msg import ClockAck, FleetStatus, RobotStatus

from vineyard_planner.model.files import save_plan
from vineyard_planner.model.io.record import read_record
from vineyard_planner.model.options import Options
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.site.ground import ground_of
from vineyard_planner.nodes.launch.processes import robot_namespaces, simulated_fleet
from vineyard_planner.nodes.launch.supervisor import RECORD, Supervisor, await_outcome
from vineyard_planner.nodes.ros import qos
from vineyard_planner.nodes.ros.lock_step import seconds, to_stamp
from vineyard_planner.solvers.planning import Mission, make_plan

VINEYARD = [sys.executable, "-m", "vineyard_planner"]
PATIENCE_S = 180
FOR_EVER_S = 1e8


def plan_for(block, robots, budget_s, service_s=2.0, probe_s=None, **options):
    fleet = (Robot(budget_s, block.depot, block.depot),) * robots
    return make_plan(block, Mission(fleet, service_s, probe_s), Options(**options))


class Ros:
    """The test's own node, and the processes that it has started."""

    def __init__(self, domain, node, executor, nodes, folder):
        self.domain, self.node, self.nodes, self.folder = domain, node, nodes, folder
        self._executor = executor

    def start(self, *processes):
        for process in processes:
            self.nodes.start(process)

    def listen(self, kind, topic, profile):
        heard = []
        self.node.create_subscription(kind, topic, heard.append, profile)
        return heard

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE_S
        while not (value := condition()):
            self.nodes.require_no_crash()
            assert time.monotonic() < deadline, "the awaited condition never came"
            self._executor.spin_once(0.05)
        return value


@contextmanager
def joined(domain, folder):
    context = rclpy.Context()
    context.init(args=[], domain_id=domain)
    node = rclpy.create_node("test", context=context)
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)
    try:
        with Supervisor(folder, os.environ) as nodes:
            yield Ros(domain, node, executor, nodes, folder)
    finally:
        node.destroy_node()
        context.try_shutdown()


class Field:
    """A simulated mission whose time passes only when the test lets it."""

    def __init__(self, ros, plan, start=None, **parameters):
        self.ros, self.plan = ros, plan
        save_plan(plan, ros.folder / "mission.plan")
        world, *rest = simulated_fleet(plan, ros.folder / "mission.plan", ros.folder, **parameters)
        world = world.having(paced_nodes=[*world.parameters["paced_nodes"], "/test"])
        self.coordinator = next(p for p in rest if p.executable == "coordinator")
        self.executors = [p for p in rest if p.executable == "executor"]

        self._acks = ros.node.create_publisher(ClockAck, "/clock_ack", qos.HISTORY)
        self._clock = ros.listen(Clock, "/clock", qos.CLOCK)
        self._fleet = ros.listen(FleetStatus, "/fleet/status", qos.LATCHED)
        self._reports = ros.listen(RobotStatus, "/fleet/robots", qos.HISTORY)
        self._poses = [
            ros.listen(PoseStamped, f"/{name}/true_pose", qos.SENSOR)
            for name in robot_namespaces(plan)
        ]
        for process in (world, *rest):
            (start or ros.start)(process)
        self.now_s = 0.0
        self.advance(1)
        ros.until(lambda: self._fleet)  # On wall time: the mission must not run on unwatched.

    @property
    def status(self):
        return self._fleet[-1]

    def point(self, robot):
        position = self._poses[robot][-1].pose.position
        return complex(position.x, position.y)

    def row(self, robot):
        place = ground_of(self.plan.map).row_at(self.point(robot))
        return None if place is None else place.row

    def report(self, robot):
        """What the robot has said of itself in the last second."""

        def fresh():
            own = (r for r in reversed(self._reports) if r.robot == robot)
            return next((r for r in own if seconds(r.stamp) > self.now_s - 1), None)

        return self.ros.until(fresh)

    def holders(self, row):
        return [n for held in self.status.held_rows if held.row == row for n in held.holders]

    def advance(self, by_s):
        self.now_s += by_s
        self._excuse("/test", self.now_s)
        self.ros.until(lambda: self._clock and seconds(self._clock[-1].clock) > self.now_s)
        # The true pose comes with the first tick of each second, which is where the clock stops.
        self.ros.until(
            lambda: all(p and seconds(p[-1].header.stamp) > self.now_s for p in self._poses)
        )

    def until(self, condition, within_s=600):
        deadline_s = self.now_s + within_s
        while not condition():
            assert self.now_s < deadline_s, "the awaited condition never came"
            self.advance(1)

    def kill(self, process, for_s=FOR_EVER_S):
        """kill -9. The world goes on for `for_s`, and then waits for the process to be back."""
        self.ros.nodes.kill(process.full_name)
        self._excuse(process.full_name, self.now_s + for_s)

    def command(self, *words, wait=None):
        """`vineyard fleet`, with the clock running for as long as `wait` says."""
        line = [*VINEYARD, "fleet", *map(str, words), "--json", f"--simulation={self.ros.domain}"]
        line.append(f"--timeout={PATIENCE_S}")
        with subprocess.Popen(line, stdout=-1, stderr=-1, text=True) as command:
            if wait:
                self.ros.until(wait)
                self.advance(2)
            self.ros.until(lambda: command.poll() is not None)
            out, err = command.communicate()
        return json.loads(out) if command.returncode == 0 else (command.returncode, err)

    def finish(self):
        self._excuse("/test", FOR_EVER_S)
        return await_outcome(self.ros.nodes, self.ros.folder)

    def record(self):
        (file,) = self.ros.folder.glob(RECORD.format("*"))
        return read_record(file, self.plan.map)

    def _excuse(self, name, until_s):
        self._acks.publish(ClockAck(node=name, stamp=to_stamp(until_s)))


def assert_safe(outcome):
    assert outcome["shared_rows"] == outcome["overlaps"] == outcome["trellis_contacts"] == []
    assert outcome["adjusted_twice"] == 0


def assert_home_in_time(outcome):
    assert_safe(outcome)
    for home_s, budget_s in zip(outcome["home_s"], outcome["budget_s"], strict=True):
        assert home_s is not None and home_s <= budget_s, outcome
    assert outcome["success"]
