"""One leg along a headland, up to the moment that the robot may turn into its row."""

import math

from vineyard_planner.fleet.messages import NO_ROW
from vineyard_planner.fleet.robot.budget_monitor import BudgetMonitor
from vineyard_planner.fleet.robot.equipment import Equipment
from vineyard_planner.fleet.robot.itinerary import NextVisit
from vineyard_planner.fleet.robot.row_access import RowAccess
from vineyard_planner.model.graph import RowEnd
from vineyard_planner.model.orders import Order, Park, ToRowEnd, WaitClear
from vineyard_planner.model.problem import TOLERANCE_S

_BRIEF_S = 2.0
"""A wait that is no longer than this is not worth leaving the row's mouth for."""
_PARK = Park()


class Approach:
    def __init__(
        self, leg: NextVisit, start: RowEnd, budget: BudgetMonitor, equipment: Equipment
    ) -> None:
        self.leg = leg
        self.entry = leg.visit.entry
        self.start = self.stage = start
        """The robot is on its way from the one to the other: the entry, or a row end to halt at."""
        self.there = False
        self.outdated = False
        """The leg must be chosen again."""
        self.due_s = self.wake_s = math.inf
        self._left_s = math.inf
        self._plan, self._budget, self._tasks = budget.plan, budget, equipment.tasks
        self._link, self._clock = equipment.link, equipment.clock
        self._aside = self._halts = self._passes = False

    @property
    def enter_s(self) -> float:
        return max(self.due_s, self.leg.planned.queue_s)

    @property
    def is_direct(self) -> bool:
        """Under way, with no halt before the row."""
        return self._left_s < math.inf and not self._halts

    def arrive(self, end: RowEnd, time_s: float) -> None:
        self.start = self.stage = end
        self.there = end == self.entry
        self._left_s = time_s if self.there and not self._halts else math.inf
        self.due_s = min(time_s, self.due_s) if self._aside else time_s

    def retime(self, step_s: float) -> None:
        self._left_s += step_s
        self.due_s += step_s

    def position(self, time_s: float) -> RowEnd:
        """The row end that the robot is probably nearest to."""
        start, stage = self.start, self.stage
        if time_s <= self._left_s:
            return start
        if time_s >= self.due_s:
            return stage
        done = (time_s - self._left_s) / (self.due_s - self._left_s)
        return RowEnd(start.row + round(done * (stage.row - start.row)), start.side)

    def has_row(self, access: RowAccess) -> bool:
        """Whether the robot has asked for its row, and will go in when it gets there."""
        link = self._link
        return link.granted or (link.row == self.entry.row and access.may_enter(self.leg))

    def order(self, access: RowAccess, time_s: float, stuck: bool) -> Order | None:
        """None when the robot is at the row end and may go on."""
        leg, link = self.leg, self._link
        self.wake_s = leg.latest_s + 2 * TOLERANCE_S
        if self._left_s == math.inf:
            self._set_off(time_s)
        if leg.stranded or leg.parks or stuck or self._halts:
            link.want(NO_ROW)
            if leg.stranded:
                return WaitClear(self.entry)
            orders = self._halts or (self._passes and not self.there)
            return _PARK if leg.parks and not orders else ToRowEnd(self.stage)

        self._ask(time_s)
        if not leg.visit.depth or access.may_enter(leg):
            if self.there and self._is_past(leg.planned.not_before_s, time_s):
                return None
        elif self._aside or self._must_wait(link.free_s - self._clock.now_s, time_s):
            self._aside, self.there = True, False
            self._ask(time_s)
            return WaitClear(self.entry)
        return ToRowEnd(self.entry)

    def _set_off(self, time_s: float) -> None:
        plan, budget, start = self._plan, self._budget, self.start
        self.stage, self._left_s = self.entry, time_s
        self._halts = self._passes = False
        for row, stop in self._tasks.ends_on_the_way(start, self.entry.row):
            end, service_s = RowEnd(row, start.side), plan.service_s.item(stop)
            there_s = time_s + budget.pace * plan.between_s(start, row)
            self._passes |= not service_s
            if service_s and end != start and budget.can_halt(end, there_s, service_s):
                self.stage, self._halts = end, True
                break
        self.due_s = time_s + budget.pace * plan.between_s(start, self.stage.row)

    def _ask(self, time_s: float) -> None:
        """In time to stand aside if the row is busy, but not so early as to keep others out."""
        leg, link, row = self.leg, self._link, self.entry.row
        lead_s = 2 * self._plan.graph.turn_s if self._plan.in_team else math.inf
        asks = link.row == row or (
            (
                self.there
                or ((lead_s > 0 or self._aside) and self._is_past(self.due_s - lead_s, time_s))
            )
            and self._is_past(leg.planned.not_before_s - lead_s, time_s)
        )
        link.want(row if asks and leg.visit.depth else NO_ROW)

    def _must_wait(self, busy_s: float, time_s: float) -> bool:
        if max(time_s + busy_s, self.leg.planned.not_before_s) > max(self.due_s, time_s) + _BRIEF_S:
            return True
        ready_s = max(self.due_s, self.leg.planned.not_before_s)
        return self.there and self._is_past(ready_s + _BRIEF_S, time_s)

    def _is_past(self, moment_s: float, time_s: float) -> bool:
        """If not, the executor is woken then."""
        if time_s >= moment_s - TOLERANCE_S / 10:
            return True
        self.wake_s = min(self.wake_s, moment_s)
        return False
