"""Which row a robot goes to next: its route's or its policy's, or one on the way home."""

import math
from bisect import bisect_left
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vineyard_planner.fleet.robot.budget_monitor import BudgetMonitor
from vineyard_planner.fleet.robot.robot_plan import Planned, RobotPlan, ways_home
from vineyard_planner.fleet.robot.task_log import TaskLog
from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.graph import RowEnd, Visit
from vineyard_planner.model.policy import Step

_UNPLANNED = Planned(Visit(0, 0, 0), 0.0, 0.0, 0.0, 0.0)


class Cursor(NamedTuple):
    state: int
    """The policy's, or the index of the route's next visit. Negative when there is none."""
    planned: int
    """How many of the route's visits are made or skipped."""


class NextVisit(NamedTuple):
    """Along the headland to a row end, and into that row unless the visit's depth is 0."""

    visit: Visit
    after: Cursor
    hold_s: float = 0.0
    latest_s: float = math.inf
    """If it has not been begun by then, it must be chosen again."""
    planned: Planned = _UNPLANNED
    turn_back_s: FloatArray | None = None
    crossing: bool = False
    """Its purpose is the other headland, so it is never cut short."""
    parks: bool = False
    stranded: str = ""
    """Why there is no way on."""


class Itinerary:
    def __init__(
        self,
        budget_monitor: BudgetMonitor,
        work: TaskLog,
        rng: np.random.Generator,
        tell: Callable[[str], None],
    ) -> None:
        self._course: RobotPlan = budget_monitor.course
        self._budget_monitor, self._work, self._tell = budget_monitor, work, tell
        policy = self._course.policy
        self.cursor = Cursor(0 if policy is None else policy.first_state(rng), 0)
        self._step: tuple[Step, int | None] | None = None
        """What is wanted next, with its place in the route. A policy is asked only once."""
        self._busy: set[int] = set()
        """Rows that it has given up waiting for since it was last in one."""

    @property
    def has_work(self) -> bool:
        return self.cursor.planned < len(self._course.planned)

    def choose(self, at: RowEnd, time_s: float, cut_off: bool) -> NextVisit:
        """The same again, until `move_on`, if nothing changes."""
        skipped: dict[str, int] = {}
        leg = None
        while leg is None and not cut_off and not self._budget_monitor.recalled:
            self._step = self._step or self._next_step(time_s)
            if self._step is None:
                break
            step, index = self._step
            after = Cursor(step.state, self.cursor.planned if index is None else index + 1)
            found = self._leg_for(step, index, after, at, time_s)
            if isinstance(found, NextVisit):
                leg = found
            else:
                skipped[found] = skipped.get(found, 0) + (step.visit.depth > 0)
                self.cursor, self._step = after, None
        for cause, count in skipped.items():
            if count:
                self._tell(f"skips {count} visit{'s' * (count > 1)}: {cause}")
        return leg or self._way_home(at, time_s, cut_off)

    def move_on(self, leg: NextVisit) -> None:
        self._busy.clear()
        self._budget_monitor.waiting = False
        if not leg.crossing:
            self.cursor, self._step = leg.after, None

    def give_up(self, leg: NextVisit) -> None:
        self.shun(leg.visit.row)
        if not leg.crossing:
            self.cursor, self._step = leg.after, None

    def shun(self, row: int) -> None:
        self._busy.add(row)

    def has_quicker_way(self, leg: NextVisit, wait_s: float, time_s: float) -> bool:
        """For a robot that is to cross towards home, and would be late if it waited."""
        course, budget_monitor, (row, side, depth) = self._course, self._budget_monitor, leg.visit
        if depth < course.lengths[row] or side == course.robot.goal.side:
            return False
        through_s = wait_s + budget_monitor.through_s(leg.visit, 0)
        if time_s + through_s <= budget_monitor.limit_s:
            return False
        ways = ways_home(course.graph, course.robot.goal, self._unwanted(row))
        return budget_monitor.pace * ways.time_from(leg.visit.entry) < through_s

    def _next_step(self, time_s: float) -> tuple[Step, int | None] | None:
        course, (state, done) = self._course, self.cursor
        if course.policy is None:
            if not 0 <= state < len(course.planned):
                return None
            return Step(course.planned[state].visit, None, state + 1, ""), state
        if state < 0:
            return None
        step = course.policy.decide(state, time_s + self._budget_monitor.cut_s)
        if step.reason:
            self._tell(step.reason)
        if step.state < 0 and step.visit.depth == 0:
            self.cursor = Cursor(-1, len(course.planned))
            return None
        places = course.places.get(step.visit.entry, ())
        place = bisect_left(places, done)
        return step, places[place] if place < len(places) else None

    def _leg_for(
        self, step: Step, index: int | None, after: Cursor, at: RowEnd, time_s: float
    ) -> NextVisit | str:
        """Or the reason to skip the step."""
        course, budget_monitor, visit = self._course, self._budget_monitor, step.visit
        if visit.depth and visit.row in budget_monitor.avoid:
            return f"row {visit.row} is closed, or held by a robot that has stopped"
        if visit.depth and visit.row in self._busy:
            return f"row {visit.row} cannot be had in time"
        if visit.side != at.side:
            return self._rejoin(visit, at, time_s)
        planned = _UNPLANNED if index is None else course.planned[index]
        enter_s = max(
            time_s + budget_monitor.pace * course.between_s(at, visit.row), planned.queue_s
        )
        depth, slack_s = visit.depth, math.inf
        if budget_monitor.in_charge:
            if visit.depth:
                depth, slack_s = budget_monitor.fit(visit, 0, enter_s)
            if (not depth) if visit.depth else budget_monitor.spare_s(visit.entry, enter_s) < 0:
                return budget_monitor.why
        hold_s = self._hold_s(visit._replace(depth=depth)) if course.in_team else 0.0
        return NextVisit(visit, after, hold_s, enter_s + slack_s, planned, step.turn_back_s)

    def _rejoin(self, visit: Visit, at: RowEnd, time_s: float) -> NextVisit | str:
        """A pass has been missed, so the route goes on from the other headland."""
        course, budget_monitor = self._course, self._budget_monitor
        budget_monitor.upset = True
        if not self._work.todo[course.span(visit.row, visit.side, 0, visit.depth)].any():
            return "it is on the other headland"
        if budget_monitor.spare_s(visit.entry, time_s) < 0:
            return budget_monitor.why
        crossing, cross_s = course.crossing(at, visit.row, self._unwanted())
        if cross_s == math.inf:
            return "no open row leads to the other headland"
        pace = max(budget_monitor.pace, budget_monitor.turned_back_at_pace)
        there_s = time_s + pace * cross_s + budget_monitor.service_s(crossing, 0)
        depth, slack_s = budget_monitor.fit(visit, 0, there_s)
        if (
            not depth
            or there_s + budget_monitor.through_s(visit._replace(depth=depth), 0)
            > budget_monitor.limit_s
        ):
            return budget_monitor.why
        slack_s = min(slack_s, budget_monitor.spare_s(visit.entry, there_s))
        latest_s = time_s + budget_monitor.pace * course.between_s(at, crossing.row) + slack_s
        return NextVisit(crossing, self.cursor, self._hold_s(crossing), latest_s, crossing=True)

    def _way_home(self, at: RowEnd, time_s: float, cut_off: bool) -> NextVisit:
        course, budget_monitor, goal = self._course, self._budget_monitor, self._course.robot.goal
        park = NextVisit(Visit(*goal, 0), self.cursor, parks=True)
        if at.side == goal.side:
            in_time = (
                time_s + budget_monitor.pace * course.between_s(at, goal.row)
                <= budget_monitor.limit_s
            )
            if in_time or cut_off or budget_monitor.recalled or self._busy:
                return park
        elif cut_off:
            why = "it is cut off from the coordinator, and cannot get home without a row"
            return NextVisit(Visit(*at, 0), self.cursor, stranded=why)
        ways = ways_home(course.graph, goal, self._unwanted())
        if ways.time_from(at) == math.inf:
            self._busy.clear()
            ways = budget_monitor.ways
        if ways.time_from(at) == math.inf:
            why = "every row that leads home is closed, or held by a robot that has stopped"
            return NextVisit(Visit(*at, 0), self.cursor, stranded=why)
        for crossing in ways.passes_from(at):
            return NextVisit(crossing, self.cursor, self._hold_s(crossing), crossing=True)
        return park

    def _hold_s(self, visit: Visit) -> float:
        budget_monitor = self._budget_monitor
        return budget_monitor.pace * budget_monitor.rest_s(visit, 0) + budget_monitor.service_s(
            visit, 0
        )

    def _unwanted(self, *more: int) -> tuple[int, ...]:
        return tuple(sorted(self._busy.union(self._budget_monitor.avoid, more)))
