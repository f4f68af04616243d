"""One visit, from the moment that the robot has its row until it is out again."""

import math
from collections.abc import Callable

import numpy as np

from vineyard_planner.fleet.commands import Job
from vineyard_planner.fleet.robot.budget_monitor import BudgetMonitor
from vineyard_planner.fleet.robot.halt_batch import HaltBatch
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
        budget: BudgetMonitor,
        tasks: TaskLog,
        tell: Callable[[str], None],
        serves: bool,
    ) -> None:
        """A robot that `serves` nothing only crosses the row."""
        self.leg = leg
        self.entry = leg.visit.entry
        self.at = 0
        """The last stop that the robot was at."""
        self.depth = leg.visit.depth
        """How far it now means to go; 0 once it is backing out."""
        self.halt = 0
        """Where it is to come to rest next."""
        self.batch: HaltBatch | None = None
        """The halts before that one, if the body makes them unreported."""
        self.undecided = True
        self.turned = False
        """It has been blocked, and wants only to get out."""
        self.out_s = 0.0
        """When it expects to be out."""
        self._plan, self._budget, self._tasks, self._tell = (
            budget.plan,
            budget,
            tasks,
            tell,
        )
        self.length = self._plan.lengths[leg.visit.row]
        self._serves = serves
        self._late_from_s = math.inf
        """Had it left `at` later than this, it would have decided otherwise."""
        self._told = self._shortened = False

    @property
    def exit(self) -> RowEnd:
        row, side = self.entry
        return RowEnd(row, 1 - side) if self.depth == self.length else self.entry

    def resume_at(self, depth: int) -> None:
        """After a restart. A dip with nothing left to do is backed out of."""
        self.at = depth
        ahead = self._plan.span(*self.entry, depth, self.depth)
        if self.depth < self.length and not self._tasks.todo[ahead].any():
            self.depth = 0

    def stakes_s(self, time_s: float) -> tuple[float, float]:
        """The time that giving up the visit would waste, and the time that it has to spare."""
        budget = self._budget
        wasted_s = 2 * self._plan.depths_s(*self.entry).item(self.at) + self._rest_s()
        return wasted_s, budget.back_out_spare_s(self.entry, self.at, time_s)

    def reach(self, depth: int, trip_s: float) -> list[Job]:
        """The jobs for the stops up to `depth`, to which the robot has come."""
        plan, tasks, (row, side) = self._plan, self._tasks, self.entry
        jobs, batch, self.batch = [], self.batch, None
        if batch is not None:
            if len(halted := batch.legs_before(depth).depths):
                jobs.append(
                    tasks.begin(plan.end_stops[side][row] + (-halted if side else halted), trip_s)
                )
            self.halt = depth
        if self.depth and depth > self.at and self._serves and not tasks.failing:
            stops = plan.span(row, side, self.at, min(depth, self.length - 1))
            if len(passed := tasks.on_the_move(stops)):
                jobs.append(tasks.begin(passed, trip_s))
            if plan.halts and depth == self.halt < self.length:
                stop = plan.end_stops[side][row] + (-depth if side else depth)
                if tasks.todo[stop]:
                    jobs.append(tasks.begin([stop], trip_s, plan.service_s.item(stop)))
        self.at = depth
        if self.depth and (jobs or depth == self.halt or self._may_turn(trip_s)):
            self.undecided = True
        return jobs

    def decide(self, time_s: float, may_batch: bool) -> None:
        """Where to go, being ready to leave `at`."""
        budget, at = self._budget, self.at
        self.undecided, self._late_from_s, self.batch = False, math.inf, None
        if self.turned:
            return
        if budget.homeward and (at or self.halt):
            ahead = self.depth > at
            self.depth = self.length if budget.drives_through(self.entry, at, ahead) else 0
        else:
            self._choose_depth(time_s)
        halts = self.depth and self._plan.halts and self._serves
        self.halt = self._next_halt(time_s, may_batch) if halts else self.depth
        self.out_s = time_s + budget.pace * self._rest_s()

    def _choose_depth(self, time_s: float) -> None:
        budget, at, wanted = self._budget, self.at, self.leg.visit.depth
        if self._shortened and 0 < self.depth <= at:
            self.depth = wanted  # It may have won the time back on the way.
        outward = self.depth == self.length and self.entry.side == self._plan.robot.goal.side
        if outward and not budget.has_way_back:
            self.depth = at if self.leg.crossing or self._plan.forward_only else self.depth - 1
            self._tell_once(f"does not cross row {self.entry.row}: it would have no way back")
        if at < self.depth < self.length and self._policy_turns_back(time_s):
            self.depth = at
        if at < self.depth and budget.in_charge and not self.leg.crossing:
            self._fit_to_budget(time_s)
        if self.depth <= at and self.depth < self.length:
            self.depth = 0

    def _fit_to_budget(self, time_s: float) -> None:
        budget, at, ahead = self._budget, self.at, self.leg.planned.ahead
        depth, slack_s = budget.fit(Visit(*self.entry, self.depth), at, time_s)
        if ahead.at_stake and at < depth and self.leg.visit.depth < self.length:
            depth, spare_s = budget.spare_last_pass(Visit(*self.entry, depth), at, time_s, ahead)
            slack_s = min(slack_s, spare_s)
        self._late_from_s = time_s + slack_s
        if depth < self.depth:
            if self.depth == self.length:
                budget.turned_back_at_pace = budget.pace
            self.depth, self._shortened = depth, True
            if depth <= at:
                self._tell_of_depth(depth)

    def reconsider(self) -> None:
        """At the next stop, where the time tells how late the robot is. A recall cannot wait."""
        self._late_from_s = -math.inf
        self.undecided |= bool(self._budget.homeward) or not self._budget.has_way_back

    def turn_round(self) -> None:
        """Make for the other way out, if there is one."""
        passable = self._plan.graph.passable[self.entry.row]
        self.halt = self.depth = self.length if passable and not self.depth else 0
        self.turned = True

    def first_decision(self, ready_s: FloatArray) -> int:
        """Of the stops up to the next halt, ready to be left at these times, the first at which
        the robot might change its mind. A simulated body need report none before it."""
        last, at, turn_back_s = len(ready_s) - 1, self.at, self.leg.turn_back_s
        if last <= 0 or not self.depth:
            return last
        first = last
        if turn_back_s is not None and self.depth < self.length:
            late = ready_s[:last] + self._budget.cut_s > turn_back_s[at + 1 : at + 1 + last]
            first = _first(late, first)
        if ready_s[last] > self._late_from_s:
            depths_s = self._plan.depths_s(*self.entry)
            before_s = depths_s.item(at) - self._plan.graph.turn_s * (at == 0)
            drive_s = self._budget.pace * (depths_s[at + 1 : at + 1 + last] - before_s)
            if self.batch is not None:
                drive_s += np.cumsum(self.batch.stands_s[:last])
            first = min(first, _first(ready_s[:last] > self._late_from_s + drive_s, first))
        return first

    def _policy_turns_back(self, time_s: float) -> bool:
        budget, planned, turn_back_s = (
            self._budget,
            self.leg.planned,
            self.leg.turn_back_s,
        )
        if turn_back_s is None or time_s + budget.cut_s <= turn_back_s[self.at] + TOLERANCE_S:
            return False
        if self.at < planned.visit.depth:
            rest_s = budget.rest_s(planned.visit, self.at) + budget.service_s(
                planned.visit, self.at
            )
            late_s = time_s + budget.cut_s + rest_s - planned.leave_s
            if late_s > max(_NOTABLY_LATE * time_s, self._plan.robot.reserve_s / 2):
                self._tell_of_depth(self.at)
        return True

    def _tell_of_depth(self, depth: int) -> None:
        planned, row = self.leg.planned.visit.depth, self.entry.row
        if depth < planned:
            what = f"goes {depth} of {planned} stops into" if depth else "skips"
            self._tell_once(f"{what} row {row}: {self._budget.why}")

    def _may_turn(self, trip_s: float) -> bool:
        return self.leg.turn_back_s is not None or trip_s > self._late_from_s

    def _next_halt(self, time_s: float, may_batch: bool) -> int:
        """With too little time for all the vines of a pass, at those that are worth the most."""
        plan, budget, (row, side) = self._plan, self._budget, self.entry
        stops = plan.span(row, side, self.at, min(self.depth, self.length - 1))
        halts_s = self._tasks.halts_s(stops)
        (ahead,) = halts_s.nonzero()
        if len(ahead) and self.depth == self.length and budget.in_charge:
            through_s = budget.through_s(Visit(row, side, self.depth), self.at)
            spare_s = budget.limit_s - time_s - through_s
            if halts_s.sum() > spare_s:
                best = ahead[np.argsort(-plan.reward[stops][ahead] / halts_s[ahead])]
                ahead = np.sort(best[np.cumsum(halts_s[best]) <= spare_s])
                self._tell_once(f"passes some vines of row {row} by: {budget.why}")
                may_batch = False
        if may_batch and len(ahead) > 1 and not self.leg.crossing:
            self.batch = HaltBatch(self.at, np.append(halts_s[: ahead[-1]], 0.0))
            return self.at + 1 + int(ahead[-1])
        return self.at + 1 + int(ahead[0]) if len(ahead) else self.depth

    def _rest_s(self) -> float:
        if not self.depth:
            return self._plan.depths_s(*self.entry).item(self.at) + self._plan.graph.turn_s
        visit, budget = Visit(*self.entry, self.depth), self._budget
        return budget.rest_s(visit, self.at) + budget.service_s(visit, self.at) / budget.pace

    def _tell_once(self, reason: str) -> None:
        if not self._told:
            self._told = True
            self._tell(reason)


def _first(flags: BoolArray, otherwise: int) -> int:
    index = int(flags.argmax())
    return index if flags[index] else otherwise
