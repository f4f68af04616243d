"""A fleet on a good radio and with no delays, to which a test does one thing at a time."""

import numpy as np

from testbed.fleet_missions import replan
from vineyard_planner.model.delays import Delays
from vineyard_planner.sim.events.faulty_mission import FaultyMission, Software
from vineyard_planner.sim.events.mission import outcome


class Scene(FaultyMission):
    def __init__(self, plan):
        super().__init__(plan, Delays(), np.random.default_rng(0), Software(replan=replan))
        self.start()

    def until(self, time_s):
        self.queue.run(time_s)
        assert not self.monitor.violations
        return self

    def cut(self, robot, count=1):
        self.radio.deaf[robot] += count
        self.radio.mute[robot] += count

    def status(self, robot):
        return self.robots[robot].call(lambda executor, now_s: executor.status(now_s))

    @property
    def fleet(self):
        return self.base.call(lambda coordinator, now_s: coordinator.status(now_s))

    @property
    def reward(self):
        return outcome(self.plan, self.bodies, 0, False).reward

    @property
    def reasons(self):
        return " | ".join(shortcut.reason for _, shortcut in self.shortcuts)

    def holds(self, robot):
        """Each row that the robot has been in, with its times to the second."""
        holds = self.bodies[robot].trail.timetable().row_holds(self.plan.problem.graph)
        return [(row, round(enter_s), round(leave_s)) for row, enter_s, leave_s in holds]

    def rows(self, robot):
        return [row for row, _, _ in self.holds(robot)]
