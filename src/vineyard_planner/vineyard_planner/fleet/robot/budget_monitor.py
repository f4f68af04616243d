"""What a robot still has time for: the rule behind every shortcut that no policy chose.

A visit is made if the robot could get home in time after it, by the quickest open way. That holds
all along a route that is running on time, so such a robot never leaves it.
"""

import math

import numpy as np

from vineyard_planner.fleet.robot.last_passes import Ahead
from vineyard_planner.fleet.robot.open_rows import ALL_OPEN, OpenRows
from vineyard_planner.fleet.robot.robot_plan import RobotPlan, ways_home
from vineyard_planner.fleet.robot.task_log import TaskLog
from vineyard_planner.model.graph import RowEnd, Visit
from vineyard_planner.model.problem import TOLERANCE_S


class BudgetMonitor:
    def __init__(self, plan: RobotPlan, tasks: TaskLog) -> None:
        self.plan, self._tasks = plan, tasks
        self.pace = 1.0
        self.row_pace = 1.0
        """Below 1 for a robot that has been driving its rows quicker than planned. That gain is
        its margin for hold-ups, so it is counted on only where a whole row is at stake."""
        self.turned_back_at_pace = 1.0
        """In the last pass that was given up. The way back out may look quick; that row is not."""
        self.budget_s = plan.robot.budget_s
        self.homeward = ""
        """Why the robot must give up its work and go home by the quickest way, if it must."""
        self.withdrawn = False
        """It is cut off with work left, and may do none of it. It makes for radio range."""
        self.upset = False
        """Something has happened that a policy does not allow for."""
        self.waiting = False
        """For a row that another robot has."""
        self.avoid: tuple[int, ...] = (-1,)
        self.take_in(ALL_OPEN, frozenset())

    def take_in(self, open_rows: OpenRows, needed: frozenset[int]) -> None:
        """`needed` are the rows that the rest of the trip may use."""
        if open_rows.avoid != self.avoid:
            self.ways = ways_home(self.plan.graph, self.plan.robot.goal, open_rows.avoid)
            self.home_s = self.ways.time_s.item
            """From a side and a row."""
        self.open_rows, self.avoid = open_rows, open_rows.avoid
        self._hindered = not needed.isdisjoint(open_rows.avoid)

    def take_over(self, old: "BudgetMonitor") -> None:
        """From the plan before, in the middle of a trip."""
        self.budget_s, self.pace = min(self.budget_s, old.budget_s), old.pace

    @property
    def cut_s(self) -> float:
        """What the battery has taken off the budget."""
        return self.plan.robot.budget_s - self.budget_s

    @property
    def limit_s(self) -> float:
        """When the robot must be at its goal. Parking takes half of the reserve, as planned."""
        robot = self.plan.robot
        if self.homeward:
            return -math.inf
        return robot.deadline_s + robot.reserve_s * (1 - self.pace / 2) - self.cut_s + TOLERANCE_S

    @property
    def in_charge(self) -> bool:
        """A policy's risk holds only if it is obeyed, so it is, while all goes as it assumed."""
        if self.plan.policy is None or self.upset or self.waiting or self.homeward:
            return True
        return self._hindered or self.pace > 1 or self.cut_s > 0

    @property
    def why(self) -> str:
        """The likeliest cause of being short of time."""
        if self.homeward:
            return self.homeward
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
        depths_s = self.plan.depths_s(row, side)
        drive_s = depths_s.item(depth) * (1 if depth == self.plan.lengths[row] else 2)
        return drive_s - depths_s.item(at) + self.plan.graph.turn_s * (1 + (at == 0))

    def service_s(self, visit: Visit, at: int) -> float:
        plan = self.plan
        if not plan.halts:
            return 0.0
        row, side, depth = visit
        stops = plan.span(row, side, at, min(depth, plan.lengths[row] - 1))
        return float(self._tasks.halts_s(stops).sum())

    def through_s(self, visit: Visit, at: int) -> float:
        """The driving from depth `at`, through the rest of `visit`, and home."""
        row, side, depth = visit
        out = 1 - side if depth == self.plan.lengths[row] else side
        return self.pace * (self.rest_s(visit, at) + self.home_s(out, row))

    def fit(self, visit: Visit, at: int, time_s: float) -> tuple[int, float]:
        """How deep to go from depth `at`, and by how much more the robot may be late for that.

        A pass may be kept although there is no time to halt at all of its vines.
        """
        plan, (row, side, depth) = self.plan, visit
        left_s, through_s = self.limit_s - time_s, self.through_s(visit, at)
        slack_s = left_s - through_s - self.service_s(visit, at)
        if slack_s >= 0:
            return depth, slack_s
        if plan.forward_only and through_s < math.inf:
            if at:
                return depth, math.inf
            if self._gain * through_s <= left_s:
                return depth, max(0.0, left_s - through_s)
        if depth == plan.lengths[row] and through_s < math.inf:
            back_s = self.pace * (self._back_s(row, side, at) + self.home_s(side, row))
            if through_s <= back_s + TOLERANCE_S:
                return depth, math.inf
            if side != plan.robot.goal.side and through_s <= left_s:
                return depth, left_s - through_s
            if not plan.halts and self._gain * through_s <= left_s:
                return depth, 0.0
        return self._deepest_dip(visit, at, left_s)

    def spare_last_pass(
        self, visit: Visit, at: int, time_s: float, ahead: Ahead
    ) -> tuple[int, float]:
        """As `fit`, for a dip: less deep if that keeps the route's last pass and costs less.

        A second more would cost the whole pass, so a margin is left: half of what the reserve has
        for delays, and whatever the robot may gain on the way.
        """
        plan, (row, side, depth) = self.plan, visit
        left_s = self.limit_s - time_s
        margin_s = plan.robot.reserve_s / 4
        slack_s = left_s - margin_s - self.pace * (self.rest_s(visit, at) + ahead.driving_s)
        if slack_s >= 0:
            return depth, slack_s
        depths_s = plan.depths_s(row, side)
        deepest_s = depths_s.item(depth) + slack_s / (2 * self.pace)
        less = max(at, int(depths_s.searchsorted(deepest_s, "right")) - 1)
        lost = plan.span(row, side, less, depth)
        too_late = self.pace * (self._back_s(row, side, at) + self._gain * ahead.driving_s) > left_s
        if too_late or (plan.reward[lost] * self._tasks.todo[lost]).sum() >= ahead.at_stake:
            return depth, 0.0
        return less, max(0.0, 2 * self.pace * (deepest_s - depths_s.item(less)))

    @property
    def _gain(self) -> float:
        return self.row_pace if self.pace == 1 else 1.0

    def drives_through(self, entry: RowEnd, at: int, ahead: bool) -> bool:
        """Whether the quickest way home from depth `at` is on through the row, and not back.

        A tie goes the way that the robot is driving. One that is blind in reverse never backs
        while there is a way forward.
        """
        row, side = entry
        if row not in self.plan.passable:
            return False
        through_s = self.through_s(Visit(row, side, self.plan.lengths[row]), at)
        if side == self.plan.robot.goal.side and not self.has_way_back:
            through_s = math.inf
        if self.plan.forward_only and at and through_s < math.inf:
            return True
        back_s = self.pace * (self._back_s(row, side, at) + self.home_s(side, row))
        return through_s < back_s + (TOLERANCE_S if ahead else -TOLERANCE_S)

    @property
    def has_way_back(self) -> bool:
        """Whether it could get home from the far headland if the radio failed there."""
        return self.open_rows.ways_home is None or bool(self.open_rows.ways_home)

    def back_out_spare_s(self, entry: RowEnd, at: int, time_s: float) -> float:
        """What would be left on backing out from depth `at` and going straight home."""
        return self.spare_s(entry, time_s + self.pace * self._back_s(*entry, at))

    def _back_s(self, row: int, side: int, at: int) -> float:
        return self.plan.depths_s(row, side).item(at) + self.plan.graph.turn_s * (at > 0)

    def _deepest_dip(self, visit: Visit, at: int, left_s: float) -> tuple[int, float]:
        """To a stop that is still to do, or else no further than `at`."""
        plan, (row, side, depth) = self.plan, visit
        if plan.forward_only:
            return at, math.inf
        depth = min(depth, plan.lengths[row] - 1)
        depths_s = plan.depths_s(row, side)
        fixed_s = plan.graph.turn_s * (1 + (at == 0)) - depths_s.item(at) + self.home_s(side, row)
        if depth <= at or self.pace * (fixed_s + 2 * depths_s.item(at + 1)) > left_s:
            return at, math.inf
        stops = plan.span(row, side, at, depth)
        needed_s = self.pace * (fixed_s + 2 * depths_s[at + 1 : depth + 1])
        if plan.halts:
            needed_s += np.cumsum(self._tasks.halts_s(stops))
        (possible,) = np.nonzero((needed_s <= left_s) & self._tasks.todo[stops])
        if not len(possible):
            return at, math.inf
        return at + 1 + int(possible[-1]), left_s - float(needed_s[possible[-1]])
