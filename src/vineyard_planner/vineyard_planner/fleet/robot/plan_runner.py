"""Drives one trip of one plan: takes the body's reports, and gives orders and jobs."""

import math

from vineyard_planner.fleet.commands import Shortcut
from vineyard_planner.fleet.messages import NO_ROW, Answer
from vineyard_planner.fleet.robot.approach import Approach
from vineyard_planner.fleet.robot.budget_monitor import BudgetMonitor
from vineyard_planner.fleet.robot.equipment import Equipment
from vineyard_planner.fleet.robot.headland_progress import HeadlandProgress
from vineyard_planner.fleet.robot.hold_up import HoldUp
from vineyard_planner.fleet.robot.itinerary import Cursor, Itinerary, NextVisit
from vineyard_planner.fleet.robot.memory import Entered
from vineyard_planner.fleet.robot.robot_plan import RobotPlan
from vineyard_planner.fleet.robot.row_access import RowAccess
from vineyard_planner.fleet.robot.row_run import RowRun
from vineyard_planner.fleet.robot.stopwatch import Stopwatch
from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.graph import RowEnd, Visit
from vineyard_planner.model.orders import AtStop, Blocked, Halt, Order, ToStop
from vineyard_planner.model.problem import TOLERANCE_S


class PlanRunner:
    """The robot is either on a headland, with an `approach` to its next row, or on a `run` in a
    row. All times count from the trip's departure."""

    def __init__(self, plan: RobotPlan, edition: int, at: RowEnd, equipment: Equipment) -> None:
        self.budget = BudgetMonitor(plan, equipment.tasks)
        self.itinerary = Itinerary(self.budget, equipment.tasks, equipment.rng, self._tell)
        self.access = RowAccess(plan, edition, equipment)
        self.headland = HeadlandProgress(at, self.budget, equipment.tasks)
        self.hold_up = HoldUp()
        self.approach: Approach | None = None
        self.run: RowRun | None = None
        self.last_shortcut = ""
        self.wake_s = math.inf
        self._stopwatch = Stopwatch(plan, equipment.husky)
        self._equipment, self._edition = equipment, edition

    @property
    def plan(self) -> RobotPlan:
        return self.budget.plan

    @property
    def time_s(self) -> float:
        """On a headland: the time as a plan counts it, with turns inside the visits."""
        turn_s = self._stopwatch.turn_outside_s
        time_s = self._equipment.clock.trip_s + (turn_s if self.headland.just_out else -turn_s)
        return max(time_s, self._ready_s)

    @property
    def needed_rows(self) -> frozenset[int]:
        return self.budget.plan.rows_from(self.itinerary.cursor.state)

    def take_over(self, old: "PlanRunner") -> None:
        """From the runner of the plan before, in the middle of a trip and on a headland."""
        near = old.headland.at if old.approach is None else old.approach.position(old.time_s)
        self.headland.estimate(near, moving=True)
        self.hold_up, self._stopwatch.pace = old.hold_up, old._stopwatch.pace
        self.budget.take_over(old.budget)

    def resume(self, cursor: Cursor | None, entered: Entered | None, place: AtStop | None) -> None:
        """After a restart. Where the robot is counts for more than where its journal left it."""
        itinerary, at = self.itinerary, self.headland.at
        itinerary.cursor = cursor or itinerary.cursor
        self.budget.upset = True
        self.headland.estimate(at, moving=False)
        if place is not None:
            self._resume_in_row(entered, place)
        elif entered is not None:
            # The journal does not say whether the visit was made, but the stops that are left do.
            row, side, depth = entered.visit
            left = self._equipment.tasks.todo[self.plan.span(row, side, 0, depth)].any()
            itinerary.cursor = entered.before if left and at.side == side else entered.after

    def retime(self, step_s: float) -> None:
        """The mission's clock has been put forward by this much, or back."""
        self._equipment.tasks.standing_until_s += step_s
        self._stopwatch.spoil()
        self._reconsider()
        if self.approach is not None:
            self.approach.retime(step_s)

    def limit_budget(self, budget_s: float) -> None:
        budget_s = min(budget_s, self.plan.robot.budget_s)
        if budget_s != self.budget.budget_s:
            self.budget.budget_s = budget_s
            self._reconsider()

    def stood_still(self) -> None:
        """The time of the present leg says nothing of the robot's pace."""
        self._stopwatch.spoil()

    def job_done(self) -> None:
        self._stopwatch.start(self._equipment.clock.trip_s, from_a_halt=True)

    def park(self) -> None:
        self.headland.estimate(self.plan.robot.goal, moving=False)
        self.hold_up.clear()
        self.approach, self.itinerary.cursor = None, Cursor(-1, len(self.plan.planned))

    def first_decision(self, arrive_s: FloatArray) -> int:
        run = self.run
        if run is None:
            return len(arrive_s) - 1
        if run.batch is None:
            return run.first_decision(arrive_s)
        first = run.first_decision(run.batch.sampled(arrive_s))
        legs = run.batch.legs_before(run.at + 1 + first)
        alarm = self._stopwatch.first_alarm(run.entry, run.at, legs)
        return first if alarm is None else alarm - run.at - 1

    def at_stop(self, place: AtStop) -> None:
        run, trip_s = self.run, self._equipment.clock.trip_s
        if run is not None and place.entry == run.entry:
            self.hold_up.clear()
            start = run.at
            if run.batch is not None:
                start = self._stopwatch.catch_up(
                    run.entry, start, run.batch.legs_before(place.depth)
                )
            self._stopwatch.in_row(run.entry, start, place.depth, trip_s)
            self._keep_pace()
            self._equipment.out.extend(run.reach(place.depth, trip_s))

    def at_row_end(self, end: RowEnd) -> None:
        run, approach = self.run, self.approach
        if run is not None:
            # A report of the entry may be an old one, unless the robot was told to back out.
            if end.row == run.entry.row and (end != run.entry or not run.depth):
                self._come_out(run, end)
        elif approach is not None and end == approach.stage:
            self._stopwatch.on_headland(self.headland.at, end, self._equipment.clock.trip_s)
            self.headland.arrive(end)
            self.hold_up.clear()
            approach.arrive(end, self.time_s)
            self._keep_pace()

    def blocked(self, report: Blocked) -> None:
        run, approach, hold_up = self.run, self.approach, self.hold_up
        self.budget.upset = True
        if run is not None and report.obstacle:
            self._blocked_in_row(run, report)
        elif approach is not None and report.obstacle and not approach.leg.parks:
            spare_s = self.budget.spare_s(approach.entry, self.time_s)
            if hold_up.outlasts_patience(report, 0.0, spare_s):
                self._tell(f"gives up row {approach.entry.row}: {report.reason}")
                self.itinerary.give_up(approach.leg)
                approach.outdated = True
        elif run is not None or (approach is not None and not approach.there):
            hold_up.stuck = report.reason

    def hear(self, answer: Answer) -> None:
        """How long the row that it asks for will be busy."""
        approach, budget, wait_s = self.approach, self.budget, answer.wait_s
        if not wait_s or approach is None or answer.ticket != self._equipment.link.ticket:
            return
        if self.time_s + wait_s <= approach.enter_s + TOLERANCE_S:
            return
        approach.outdated |= not budget.in_charge
        budget.waiting = True
        if wait_s == math.inf or self.itinerary.has_quicker_way(approach.leg, wait_s, self.time_s):
            self.itinerary.shun(approach.entry.row)
            approach.outdated = True

    def review(self, homeward: str) -> None:
        """Takes in which rows are open, and any reason to give up the work and go home."""
        self.access.review()
        budget, was, rows = self.budget, self.budget.open_rows, self.access.open_rows
        changed = rows is not was
        if rows.unheard_too_long and not homeward:
            homeward = "it has worked unheard for as long as it may"
            if not was.unheard_too_long and self.run is None:
                self.itinerary.drop_step()  # Or it would set out for the same row for ever.
        if homeward != budget.homeward:
            if homeward and self.itinerary.has_work:
                self._tell(f"makes for home: {homeward}")
            budget.homeward, changed = homeward, True
        if changed:
            budget.take_in(rows, self.needed_rows)
            self.itinerary.check_for_work()
            self._reconsider()

    def order(self) -> Order | None:
        """None leaves the last order in force."""
        order = self._headland_order() if self.run is None else None
        self.headland.just_out = False
        run = self.run
        if run is None:
            return order
        self.wake_s = math.inf
        if not self.access.may_stay_in(run.entry.row):
            return Halt()
        if run.undecided:
            run.decide(self._equipment.clock.trip_s, self._may_batch)
        return ToStop(run.entry, run.halt)

    def give_rows_back(self, parked: bool) -> None:
        if parked:
            self.access.review()
        run, home_side = self.run, self.plan.robot.goal.side
        ends = (self.headland.at,) if run is None else (run.entry, run.exit)
        away = next((end for end in ends if end.side != home_side), None)
        self.access.give_back(self.needed_rows, away)

    @property
    def _ready_s(self) -> float:
        """The time that the plan allows for leaving the parking place."""
        plan = self.budget.plan
        return plan.robot.ready_s if plan.from_parking or not self._edition else 0.0

    @property
    def _may_batch(self) -> bool:
        return self._equipment.batches_halts and self._stopwatch.pace.is_calm

    def _reconsider(self) -> None:
        if self.approach is not None:
            self.approach.outdated = True
        if self.run is not None:
            self.run.reconsider()

    def _headland_order(self) -> Order | None:
        equipment = self._equipment
        while True:
            time_s, approach = self.time_s, self.approach
            if approach is None or approach.outdated or time_s > approach.leg.latest_s:
                approach = self._choose(time_s)
            if jobs := self.headland.jobs(time_s, equipment.clock.trip_s):
                equipment.out.extend(jobs)
                if jobs[-1].service_s:
                    return None
            order = approach.order(self.access, time_s, bool(self.hold_up.stuck))
            if order is not None:
                self.wake_s = approach.wake_s + self._stopwatch.turn_outside_s
                return order
            if self._turn_in(approach.leg, time_s):
                return None
            self.itinerary.move_on(approach.leg)
            approach.outdated = True

    def _choose(self, time_s: float) -> Approach:
        old, last = self.approach, self.headland.at
        at = last if old is None else old.position(time_s)
        leg = self.itinerary.choose(at, time_s)
        if old is not None and old.entry == leg.visit.entry:
            old.leg, old.outdated = leg, False
            return old
        if old is not None and not old.there and old.stage != last:
            self.headland.divert()
            self._stopwatch.spoil()
        self.approach = Approach(leg, at, self.budget, self._equipment)
        if old is not None and old.start == old.stage == last == self.approach.entry:
            self.approach.arrive(at, time_s)  # The body reports a row end only once.
        return self.approach

    def _turn_in(self, leg: NextVisit, time_s: float) -> bool:
        if not leg.visit.depth:
            return False
        equipment, serves = self._equipment, self.access.may_work_in(leg.visit.row)
        run = RowRun(leg, self.budget, equipment.tasks, self._tell, serves)
        run.decide(time_s, self._may_batch)
        if not run.depth:
            equipment.link.want(NO_ROW)
            if leg.crossing:
                self.itinerary.shun(leg.visit.row)
            return False
        cursors = self.itinerary.cursor, leg.after
        entered = Entered(equipment.link.ticket, leg.visit, *cursors, leg.crossing, serves)
        equipment.store.append(("enter", self._edition, *entered))
        self.run, self.approach = run, None
        self._stopwatch.start(max(equipment.clock.trip_s, self._ready_s))
        return True

    def _come_out(self, run: RowRun, end: RowEnd) -> None:
        equipment = self._equipment
        trip_s, depth = equipment.clock.trip_s, 0 if end == run.entry else run.length
        self._stopwatch.in_row(run.entry, run.at, depth, trip_s)
        equipment.out.extend(run.reach(depth, trip_s))
        self.itinerary.move_on(run.leg)
        if run.leg.crossing and not depth and self.access.open_rows.unheard_too_long:
            self.itinerary.drop_step()
        equipment.store.append(("out", self._edition, self.itinerary.cursor))
        equipment.link.renew()
        self.run = None
        self.hold_up.clear()
        self.headland.come_out(end)
        self._keep_pace()

    def _blocked_in_row(self, run: RowRun, report: Blocked) -> None:
        equipment, (row, side) = self._equipment, run.entry
        stakes_s = run.stakes_s(equipment.clock.trip_s)
        if run.depth and not run.turned and not self.hold_up.outlasts_patience(report, *stakes_s):
            return
        if run.depth:
            equipment.tasks.report_block(self.plan.end_stops[side][row], equipment.clock.trip_s)
            equipment.link.send_now()
            self._tell(f"backs out of row {row}: {report.reason}")
        self.hold_up.stuck = report.reason if run.turned else ""
        run.turn_round()

    def _resume_in_row(self, entered: Entered | None, place: AtStop) -> None:
        """In a row that the journal knows nothing of, the robot leaves once it has a grant."""
        equipment, plan, row, depth = self._equipment, self.plan, place.entry.row, place.depth
        length, serves = plan.lengths[row], False
        if entered is not None and entered.visit.row == row:
            equipment.link.resume(row, entered.ticket)
            leg, serves = (
                NextVisit(entered.visit, entered.after, crossing=entered.crossing),
                entered.serves,
            )
            depth = depth if entered.visit.side == place.entry.side else length - depth
        else:
            equipment.link.renew(row)
            way_out = Visit(*place.entry, length * (plan.forward_only and row in plan.passable))
            leg = NextVisit(way_out, self.itinerary.cursor, crossing=True)
        equipment.reservation.restarted_in(row)
        self.run = RowRun(leg, self.budget, equipment.tasks, self._tell, serves)
        self.run.resume_at(max(0, depth - 1))

    def _keep_pace(self) -> None:
        self.budget.row_pace = self._stopwatch.row_pace
        if self._stopwatch.pace.factor != self.budget.pace:
            self.budget.pace = self._stopwatch.pace.factor
            self._reconsider()

    def _tell(self, reason: str) -> None:
        self.last_shortcut = reason
        self._equipment.out.append(Shortcut(self._equipment.clock.elapsed_s, reason))
