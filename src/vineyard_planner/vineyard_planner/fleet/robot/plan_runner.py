"""Driving one edition of the plan: the body's reports in, orders and jobs out."""

import math
from typing import NamedTuple

import numpy as np

from vineyard_planner.fleet.clock import MissionClock
from vineyard_planner.fleet.commands import Command, Shortcut
from vineyard_planner.fleet.messages import NO_ROW, Answer
from vineyard_planner.fleet.robot.approach import Approach
from vineyard_planner.fleet.robot.budget_monitor import BudgetMonitor
from vineyard_planner.fleet.robot.itinerary import Cursor, Itinerary, NextVisit
from vineyard_planner.fleet.robot.link import Link
from vineyard_planner.fleet.robot.robot_plan import RobotPlan
from vineyard_planner.fleet.robot.row_run import RowRun
from vineyard_planner.fleet.robot.stopwatch import Stopwatch
from vineyard_planner.fleet.robot.task_log import TaskLog
from vineyard_planner.fleet.store import Store
from vineyard_planner.model.graph import RowEnd
from vineyard_planner.model.orders import AtStop, Blocked, Halt, Order, ToStop
from vineyard_planner.model.problem import TOLERANCE_S


class Kit(NamedTuple):
    """What a robot keeps from one edition to the next."""

    clock: MissionClock
    link: Link
    work: TaskLog
    store: Store
    rng: np.random.Generator
    husky: bool
    out: list[Command]


class PlanRunner:
    def __init__(self, course: RobotPlan, edition: int, at: RowEnd, kit: Kit) -> None:
        self.course, self._revision = course, edition
        self._clock, self._link, self._work, self._store, _, _, self._out = kit
        self.budget_monitor = BudgetMonitor(course, kit.work)
        self.itinerary = Itinerary(self.budget_monitor, kit.work, kit.rng, self.tell)
        self.stopwatch = Stopwatch(course, kit.husky)
        self.at = at
        """The last row end that the robot is known to have been at."""
        self.approach: Approach | None = None
        self.run: RowRun | None = None
        self.stuck = ""
        self.last_shortcut = ""
        self.cut_off = False
        self.wake_s = math.inf
        """In elapsed time."""
        self._stale = False
        """The leg must be chosen again."""
        self._just_out = False
        self.served_from: RowEnd | None = at
        """The robot has passed every row end from there to `at`, and has yet to service them."""
        self._straight = True
        """The present drive began at `at`."""
        self._ready_s = 0.0 if edition else course.robot.ready_s

    @property
    def time_s(self) -> float:
        """On a headland: the elapsed time as a plan counts it."""
        turn_s = self.stopwatch.turn_outside_s
        time_s = self._clock.elapsed_s + (turn_s if self._just_out else -turn_s)
        return time_s if time_s > self._ready_s else self._ready_s

    def reconsider(self) -> None:
        self._stale = True
        if self.run is not None:
            self.run.reconsider()

    def retime(self, step_s: float) -> None:
        """The mission's clock has been put forward by this much, or back."""
        self._work.standing_until_s += step_s
        self.stopwatch.spoil()
        self.reconsider()
        if self.approach is not None:
            self.approach.retime(step_s)

    def take_over(self, old: "PlanRunner") -> None:
        """From the tour of the edition before, on a headland."""
        if old.approach is not None:
            self.at = old.approach.position(old.time_s)
        self._straight, self.served_from = False, None
        self.stuck, self.cut_off, self.stopwatch.pace = old.stuck, old.cut_off, old.stopwatch.pace
        budget_monitor = self.budget_monitor
        budget_monitor.avoid_rows(old.budget_monitor.avoid)
        budget_monitor.budget_s = min(budget_monitor.budget_s, old.budget_monitor.budget_s)
        budget_monitor.recalled, budget_monitor.pace = (
            old.budget_monitor.recalled,
            old.budget_monitor.pace,
        )

    def park(self) -> None:
        self.at, self.approach, self.stuck = self.course.robot.goal, None, ""
        self.itinerary.cursor = Cursor(-1, len(self.course.planned))

    def at_stop(self, place: AtStop) -> None:
        run, elapsed_s = self.run, self._clock.elapsed_s
        if run is not None and place.entry == run.entry:
            self.stuck = ""
            self.stopwatch.in_row(run.entry, run.at, place.depth, elapsed_s)
            self._keep_pace()
            self._out.extend(run.reach(place.depth, elapsed_s))

    def at_row_end(self, end: RowEnd) -> None:
        run, approach, elapsed_s = self.run, self.approach, self._clock.elapsed_s
        if run is not None:
            # A report of the entry may be an old one, unless the robot was told to back out.
            if end.row == run.entry.row and (end != run.entry or not run.depth):
                self._come_out(run, end)
        elif approach is not None and end == approach.stage:
            self.stopwatch.on_headland(self.at, end, elapsed_s)
            self.served_from = self.at if self._straight else end
            self.at, self._straight, self.stuck = end, True, ""
            approach.arrive(end, self.time_s)
            self._keep_pace()

    def blocked(self, report: Blocked) -> None:
        run, approach = self.run, self.approach
        self.budget_monitor.upset = True
        if run is not None and report.obstacle:
            row, side = run.entry
            if run.depth:
                self._work.report_block(self.course.end_stops[side][row], self._clock.elapsed_s)
                self._link.due_s = -math.inf
                self.tell(f"backs out of row {row}: {report.reason}")
            self.stuck = report.reason if run.turned else ""
            run.turn_round()
        elif approach is not None and report.obstacle and not approach.leg.parks:
            self.tell(f"gives up row {approach.entry.row}: {report.reason}")
            self.itinerary.give_up(approach.leg)
            self._stale = True
        elif run is not None or (approach is not None and not approach.there):
            self.stuck = report.reason

    def hear(self, answer: Answer, recalled: bool) -> None:
        approach, budget_monitor, wait_s = self.approach, self.budget_monitor, answer.wait_s
        if answer.avoid != budget_monitor.avoid or recalled != budget_monitor.recalled:
            if recalled and not budget_monitor.recalled and self.itinerary.has_work:
                self.tell("makes for home: the fleet is recalled")
            budget_monitor.avoid_rows(answer.avoid)
            budget_monitor.recalled = recalled
            self.reconsider()
        if not wait_s or approach is None or answer.ticket != self._link.ticket:
            return
        if self.time_s + wait_s <= approach.enter_s + TOLERANCE_S:
            return
        self._stale |= not budget_monitor.in_charge
        budget_monitor.waiting = True
        if self.itinerary.has_quicker_way(approach.leg, wait_s, self.time_s):
            self.itinerary.shun(approach.entry.row)
            self._stale = True

    def order(self) -> Order | None:
        """None leaves the last order in force."""
        order = self._headland_order() if self.run is None else None
        self._just_out = False
        run = self.run
        if run is None:
            return order
        self.wake_s = math.inf
        if not self._link.granted:
            return Halt()
        if run.undecided:
            run.decide(self._clock.elapsed_s)
        return ToStop(run.entry, run.halt)

    def _headland_order(self) -> Order | None:
        while True:
            time_s, approach = self.time_s, self.approach
            if approach is None or self._stale or time_s > approach.leg.latest_s:
                approach = self._choose(time_s)
            if self.served_from is not None and self._serve_ends(self.served_from, time_s):
                return None
            order = approach.order(self._link, time_s, self._clock.now_s, bool(self.stuck))
            if order is not None:
                self.wake_s = approach.wake_s + self.stopwatch.turn_outside_s
                return order
            if self._turn_in(approach.leg, time_s):
                return None
            self.itinerary.move_on(approach.leg)
            self._stale = True

    def _choose(self, time_s: float) -> Approach:
        old = self.approach
        at = self.at if old is None else old.position(time_s)
        leg = self.itinerary.choose(at, time_s, self.cut_off)
        self._stale = False
        if old is not None and old.entry == leg.visit.entry:
            old.leg = leg
            return old
        if old is not None and not old.there and old.stage != self.at:
            self._straight = False
            self.stopwatch.spoil()
        self.approach = Approach(leg, at, self.budget_monitor, self._work)
        if old is not None and old.start == old.stage == self.at == self.approach.entry:
            self.approach.arrive(at, time_s)  # The body reports a row end only once.
        return self.approach

    def _serve_ends(self, start: RowEnd, time_s: float) -> bool:
        """Whether the robot has to stand for it."""
        course, work, at = self.course, self._work, self.at
        self.served_from = None
        if not course.serves_ends:
            return False
        ends = work.ends_on_the_way(start, at.row)
        if passed := [stop for _, stop in ends if not course.service_s[stop]]:
            self._out.append(work.begin(passed, self._clock.elapsed_s))
        service_s = course.service_s.item(ends[-1][1]) if ends and ends[-1][0] == at.row else 0.0
        if not service_s or not self.budget_monitor.can_halt(at, time_s, service_s):
            return False
        self._out.append(work.begin([ends[-1][1]], max(time_s, self._clock.elapsed_s), service_s))
        return True

    def _turn_in(self, leg: NextVisit, time_s: float) -> bool:
        if not leg.visit.depth:
            return False
        run = RowRun(leg, self.budget_monitor, self._work, self.tell)
        run.decide(time_s)
        if not run.depth:
            self._link.want(NO_ROW)
            return False
        cursors = self.itinerary.cursor, leg.after
        self._store.append(
            ("enter", self._revision, self._link.ticket, leg.visit, *cursors, leg.crossing)
        )
        self.run, self.approach = run, None
        self.stopwatch.start(max(self._clock.elapsed_s, self._ready_s))
        return True

    def _come_out(self, run: RowRun, end: RowEnd) -> None:
        elapsed_s = self._clock.elapsed_s
        depth = 0 if end == run.entry else self.course.lengths[end.row]
        self.stopwatch.in_row(run.entry, run.at, depth, elapsed_s)
        self._out.extend(run.reach(depth, elapsed_s))
        self.itinerary.move_on(run.leg)
        self._store.append(("out", self._revision, self.itinerary.cursor))
        self._link.renew()
        self.run, self.stuck, self._just_out, self._straight = None, "", True, True
        self.at = self.served_from = end
        self._keep_pace()

    def _keep_pace(self) -> None:
        if self.stopwatch.pace.factor != self.budget_monitor.pace:
            self.budget_monitor.pace = self.stopwatch.pace.factor
            self.reconsider()

    def tell(self, reason: str) -> None:
        self.last_shortcut = reason
        self._out.append(Shortcut(self._clock.elapsed_s, reason))
