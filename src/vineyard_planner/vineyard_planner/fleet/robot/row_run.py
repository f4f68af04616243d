"""One visit, from the moment that the robot has its row until it is out again."""

import math
from collections.abc import Callable

import numpy as np

from vineyard_planner.fleet.commands import Job
from vineyard_planner.fleet.robot.budget_monitor import BudgetMonitor
from vineyard_planner.fleet.robot.itinerary import NextVisit
from vineyard_planner.fleet.robot.task_log import TaskLog
from vineyard_planner.model.arrays import BoolArray, FloatArray
from vineyard_planner.model.graph import RowEnd, Visit
from vineyard_planner.model.problem import TOLERANCE_S

_NOTABLY_LATE = 0.03
"""A policy trims its dips by the second. That is a shortcut only when this share of the elapsed
time has been lost."""


class RowRun:
    def __init__(
        self,
        leg: NextVisit,
        budget_monitor: BudgetMonitor,
        work: TaskLog,
        tell: Callable[[str], None],
        at: int = 0,
    ) -> None:
        self.leg = leg
        self.entry = leg.visit.entry
        self.at = at
        """The last stop that the robot was at."""
        self.depth = leg.visit.depth
        """How far it now means to go; 0 once it is backing out."""
        self.halt = 0
        """Where it is to come to rest next."""
        self.undecided = True
        self.turned = False
        """It has been blocked, and wants only to get out."""
        self.out_s = 0.0
        """When it expects to be out."""
        self._course, self._budget_monitor, self._work, self._tell = (
            budget_monitor.course,
            budget_monitor,
            work,
            tell,
        )
        self._length = self._course.lengths[leg.visit.row]
        self._late_from_s = math.inf
        """Had it left `at` later than this, it would have decided otherwise."""
        self._told = False

    @property
    def exit(self) -> RowEnd:
        row, side = self.entry
        return RowEnd(row, 1 - side) if self.depth == self._length else self.entry

    def reach(self, depth: int, elapsed_s: float) -> list[Job]:
        """The jobs for the stops up to `depth`, to which the robot has come."""
        course, work, (row, side) = self._course, self._work, self.entry
        jobs = []
        if self.depth and depth > self.at:
            stops = course.span(row, side, self.at, min(depth, self._length - 1))
            if len(passed := work.on_the_move(stops)):
                jobs.append(work.begin(passed, elapsed_s))
            if course.halts and depth == self.halt < self._length:
                stop = course.end_stops[side][row] + (-depth if side else depth)
                if work.todo[stop]:
                    jobs.append(work.begin([stop], elapsed_s, course.service_s.item(stop)))
        self.at = depth
        if self.depth and (jobs or depth == self.halt or self._may_turn(elapsed_s)):
            self.undecided = True
        return jobs

    def decide(self, time_s: float) -> None:
        """Where to go, being ready to leave `at`."""
        budget_monitor, at = self._budget_monitor, self.at
        self.undecided, self._late_from_s = False, math.inf
        if self.turned:
            return
        if at < self.depth < self._length and self._policy_turns_back(time_s):
            self.depth = at
        if at < self.depth and budget_monitor.in_charge and not self.leg.crossing:
            depth, slack_s = budget_monitor.fit(Visit(*self.entry, self.depth), at, time_s)
            self._late_from_s = time_s + slack_s
            if depth < self.depth:
                if self.depth == self._length:
                    budget_monitor.turned_back_at_pace = budget_monitor.pace
                self.depth = depth
                self._tell_of_depth(depth)
        if self.depth <= at and self.depth < self._length:
            self.depth = 0
        self.halt = self._next_halt(time_s) if self.depth and self._course.halts else self.depth
        if self._course.in_team:
            self.out_s = time_s + budget_monitor.pace * self._rest_s()

    def reconsider(self) -> None:
        """At the next stop, where the time tells how late the robot is. A recall cannot wait."""
        self._late_from_s = -math.inf
        self.undecided |= self._budget_monitor.recalled and self.depth > 0

    def turn_round(self) -> None:
        """Make for the other way out, if there is one."""
        passable = self._course.graph.passable[self.entry.row]
        self.halt = self.depth = self._length if passable and not self.depth else 0
        self.turned = True

    def first_decision(self, arrive_s: FloatArray) -> int:
        """Of the stops up to the next halt, reached at these times, the first at which the robot
        might change its mind. A simulated body need report none before it."""
        last, at, turn_back_s = len(arrive_s) - 1, self.at, self.leg.turn_back_s
        if last <= 0 or not self.depth:
            return last
        first = last
        if turn_back_s is not None and self.depth < self._length:
            late = (
                arrive_s[:last] + self._budget_monitor.cut_s > turn_back_s[at + 1 : at + 1 + last]
            )
            first = _first(late, first)
        if arrive_s[last] > self._late_from_s:
            depths_s = self._course.depths_s(*self.entry)
            before_s = depths_s.item(at) - self._course.graph.turn_s * (at == 0)
            drive_s = self._budget_monitor.pace * (depths_s[at + 1 : at + 1 + last] - before_s)
            first = min(first, _first(arrive_s[:last] > self._late_from_s + drive_s, first))
        return first

    def _policy_turns_back(self, time_s: float) -> bool:
        budget_monitor, planned, turn_back_s = (
            self._budget_monitor,
            self.leg.planned,
            self.leg.turn_back_s,
        )
        if (
            turn_back_s is None
            or time_s + budget_monitor.cut_s <= turn_back_s[self.at] + TOLERANCE_S
        ):
            return False
        if self.at < planned.visit.depth:
            rest_s = budget_monitor.rest_s(planned.visit, self.at) + budget_monitor.service_s(
                planned.visit, self.at
            )
            late_s = time_s + budget_monitor.cut_s + rest_s - planned.leave_s
            if late_s > max(_NOTABLY_LATE * time_s, self._course.robot.reserve_s / 2):
                self._tell_of_depth(self.at)
        return True

    def _tell_of_depth(self, depth: int) -> None:
        planned, row = self.leg.planned.visit.depth, self.entry.row
        if depth < planned:
            what = f"goes {depth} of {planned} stops into" if depth else "skips"
            self._tell_once(f"{what} row {row}: {self._budget_monitor.why}")

    def _may_turn(self, elapsed_s: float) -> bool:
        return self.leg.turn_back_s is not None or elapsed_s > self._late_from_s

    def _next_halt(self, time_s: float) -> int:
        """With too little time for all the vines of a pass, at those that are worth the most."""
        course, budget_monitor, (row, side) = self._course, self._budget_monitor, self.entry
        stops = course.span(row, side, self.at, min(self.depth, self._length - 1))
        halts_s = self._work.halts_s(stops)
        (ahead,) = halts_s.nonzero()
        if len(ahead) and self.depth == self._length and budget_monitor.in_charge:
            through_s = budget_monitor.through_s(Visit(row, side, self.depth), self.at)
            spare_s = budget_monitor.limit_s - time_s - through_s
            if halts_s.sum() > spare_s:
                best = ahead[np.argsort(-course.reward[stops][ahead] / halts_s[ahead])]
                ahead = np.sort(best[np.cumsum(halts_s[best]) <= spare_s])
                self._tell_once(f"passes some vines of row {row} by: {budget_monitor.why}")
        return self.at + 1 + int(ahead[0]) if len(ahead) else self.depth

    def _rest_s(self) -> float:
        if not self.depth:
            return self._course.depths_s(*self.entry).item(self.at) + self._course.graph.turn_s
        visit, budget_monitor = Visit(*self.entry, self.depth), self._budget_monitor
        return (
            budget_monitor.rest_s(visit, self.at)
            + budget_monitor.service_s(visit, self.at) / budget_monitor.pace
        )

    def _tell_once(self, reason: str) -> None:
        if not self._told:
            self._told = True
            self._tell(reason)


def _first(flags: BoolArray, otherwise: int) -> int:
    index = int(flags.argmax())
    return index if flags[index] else otherwise
