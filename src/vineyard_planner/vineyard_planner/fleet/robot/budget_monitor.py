"""What a robot still has time for: the rule behind every shortcut that no policy chose.

A visit is made if the robot could get home in time after it, by the quickest open way. That holds
all along a route that is running on time, so such a robot never leaves it.
"""

import math

import numpy as np

from vineyard_planner.fleet.robot.robot_plan import RobotPlan, ways_home
from vineyard_planner.fleet.robot.task_log import TaskLog
from vineyard_planner.model.graph import RowEnd, Visit
from vineyard_planner.model.problem import TOLERANCE_S


class BudgetMonitor:
    def __init__(self, course: RobotPlan, work: TaskLog) -> None:
        self.course, self._work = course, work
        self.pace = 1.0
        self.turned_back_at_pace = 1.0
        """In the last pass that was given up. The way back out may look quick; that row is not."""
        self.budget_s = course.robot.budget_s
        self.recalled = False
        self.upset = False
        """Something has happened that a policy does not allow for."""
        self.waiting = False
        """For a row that another robot has."""
        self.avoid_rows(())

    def avoid_rows(self, rows: tuple[int, ...]) -> None:
        self.avoid = rows
        self.ways = ways_home(self.course.graph, self.course.robot.goal, rows)
        self.home_s = self.ways.time_s.item
        """From a side and a row."""

    @property
    def cut_s(self) -> float:
        """What the battery has taken off the budget."""
        return self.course.robot.budget_s - self.budget_s

    @property
    def limit_s(self) -> float:
        """When the robot must be at its goal. Parking takes half of the reserve, as planned."""
        robot = self.course.robot
        if self.recalled:
            return -math.inf
        return robot.deadline_s + robot.reserve_s * (1 - self.pace / 2) - self.cut_s + TOLERANCE_S

    @property
    def in_charge(self) -> bool:
        """A policy's risk holds only if it is obeyed, so it is, while all goes as it assumed."""
        if self.course.policy is None or self.upset or self.waiting or self.recalled:
            return True
        return bool(self.avoid) or self.pace > 1 or self.cut_s > 0

    @property
    def why(self) -> str:
        """The likeliest cause of being short of time."""
        if self.recalled:
            return "the fleet is recalled"
        if self.cut_s > 0:
            return f"the battery will last only until {self.budget_s:.0f} s"
        if self.pace > 1:
            return f"driving is taking about {self.pace:.1f} times as long as planned"
        return "it is running late"

    def spare_s(self, end: RowEnd, time_s: float) -> float:
        """What would be left on going straight home from `end`."""
        return self.limit_s - time_s - self.pace * self.home_s(end.side, end.row)

    def can_halt(self, end: RowEnd, time_s: float, service_s: float) -> bool:
        return not self.in_charge or self.spare_s(end, time_s) >= service_s

    def rest_s(self, visit: Visit, at: int) -> float:
        """The planned driving from depth `at` until the robot is out of the row."""
        row, side, depth = visit
        depths_s = self.course.depths_s(row, side)
        drive_s = depths_s.item(depth) * (1 if depth == self.course.lengths[row] else 2)
        return drive_s - depths_s.item(at) + self.course.graph.turn_s * (1 + (at == 0))

    def service_s(self, visit: Visit, at: int) -> float:
        course = self.course
        if not course.halts:
            return 0.0
        row, side, depth = visit
        stops = course.span(row, side, at, min(depth, course.lengths[row] - 1))
        return float(self._work.halts_s(stops).sum())

    def through_s(self, visit: Visit, at: int) -> float:
        """The driving from depth `at`, through the rest of `visit`, and home."""
        row, side, depth = visit
        out = 1 - side if depth == self.course.lengths[row] else side
        return self.pace * (self.rest_s(visit, at) + self.home_s(out, row))

    def fit(self, visit: Visit, at: int, time_s: float) -> tuple[int, float]:
        """How deep to go from depth `at`, and by how much more the robot may be late for that.

        A pass may be kept although there is no time to halt at all of its vines.
        """
        course, (row, side, depth) = self.course, visit
        left_s, through_s = self.limit_s - time_s, self.through_s(visit, at)
        slack_s = left_s - through_s - self.service_s(visit, at)
        if slack_s >= 0:
            return depth, slack_s
        if depth == course.lengths[row] and through_s < math.inf:
            back_s = self.pace * (self._back_s(row, side, at) + self.home_s(side, row))
            if through_s <= back_s + TOLERANCE_S:
                return depth, math.inf
            if side != course.robot.goal.side and through_s <= left_s:
                return depth, left_s - through_s
        return self._deepest_dip(visit, at, left_s)

    def _back_s(self, row: int, side: int, at: int) -> float:
        return self.course.depths_s(row, side).item(at) + self.course.graph.turn_s * (at > 0)

    def _deepest_dip(self, visit: Visit, at: int, left_s: float) -> tuple[int, float]:
        """To a stop that is still to do, or else no further than `at`."""
        course, (row, side, depth) = self.course, visit
        depth = min(depth, course.lengths[row] - 1)
        depths_s = course.depths_s(row, side)
        fixed_s = course.graph.turn_s * (1 + (at == 0)) - depths_s.item(at) + self.home_s(side, row)
        if depth <= at or self.pace * (fixed_s + 2 * depths_s.item(at + 1)) > left_s:
            return at, math.inf
        stops = course.span(row, side, at, depth)
        needed_s = self.pace * (fixed_s + 2 * depths_s[at + 1 : depth + 1])
        if course.halts:
            needed_s += np.cumsum(self._work.halts_s(stops))
        (possible,) = np.nonzero((needed_s <= left_s) & self._work.todo[stops])
        if not len(possible):
            return at, math.inf
        return at + 1 + int(possible[-1]), left_s - float(needed_s[possible[-1]])
