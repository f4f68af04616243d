"""A robot's executor: it drives its part of the plan, and enters only rows that it holds."""

import math

import numpy as np

from vineyard_planner.fleet.clock import MissionClock
from vineyard_planner.fleet.commands import Charge, Command, Event, Served, Status
from vineyard_planner.fleet.messages import (
    OTHER_PROTOCOL,
    PROTOCOL_VERSION,
    USUAL_TIMING,
    Answer,
    Mode,
    RobotState,
    Timing,
)
from vineyard_planner.fleet.robot.activity import activity_of
from vineyard_planner.fleet.robot.arrival_estimate import estimate_arrival, last_stop
from vineyard_planner.fleet.robot.battery import Battery
from vineyard_planner.fleet.robot.departure import PLUGGED_IN, ChargingRules
from vineyard_planner.fleet.robot.equipment import Equipment
from vineyard_planner.fleet.robot.link import Link
from vineyard_planner.fleet.robot.memory import Memory
from vineyard_planner.fleet.robot.plan_runner import PlanRunner
from vineyard_planner.fleet.robot.reservation import Reservation
from vineyard_planner.fleet.robot.robot_plan import robot_plan_of
from vineyard_planner.fleet.robot.task_log import MOST_FAILURES, TaskLog
from vineyard_planner.fleet.robot.trip_cycle import TripCycle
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
_USUAL_CHARGING = ChargingRules()
_FAILING = (
    f"its last {MOST_FAILURES} adjustments all failed. "
    "Check the payload and the map's position, then restart the executor"
)


class Executor:
    """Made in the same way at the start and after a crash. `place` is where the robot is."""

    _link_type, _tasks_type, _reservation_type = Link, TaskLog, Reservation

    def __init__(
        self,
        revision: PlanRevision,
        robot: int,
        store: Store,
        place: AtRowEnd | AtStop | Parked,
        now_s: float,
        *,
        timing: Timing = USUAL_TIMING,
        rng: np.random.Generator | None = None,
        husky: bool = True,
        charging: ChargingRules = _USUAL_CHARGING,
        batches_halts: bool = False,
    ) -> None:
        robots = len(revision.plan.fleet)
        require(0 <= robot < robots, f"the plan has robots 0 to {robots - 1}, and no robot {robot}")
        if store.revision is None or store.revision.mission != revision.mission:
            store.keep(revision)
        self.revision = store.revision or revision
        self._offered = revision
        """The latest revision that it has been sent."""
        self._robot = robot
        memory = Memory(store.records, self.revision.number)
        store.append(("restart",))

        self._mode = int(memory.mode)
        clock = MissionClock(now_s)
        if self._mode != _WAITING:
            clock.resume(memory.start_s, memory.elapsed_s)
        link = self._link_type(memory.incarnation + 1, timing, now_s)
        plan = robot_plan_of(self.plan, robot, memory.trip)
        tasks = self._tasks_type(plan, store, clock, memory.log, link.sequence, timing.page_bytes)
        rng = rng or np.random.default_rng([self.plan.options.seed, revision.mission, robot])
        reservation = self._reservation_type(store, memory.reserved)
        self._equipment = Equipment(
            clock, link, reservation, tasks, store, rng, husky, batches_halts, []
        )
        self.trips = TripCycle(self.revision, robot, memory, self._equipment, charging)
        self._runner = PlanRunner(plan, self.revision.number, self._row_end(place), self._equipment)
        if isinstance(place, AtStop) or not self.trips.unmoved:
            in_row = place if isinstance(place, AtStop) else None
            self._runner.resume(memory.cursor, memory.entered, in_row)
        if self.trips.over:
            self._runner.park()
        self._battery = Battery()
        self._order: Order = _HALT
        self._told: tuple[object, ...] = ()
        self._refusal = ""

    @property
    def plan(self) -> Plan:
        return self.revision.plan

    @property
    def finished(self) -> bool:
        """Parked, with no trip left to make."""
        return self.trips.all_made

    @property
    def idle(self) -> bool:
        """Free to take up another mission."""
        return self._mode == _WAITING or self.finished or self.trips.charging

    @property
    def wake_s(self) -> float:
        """When `handle` must be called again even if nothing happens."""
        clock = self._equipment.clock
        wake_s = clock.now_s - clock.trip_s + self._runner.wake_s
        return clock.on_machine(min(wake_s, self._equipment.link.due_s, self.trips.wake_s))

    def handle(self, event: Event, now_s: float) -> list[Command]:
        """With no event, it only looks at the time."""
        clock, link, reservation, tasks, *_, out = self._equipment
        now_s = clock.read(now_s)
        if isinstance(event, Served):
            if tasks.end(event, clock.trip_s):
                self._runner.job_done()
            elif not (tasks.failing or self.trips.parked):
                return []  # The robot did not wait for it, and the next state carries the news.
            if self.trips.parked:
                link.send_now()
        elif event is not None:
            self._take(event, now_s)
        self._drive(now_s)
        runner = self._runner
        if reservation.rows:
            runner.give_rows_back(self.trips.parked)
        cursor = runner.itinerary.cursor if runner.plan.in_team else None
        news = (self.trips.news, runner.hold_up.stuck, cursor)
        if now_s >= link.due_s or news != self._told:
            self._told = news
            out.append(self._state(now_s))
        commands = out[:]
        out.clear()
        return commands

    def first_decision(self, arrive_s: FloatArray) -> int:
        """Of the stops up to the one ordered, reached at these times into the mission, the first at
        which it might change its mind. A simulated body need report none before that."""
        departed_s = self._equipment.clock.departed_s
        return self._runner.first_decision(arrive_s - departed_s if departed_s else arrive_s)

    def stands_s(self) -> FloatArray | None:
        """With `batches_halts`: how long to stand at each stop on the way to the one ordered."""
        run = self._runner.run
        return None if run is None or run.batch is None else run.batch.stands_s

    def status(self, now_s: float) -> Status:
        clock, tasks, runner = self._equipment.clock, self._equipment.tasks, self._runner
        clock.read(now_s)
        state, reason = self._activity()
        planned = int(runner.plan.mine.sum())
        return Status(
            state=state,
            reason=self._refusal or reason,
            elapsed_s=clock.elapsed_s,
            time_left_s=runner.budget.budget_s - (0.0 if self.trips.charging else clock.trip_s),
            finished=self.finished,
            vines_done=planned - int(tasks.todo.sum()),
            vines_planned=planned,
            trip=self.trips.number,
            trips=self.trips.count,
        )

    def _activity(self) -> tuple[str, str]:
        trips, failing = self.trips, _FAILING * self._equipment.tasks.failing
        if self.finished:
            return "parked", failing or self._runner.last_shortcut
        if self._mode in (_WAITING, _PAUSED):
            return Mode(self._mode).name.lower(), ""
        if trips.parked:
            state, reason = trips.activity()
            return state, failing or reason
        if self._is_tethered():
            return "charging", PLUGGED_IN
        return activity_of(self._runner, self._order)

    def _row_end(self, place: AtRowEnd | AtStop | Parked) -> RowEnd:
        """A robot that has yet to set off stands in a parking place that belongs to its start."""
        robot = robot_plan_of(self.plan, self._robot, self.trips.index).robot
        if isinstance(place, AtStop):
            return place.entry
        end = robot.goal if isinstance(place, Parked) else place.end
        return robot.start if self.trips.unmoved and end.side == robot.start.side else end

    def _take(self, event: Event, now_s: float) -> None:
        runner = self._runner
        if isinstance(event, Answer):
            self._hear(event, now_s)
        elif isinstance(event, AtRowEnd):
            runner.at_row_end(event.end)
        elif isinstance(event, AtStop):
            runner.at_stop(event)
        elif isinstance(event, Blocked) and not isinstance(self._order, Halt | WaitClear):
            runner.blocked(event)
        elif isinstance(event, Parked) and isinstance(self._order, Park):
            self._park()
        elif isinstance(event, Charge):
            self._gauge(event)
        elif isinstance(event, PlanRevision) and event.mission == self.revision.mission:
            self._offered = max(self._offered, event, key=lambda revision: revision.number)

    def _hear(self, answer: Answer, now_s: float) -> None:
        clock, link, reservation, tasks, store, *_ = self._equipment
        if answer.robot != self._robot or answer.mission != self.revision.mission:
            return
        self._refusal, kept = self._refusal_in(answer), link.lines_kept
        if self._refusal or not link.hear(answer, now_s):
            return
        if answer.mode != _WAITING:
            ahead_s = answer.elapsed_s - clock.elapsed_s
            # An answer's time is right, or behind by its delay, which is less than stale_s.
            if self._mode == _WAITING or not -link.timing.lost_s <= ahead_s <= _CLOCK_STEP_S:
                store.append(("clock", clock.set(answer.elapsed_s), answer.elapsed_s))
                self._runner.retime(ahead_s)
                self._battery = Battery()
        if answer.mode != self._mode:
            store.append(("mode", answer.mode))
            self._mode = answer.mode
        if answer.reservation != reservation.number and (answer.reserved or reservation.rows):
            link.send_now()
        if link.lines_kept > kept and tasks.needs_another_page(link.lines_kept):
            link.send_now()
        reservation.hear(answer)
        self._runner.hear(answer)

    def _refusal_in(self, answer: Answer) -> str:
        if answer.protocol != PROTOCOL_VERSION:
            return OTHER_PROTOCOL
        if answer.identity != self._equipment.store.identity:
            return (
                f"the coordinator knows another executor as robot {self._robot}, "
                "or this one has lost its journal"
            )
        return ""

    def _gauge(self, charge: Charge) -> None:
        self.trips.read(charge)
        if self._mode != _WAITING and not self.trips.parked:
            trip_s, planned_s = self._equipment.clock.trip_s, self._runner.plan.robot.budget_s
            if (budget_s := self._battery.budget_s(charge.fraction, trip_s, planned_s)) is not None:
                self._runner.limit_budget(budget_s)

    def _park(self) -> None:
        if not self.trips.over:
            self.trips.finish()
            self._runner.park()

    def _drive(self, now_s: float) -> None:
        clock, link, _, tasks, *_ = self._equipment
        standing = clock.trip_s < tasks.standing_until_s
        if link.answer is not None and not standing:
            self._follow(link.answer)
        runner = self._runner
        runner.wake_s = math.inf
        if self.trips.parked:
            if not self.trips.set_off(self._mode not in (_WAITING, _PAUSED) and not self._refusal):
                return
            self._battery, tasks.standing_until_s, standing = Battery(), -math.inf, False
        recalled = "the fleet is recalled" if self._mode == _RECALLED else ""
        runner.review(_FAILING if tasks.failing else recalled)
        if self._mode in (_WAITING, _PAUSED) or self._refusal or link.is_listening(now_s):
            self._give(_HALT)
        elif not standing and not self._is_tethered():
            self._give(runner.order())

    def _is_tethered(self) -> bool:
        """Only a robot at rest, since one that brakes may charge its battery too."""
        return self._order is _HALT and self.trips.plugged_in

    def _give(self, order: Order | None) -> None:
        if order is not None and order != self._order:
            if isinstance(order, Halt | WaitClear) or isinstance(self._order, WaitClear):
                self._runner.stood_still()
            self._order = order
            self._equipment.out.append(order)

    def _follow(self, answer: Answer) -> None:
        """Takes up the route that the coordinator names, once it is free to and has the plan."""
        equipment, trips, old = self._equipment, self.trips, self._runner
        if answer.edition == self._offered.number > self.revision.number:
            if old.run is not None or equipment.link.granted:
                return
            equipment.store.keep(self._offered)
            self.revision = self._offered
            trips.follow(self.revision)
        elif answer.edition == self.revision.number and answer.trip > trips.index and trips.over:
            trips.advance(answer.trip)
        else:
            return
        plan = robot_plan_of(self.plan, self._robot, trips.index)
        equipment.tasks.follow(plan)
        equipment.link.renew()
        self._runner = PlanRunner(plan, self.revision.number, old.headland.at, equipment)
        if not trips.index:
            self._runner.take_over(old)
        if trips.over:
            self._runner.park()
        else:
            # The body reports only on a new order, and the new route may give the one in force.
            self._order = _HALT
            equipment.out.append(_HALT)

    def _state(self, now_s: float) -> RobotState:
        clock, link, reservation, tasks, store, *_ = self._equipment
        runner, trips = self._runner, self.trips
        ahead = estimate_arrival(runner, clock.trip_s)
        clock_checked = link.answer is not None and link.answer.mode != _WAITING
        return RobotState(
            mission=self.revision.mission,
            robot=self._robot,
            identity=store.identity,
            sequence=link.send(now_s),
            sent_s=now_s,
            edition=self.revision.number,
            ticket=link.ticket,
            row=link.row,
            inside=runner.run is not None,
            enter_in_s=ahead.enter_in_s,
            hold_s=ahead.hold_s,
            booked_from_s=ahead.booked_from_s,
            booked_in_s=ahead.booked_in_s,
            end_row=ahead.end.row,
            end_side=ahead.end.side,
            ready_in_s=ahead.ready_in_s,
            elapsed_s=clock.elapsed_s if clock_checked else -1.0,
            budget_s=runner.budget.budget_s,
            stuck=bool(runner.hold_up.stuck),
            under_way=self._mode != _WAITING and not trips.charging,
            finished=trips.over,
            deeds_from=link.lines_kept,
            deeds=tasks.page(link.lines_kept),
            log_lines=len(tasks.log),
            order=link.answer.order if link.answer else 0,
            reservation=reservation.number,
            reserved=reservation.rows,
            needed=runner.needed_rows,
            trip=trips.index,
            charging=trips.charging,
            charged=trips.readiness.charged,
            able_to_depart=trips.readiness.able,
            retired=tasks.failing,
            stop=last_stop(runner),
        )
