"""A fleet on a good radio and with no delays, to which a test does one thing at a time."""

import numpy as np

from vineyard_planner.fleet.coordinator import Coordinator
from vineyard_planner.model.delays import Delays
from vineyard_planner.sim.events.faulty_mission import FaultyMission, FleetSetup, Software
from vineyard_planner.sim.events.mission import outcome


class Scene(FaultyMission):
    def __init__(self, plan, replan=None, **setup):
        rng, software = np.random.default_rng(0), Software(replan=replan)
        super().__init__(plan, Delays(), rng, software, FleetSetup(**setup))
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

    def order(self, command, *arguments):
        """An operator's, with its reply. A refusal is raised."""
        reply = self.base.call(lambda base, now_s: command(base, *arguments, now_s))
        self.coordinate(None)
        return reply

    def hand_over(self):
        """Begins a replan, and waits until the robots have given their rows back."""
        handover = self.order(Coordinator.begin_replan)
        while handover is None:
            handover = self.until(self.queue.now_s + 0.1).order(Coordinator.poll_replan)
        return handover

    @property
    def record(self):
        return self.base.process.record()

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
        graph, trails = self.plan.problem.graph, self.bodies[robot].trails
        holds = [hold for trail in trails for hold in trail.timetable().row_holds(graph)]
        return [(row, round(enter_s), round(leave_s)) for row, enter_s, leave_s in holds]

    def reversed(self, robot):
        """Whether the robot has backed up inside a row."""
        graph, stops = self.plan.problem.graph, self.bodies[robot].trail.timetable().stops
        inside = ~np.isin(stops[1:-1], graph.end_stops)
        return bool((inside & (stops[:-2] == stops[2:])).any())

    def rows(self, robot):
        return [row for row, _, _ in self.holds(robot)]
