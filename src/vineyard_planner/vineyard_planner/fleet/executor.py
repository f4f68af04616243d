"""A robot's executor: it drives its part of the plan, and enters a row only with a grant."""

import math

import numpy as np

from vineyard_planner.fleet.clock import MissionClock
from vineyard_planner.fleet.commands import Charge, Command, Event, Served, Shortcut, Status
from vineyard_planner.fleet.messages import USUAL_TIMING, Answer, Mode, RobotState, Timing
from vineyard_planner.fleet.robot.arrival_estimate import estimate_arrival, status_of
from vineyard_planner.fleet.robot.battery import Battery
from vineyard_planner.fleet.robot.link import Link
from vineyard_planner.fleet.robot.memory import Memory
from vineyard_planner.fleet.robot.plan_runner import Kit, PlanRunner
from vineyard_planner.fleet.robot.robot_plan import course_of
from vineyard_planner.fleet.robot.task_log import TaskLog
from vineyard_planner.fleet.store import PlanRevision, Store
from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.errors import require
from vineyard_planner.model.graph import RowEnd
from vineyard_planner.model.orders import (
    AtRowEnd,
    AtStop,
    Blocked,
    Halt,
    Order,
    Park,
    Parked,
    WaitClear,
)
from vineyard_planner.model.plan import Plan

_HALT = Halt()
_CLOCK_STEP_S = 0.5
_WAITING, _RUNNING, _PAUSED, _RECALLED = map(int, Mode)


class Executor:
    """Made in the same way at the start and after a crash. `place` is where the robot is."""

    _link_type, _work_type = Link, TaskLog

    def __init__(
        self,
        edition: PlanRevision,
        robot: int,
        store: Store,
        place: AtRowEnd | AtStop | Parked,
        now_s: float,
        *,
        timing: Timing = USUAL_TIMING,
        rng: np.random.Generator | None = None,
        husky: bool = True,
    ) -> None:
        robots = len(edition.plan.routes)
        require(0 <= robot < robots, f"the plan has robots 0 to {robots - 1}, and no robot {robot}")
        if store.edition is None or store.edition.mission != edition.mission:
            store.keep(edition)
        self.edition = store.edition or edition
        self._next_revision = edition if edition.number > self.edition.number else None
        self._robot, self._store, self._timing = robot, store, timing
        memory = Memory(store.records, self.edition.number)
        store.append(("restart",))

        self._mode, self.finished = int(memory.mode), memory.finished
        self._clock = MissionClock(now_s)
        self._clock_checked = False
        if self._mode != _WAITING:
            self._clock.resume(memory.start_s, memory.elapsed_s)
        self._link = self._link_type(memory.incarnation + 1, timing, now_s)
        course = course_of(self.plan, robot)
        self._work = self._work_type(course, store, memory.log, self._link.sequence)
        rng = rng or np.random.default_rng([self.plan.options.seed, edition.mission, robot])
        self._kit = Kit(self._clock, self._link, self._work, store, rng, husky, [])
        self._tour = PlanRunner(course, self.edition.number, self._row_end(place), self._kit)
        memory.restore(self._tour, self._kit, place)
        self._battery = Battery()
        self._order: Order = _HALT
        self._told: tuple[object, ...] = ()
        self._refused = False

    @property
    def plan(self) -> Plan:
        return self.edition.plan

    @property
    def idle(self) -> bool:
        """Free to take up another mission."""
        return self._mode == _WAITING or self.finished

    @property
    def wake_s(self) -> float:
        """When `handle` must be called again even if nothing happens."""
        clock, due_s = self._clock, self._link.due_s
        wake_s = clock.now_s - clock.elapsed_s + self._tour.wake_s
        return clock.on_machine(wake_s if wake_s < due_s else due_s)

    def handle(self, event: Event, now_s: float) -> list[Command]:
        """With no event, it only looks at the time."""
        now_s = self._clock.read(now_s)
        if isinstance(event, Served):
            if not self._work.end(event, self._clock.elapsed_s):
                return []  # The robot did not wait for it, and the next state carries the news.
            self._tour.stopwatch.start(self._clock.elapsed_s, from_a_halt=True)
        elif event is not None:
            self._take(event, now_s)
        self._drive(now_s)
        tour, out = self._tour, self._kit.out
        news = (self.finished, tour.stuck, tour.itinerary.cursor if tour.course.in_team else None)
        if now_s >= self._link.due_s or news != self._told:
            self._told = news
            out.append(self._state(now_s))
        commands = out[:]
        out.clear()
        return commands

    def first_decision(self, arrive_s: FloatArray) -> int:
        """Of the stops up to the one ordered, reached at these elapsed times, the first at which
        it might change its mind. A simulated body need report none before that."""
        run = self._tour.run
        return len(arrive_s) - 1 if run is None else run.first_decision(arrive_s)

    def status(self, now_s: float) -> Status:
        self._clock.read(now_s)
        state, reason = status_of(self._tour, Mode(self._mode), self._order, self.finished)
        if self._refused:
            reason = (
                f"the coordinator knows another executor as robot {self._robot}, "
                "or this one has lost its journal"
            )
        elapsed_s = self._clock.elapsed_s
        left_s = self._tour.budget_monitor.budget_s - elapsed_s
        return Status(state, reason, elapsed_s, left_s, self.finished)

    def _row_end(self, place: AtRowEnd | AtStop | Parked) -> RowEnd:
        """A robot that has yet to start stands in a parking place that belongs to its start."""
        robot = self.plan.problem.robots[self._robot]
        if isinstance(place, AtStop):
            return place.entry
        end = robot.goal if isinstance(place, Parked) else place.end
        unmoved = self._mode == _WAITING and not self.edition.number
        return robot.start if unmoved and end.side == robot.start.side else end

    def _take(self, event: Event, now_s: float) -> None:
        tour = self._tour
        if isinstance(event, Answer):
            self._hear(event, now_s)
        elif isinstance(event, AtRowEnd):
            tour.at_row_end(event.end)
        elif isinstance(event, AtStop):
            tour.at_stop(event)
        elif isinstance(event, Blocked) and not isinstance(self._order, Halt | WaitClear):
            tour.blocked(event)
        elif isinstance(event, Parked) and isinstance(self._order, Park):
            self._store.append(("finished", self.edition.number))
            self.finished = True
            tour.park()
        elif isinstance(event, Charge) and self._mode != _WAITING:
            self._gauge(event.fraction)
        elif isinstance(event, PlanRevision):
            newest = self._next_revision or self.edition
            if event.mission == newest.mission and event.number > newest.number:
                self._next_revision = event

    def _hear(self, answer: Answer, now_s: float) -> None:
        if answer.robot != self._robot or answer.mission != self.edition.mission:
            return
        self._refused = answer.identity != self._store.identity
        if self._refused or not self._link.hear(answer, now_s):
            return
        if answer.mode != _WAITING:
            self._clock_checked = True
            ahead_s = answer.elapsed_s - self._clock.elapsed_s
            # An answer's time is right, or behind by its delay, which is less than stale_s.
            if self._mode == _WAITING or not -self._timing.lost_s <= ahead_s <= _CLOCK_STEP_S:
                self._store.append(("clock", self._clock.set(answer.elapsed_s), answer.elapsed_s))
                self._tour.retime(ahead_s)
                self._battery = Battery()
        if answer.mode != self._mode:
            self._store.append(("mode", answer.mode))
            self._mode = answer.mode
        self._tour.hear(answer, self._mode == _RECALLED)

    def _gauge(self, fraction: float) -> None:
        budget_monitor = self._tour.budget_monitor
        planned_s = budget_monitor.course.robot.budget_s
        budget_s = self._battery.budget_s(fraction, self._clock.elapsed_s, planned_s)
        if budget_s is not None and min(budget_s, planned_s) != budget_monitor.budget_s:
            budget_monitor.budget_s = min(budget_s, planned_s)
            self._tour.reconsider()

    def _drive(self, now_s: float) -> None:
        link, clock, tour = self._link, self._clock, self._tour
        standing = clock.elapsed_s < self._work.standing_until_s
        if self._next_revision and tour.run is None and not link.granted and not standing:
            tour = self._install(self._next_revision)
        tour.wake_s = math.inf
        if self.finished:
            return
        if self._mode in (_WAITING, _PAUSED) or self._refused or link.is_listening(now_s):
            order: Order | None = _HALT
        elif standing:
            return
        else:
            if link.is_cut_off(now_s) != tour.cut_off:
                self._note_contact()
            order = tour.order()
        if order is not None and order != self._order:
            if isinstance(order, Halt | WaitClear) or isinstance(self._order, WaitClear):
                tour.stopwatch.spoil()
            self._order = order
            self._kit.out.append(order)

    def _note_contact(self) -> None:
        tour = self._tour
        tour.cut_off, tour.budget_monitor.upset = not tour.cut_off, True
        tour.reconsider()
        if tour.cut_off and tour.itinerary.has_work:
            reason = "makes for home: it is cut off from the coordinator"
            self._kit.out.append(Shortcut(self._clock.elapsed_s, reason))

    def _install(self, edition: PlanRevision) -> PlanRunner:
        old = self._tour
        self._store.keep(edition)
        self.edition, self._next_revision, self.finished = edition, None, False
        course = course_of(edition.plan, self._robot)
        self._work.follow(course)
        self._link.renew()
        self._tour = PlanRunner(course, edition.number, old.at, self._kit)
        self._tour.take_over(old)
        # The body reports only on a new order, and the new tour may give the one in force.
        self._order = _HALT
        self._kit.out.append(_HALT)
        return self._tour

    def _state(self, now_s: float) -> RobotState:
        link, tour, elapsed_s = self._link, self._tour, self._clock.elapsed_s
        ahead = estimate_arrival(tour, link.granted, elapsed_s)
        return RobotState(
            self.edition.mission,
            self._robot,
            self._store.identity,
            link.send(now_s),
            now_s,
            self.edition.number,
            link.ticket,
            link.row,
            tour.run is not None,
            ahead.enter_in_s,
            ahead.hold_s,
            ahead.booked_from_s,
            ahead.booked_in_s,
            *ahead.end,
            ahead.ready_in_s,
            elapsed_s if self._clock_checked else -1.0,
            tour.budget_monitor.budget_s,
            bool(tour.stuck),
            self._mode != _WAITING,
            self.finished,
            link.deeds_kept,
            tuple(self._work.log[link.deeds_kept :]),
        )
