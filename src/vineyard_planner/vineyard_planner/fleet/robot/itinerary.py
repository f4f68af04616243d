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

_WORTH_ASKING_S = 1.0
"""A robot crosses by a row that is reserved for it, unless another saves more than this."""
_LAST_WAIT_S = 600.0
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
        budget: BudgetMonitor,
        tasks: TaskLog,
        rng: np.random.Generator,
        tell: Callable[[str], None],
    ) -> None:
        self._plan: RobotPlan = budget.plan
        self._budget, self._tasks, self._tell = budget, tasks, tell
        policy = self._plan.policy
        self.cursor = Cursor(0 if policy is None else policy.first_state(rng), 0)
        self._step: tuple[Step, int | None] | None = None
        """What is wanted next, with its place in the route. A policy is asked only once."""
        self._busy: set[int] = set()
        """Rows that it has given up waiting for since it was last in one."""
        self._worth_asking_s = _WORTH_ASKING_S
        """Infinite once it has been cut off on this headland. At the edge of the radio's range it
        would otherwise drive to and fro between its own row and a quicker one."""

    @property
    def has_work(self) -> bool:
        return self.cursor.planned < len(self._plan.planned)

    def choose(self, at: RowEnd, time_s: float) -> NextVisit:
        """The same again, until `move_on`, if nothing changes."""
        skipped: dict[str, int] = {}
        leg, budget = None, self._budget
        if budget.open_rows.cut_off:
            self._worth_asking_s = math.inf
        while leg is None and not budget.homeward:
            if budget.open_rows.cut_off and not self.check_for_work():
                break
            self._step = self._step or self._next_step(time_s)
            if self._step is None:
                break
            step, index = self._step
            after = self._after(step, index)
            found = self._leg_for(step, index, after, at, time_s)
            if isinstance(found, NextVisit):
                leg = found
            else:
                skipped[found] = skipped.get(found, 0) + (step.visit.depth > 0)
                self.cursor, self._step = after, None
        for cause, count in skipped.items():
            if count:
                self._tell(f"skips {count} visit{'s' * (count > 1)}: {cause}")
        return leg or self._way_home(at, time_s)

    def check_for_work(self) -> bool:
        """False if the robot is cut off and holds no row that it may work in. It then keeps its
        place in the route, to go on from there if it is heard again before it has parked."""
        budget, rows = self._budget, self._budget.open_rows
        needed = self._plan.rows_from(self.cursor.state)
        has_rows = not needed or not needed.issubset(rows.avoid)
        withdrawn = rows.cut_off and not (rows.works_unheard and has_rows)
        if withdrawn and not budget.withdrawn and self.has_work and not budget.homeward:
            self._tell("makes for home: it is cut off from the coordinator")
        budget.withdrawn, budget.upset = withdrawn, budget.upset or withdrawn
        return not withdrawn

    def move_on(self, leg: NextVisit) -> None:
        self._busy.clear()
        self._budget.waiting, self._worth_asking_s = False, _WORTH_ASKING_S
        if not leg.crossing:
            self.cursor, self._step = leg.after, None

    def give_up(self, leg: NextVisit) -> None:
        self.shun(leg.visit.row)
        if not leg.crossing:
            self.cursor, self._step = leg.after, None

    def drop_step(self) -> None:
        """Skips the visit that it was making for."""
        if self._step is not None:
            self.cursor, self._step = self._after(*self._step), None

    def shun(self, row: int) -> None:
        self._busy.add(row)

    def has_quicker_way(self, leg: NextVisit, wait_s: float, time_s: float) -> bool:
        """For a robot that is to cross towards home, and would be late if it waited."""
        plan, budget, (row, side, depth) = self._plan, self._budget, leg.visit
        if depth < plan.lengths[row] or side == plan.robot.goal.side:
            return False
        through_s = wait_s + budget.through_s(leg.visit, 0)
        if time_s + through_s <= budget.limit_s:
            return False
        ways = ways_home(plan.graph, plan.robot.goal, self._unwanted(row))
        return budget.pace * ways.time_from(leg.visit.entry) < through_s

    def _after(self, step: Step, index: int | None) -> Cursor:
        return Cursor(step.state, self.cursor.planned if index is None else index + 1)

    def _next_step(self, time_s: float) -> tuple[Step, int | None] | None:
        plan, (state, done) = self._plan, self.cursor
        if plan.policy is None:
            if not 0 <= state < len(plan.planned):
                return None
            return Step(plan.planned[state].visit, None, state + 1, ""), state
        if state < 0:
            return None
        step = plan.policy.decide(state, time_s + self._budget.cut_s)
        if step.reason:
            self._tell(step.reason)
        if step.state < 0 and step.visit.depth == 0:
            self.cursor = Cursor(-1, len(plan.planned))
            return None
        places = plan.places.get(step.visit.entry, ())
        place = bisect_left(places, done)
        return step, places[place] if place < len(places) else None

    def _leg_for(
        self, step: Step, index: int | None, after: Cursor, at: RowEnd, time_s: float
    ) -> NextVisit | str:
        """Or the reason to skip the step."""
        plan, budget, visit = self._plan, self._budget, step.visit
        planned, until_s = _UNPLANNED if index is None else plan.planned[index], math.inf
        if visit.depth and visit.row in budget.avoid:
            budget.upset, until_s = True, self._awaits_until_s(visit, planned, after)
            if time_s > until_s:
                return self._why_not(visit.row)
        if visit.depth and visit.row in self._busy:
            return f"row {visit.row} cannot be had in time"
        if visit.side != at.side:
            return self._rejoin(visit, at, time_s)
        enter_s = max(time_s + budget.pace * plan.between_s(at, visit.row), planned.queue_s)
        depth, slack_s = visit.depth, math.inf
        if budget.in_charge:
            if visit.depth:
                depth, slack_s = budget.fit(visit, 0, enter_s)
            if (not depth) if visit.depth else budget.spare_s(visit.entry, enter_s) < 0:
                return budget.why
        hold_s = self._hold_s(visit._replace(depth=depth))
        latest_s = min(enter_s + slack_s, until_s)
        return NextVisit(visit, after, hold_s, latest_s, planned, step.turn_back_s)

    def _awaits_until_s(self, visit: Visit, planned: Planned, after: Cursor) -> float:
        """A row whose holder is out of range is worth half of the visit's time, and the last visit
        more, since waiting for it costs no other."""
        if visit.row not in self._budget.open_rows.awaited or planned is _UNPLANNED:
            return -math.inf
        plan, (row, side, depth) = self._plan, visit
        if not self._tasks.todo[plan.span(row, side, 0, depth)].any():
            return -math.inf
        is_last = after.planned >= len(plan.planned) and side == plan.robot.goal.side
        return (planned.enter_s + planned.leave_s) / 2 + _LAST_WAIT_S * is_last

    def _why_not(self, row: int) -> str:
        rows = self._budget.open_rows
        if rows.cut_off:
            return f"row {row} is not reserved for it, and it is out of radio range"
        if row in rows.awaited:
            return f"row {row} is reserved for a robot that is out of touch"
        return f"row {row} is closed, or held by a robot that has stopped"

    def _rejoin(self, visit: Visit, at: RowEnd, time_s: float) -> NextVisit | str:
        """A pass has been missed, so the route goes on from the other headland."""
        plan, budget = self._plan, self._budget
        budget.upset = True
        if not self._tasks.todo[plan.span(visit.row, visit.side, 0, visit.depth)].any():
            return "it is on the other headland"
        if budget.spare_s(visit.entry, time_s) < 0:
            return budget.why
        crossing, cross_s = plan.crossing(at, visit.row, self._unwanted())
        if (unreserved := self._unreserved()) is not None:
            own, own_s = plan.crossing(at, visit.row, unreserved)
            if own_s - cross_s < self._worth_asking_s:
                crossing, cross_s = own, own_s
        if cross_s == math.inf:
            return "no open row leads to the other headland"
        pace = max(budget.pace, budget.turned_back_at_pace)
        there_s = time_s + pace * cross_s + budget.service_s(crossing, 0)
        depth, slack_s = budget.fit(visit, 0, there_s)
        if not depth or there_s + budget.through_s(visit._replace(depth=depth), 0) > budget.limit_s:
            return budget.why
        slack_s = min(slack_s, budget.spare_s(visit.entry, there_s))
        latest_s = time_s + budget.pace * plan.between_s(at, crossing.row) + slack_s
        return NextVisit(crossing, self.cursor, self._hold_s(crossing), latest_s, crossing=True)

    def _way_home(self, at: RowEnd, time_s: float) -> NextVisit:
        plan, budget, goal = self._plan, self._budget, self._plan.robot.goal
        park = NextVisit(Visit(*goal, 0), self.cursor, parks=True)
        cut_off = budget.open_rows.cut_off
        if at.side == goal.side:
            in_time = time_s + budget.pace * plan.between_s(at, goal.row) <= budget.limit_s
            if in_time or cut_off or budget.homeward or self._busy:
                return park
        elif cut_off and not budget.open_rows.ways_home:
            why = "it is cut off from the coordinator, and cannot get home without a row"
            return NextVisit(Visit(*at, 0), self.cursor, stranded=why)
        ways = ways_home(plan.graph, goal, self._unwanted())
        if ways.time_from(at) == math.inf:
            self._busy.clear()
            ways = budget.ways
        if ways.time_from(at) == math.inf:
            why = "every row that leads home is closed, or held by a robot that has stopped"
            return NextVisit(Visit(*at, 0), self.cursor, stranded=why)
        if (unreserved := self._unreserved()) is not None:
            own = ways_home(plan.graph, goal, unreserved)
            if own.time_from(at) - ways.time_from(at) < self._worth_asking_s:
                ways = own
        for crossing in ways.passes_from(at):
            return NextVisit(crossing, self.cursor, self._hold_s(crossing), crossing=True)
        return park

    def _unreserved(self) -> tuple[int, ...] | None:
        """The rows that it could not cross without asking. None if it has no such choice."""
        rows = self._budget.open_rows
        if rows.cut_off or not rows.ways_home:
            return None
        return tuple(sorted(self._plan.all_rows - (rows.ways_home - self._busy)))

    def _hold_s(self, visit: Visit) -> float:
        budget = self._budget
        return budget.pace * budget.rest_s(visit, 0) + budget.service_s(visit, 0)

    def _unwanted(self, *more: int) -> tuple[int, ...]:
        return tuple(sorted(self._busy.union(self._budget.avoid, more)))
