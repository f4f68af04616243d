"""One run of a plan, on a radio that loses and delays nothing within its range."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from vineyard_planner.fleet.commands import Command, Event, Job, Served, Shortcut
from vineyard_planner.fleet.coordinator import Coordinator
from vineyard_planner.fleet.executor import Executor
from vineyard_planner.fleet.messages import PERFECT_RADIO, Act, Answer, RobotState, Timing
from vineyard_planner.fleet.store import PlanRevision, Store
from vineyard_planner.model.delays import Delays
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.handover import Handover
from vineyard_planner.model.orders import AtRowEnd, Parked
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.timetable import Timetable
from vineyard_planner.sim.events.body import Body, Driver, TravelTimeDraw
from vineyard_planner.sim.events.depot import Depot
from vineyard_planner.sim.events.event_queue import EventQueue

Replanner = Callable[[Plan, Handover], Plan]

TIMING = Timing(heartbeat_s=4.0)
"""The real time-outs with fewer heartbeats, which is quicker to simulate and harder to survive."""
_LOOK_S = 60.0


class Run(NamedTuple):
    reward: float
    """What was collected within the budget."""
    late_trips: tuple[tuple[bool, ...] | None, ...]
    """For each trip of each robot; None for a robot that died."""
    shortcuts: int
    violations: tuple[str, ...] = ()
    timetables: tuple[Timetable | None, ...] = ()
    """In the order of a plan's routes; None for a trip that was not made."""

    @property
    def late(self) -> tuple[bool | None, ...]:
        """For each robot, on any trip."""
        return tuple(None if trips is None else any(trips) for trips in self.late_trips)


def draw_travel_times(plan: Plan, delays: Delays, rng: np.random.Generator) -> TravelTimeDraw:
    return TravelTimeDraw(delays, rng, delays.draw_rows(rng, plan.problem.graph.rows).tolist())


def outcome(plan: Plan, bodies: Sequence[Body], shortcuts: int, traced: bool) -> Run:
    problem = plan.problem
    collected = np.zeros(problem.graph.stops, dtype=bool)
    for body in bodies:
        for trail in body.trails:
            collected[trail.collected(problem)] = True
    late = tuple(tuple(trail.is_late for trail in body.trails) for body in bodies)
    trips = range(max(len(body.trails) for body in bodies) if traced else 0)
    tables = tuple(
        body.trails[trip].timetable() if trip < len(body.trails) else None
        for trip in trips
        for body in bodies
    )
    return Run(float(problem.reward[collected].sum()), late, shortcuts, (), tables)


class MissionSimulation:
    """With no range, every message arrives at once, so none is repeated and no row is reserved."""

    def __init__(
        self,
        plan: Plan,
        delays: Delays,
        rng: np.random.Generator,
        store: Store | None = None,
        *,
        radio_range_m: float | None = None,
        replan: Replanner | None = None,
    ) -> None:
        """`store` is the coordinator's. With `replan`, it plans a shift's later trips again."""
        self.plan, self.queue = plan, EventQueue()
        self.shortcuts: list[tuple[int, Shortcut]] = []
        self._depot, self._replan = Depot(plan, radio_range_m), replan
        self._perfect = radio_range_m is None
        timing, unheard_s = (PERFECT_RADIO, 0.0) if self._perfect else (TIMING, math.inf)
        revision, draw = PlanRevision(1, 0, plan), draw_travel_times(plan, delays, rng)
        self.coordinator = Coordinator(
            revision, store or Store(), 0.0, timing, max_unheard_s=unheard_s
        )
        self.executors: list[Executor] = []
        self.bodies: list[Body] = []
        for number, robot in enumerate(plan.fleet):
            place = AtRowEnd(robot.start)
            executor = Executor(
                revision, number, Store(), place, 0.0,
                timing=timing, rng=rng, husky=False, batches_halts=self._perfect,
            )  # fmt: skip
            # Losing the radio may change a robot's mind at any stop.
            first_decision = executor.first_decision if self._perfect else lambda arrive_s: 0
            driver = Driver(partial(self.tell, number), first_decision, executor.stands_s)
            self.executors.append(executor)
            self.bodies.append(Body(plan.problem.graph, robot, draw, self.queue, driver))
        self._wake_s = [math.inf] * (len(self.bodies) + 1)
        """For each robot, and then the coordinator."""

    def start(self) -> None:
        for number in range(len(self.bodies)):
            self.tell(number, None)
        self.queue.run(0.0)
        self.coordinator.start(0.0)
        self.coordinate(None)

    def run(self, traced: bool = False) -> Run:
        self.start()
        if self._perfect:
            self.queue.run()
        while not self._perfect and not self._is_over():
            self.queue.run(self.queue.now_s + _LOOK_S)
        return outcome(self.plan, self.bodies, len(self.shortcuts), traced)

    def tell(self, robot: int, event: Event) -> None:
        executor, body = self.executors[robot], self.bodies[robot]
        commands = executor.handle(event, self.queue.now_s)
        if self.plan.shift is not None:
            self._depot.note_departure(robot, executor, body)
            if isinstance(event, Parked):
                self.queue.at(self.queue.now_s, self._read_battery, robot)
                self.queue.at(self._depot.charged_s(robot, body), self._read_battery, robot)
        for command in commands:
            self._obey(robot, command)
        self._set_alarm(robot, executor.wake_s)

    def coordinate(self, state: RobotState | None) -> None:
        self.deliver(self.coordinator.handle(state, self.queue.now_s))

    def deliver(self, answers: list[Answer]) -> None:
        latest = self.coordinator.revision
        for answer in answers:
            if self._perfect or self._depot.reaches(self.bodies[answer.robot]):
                if self.executors[answer.robot].revision is not latest:
                    self.queue.at(self.queue.now_s, self.tell, answer.robot, latest)
                self.queue.at(self.queue.now_s, self.tell, answer.robot, answer)
        self._set_alarm(-1, self.coordinator.wake_s)
        if self._replan is not None:
            self._plan_later_trips(self._replan)

    def _plan_later_trips(self, replan: Replanner) -> None:
        """Planning takes no simulated time."""
        coordinator, now_s = self.coordinator, self.queue.now_s
        if (handover := coordinator.poll_replan(now_s)) is not None:
            try:
                coordinator.install(replan(coordinator.revision.plan, handover), now_s)
            except InputError:
                coordinator.cancel_replan()
            self.coordinate(None)

    def _is_over(self) -> bool:
        """Or a robot is stranded, and has been away for twice as long as it may."""
        pairs = zip(self.executors, self.bodies, strict=True)
        return all(
            executor.finished
            or (body.home_s == math.inf and self.queue.now_s > 2 * body.trail.budget_s + 600)
            or (executor.trips.parked and not self._depot.reaches(body))
            for executor, body in pairs
        )

    def _obey(self, robot: int, command: Command) -> None:
        queue = self.queue
        if isinstance(command, RobotState):
            if self._perfect or self._depot.reaches(self.bodies[robot]):
                queue.at(queue.now_s, self.coordinate, command)
        elif isinstance(command, Job):
            done_s = self.bodies[robot].work(command.stops, command.service_s)
            queue.at(done_s, self.tell, robot, Served(command.number, Act.ADJUSTED))
        elif isinstance(command, Shortcut):
            self.shortcuts.append((robot, command))
        else:
            self.bodies[robot].order(command)

    def _read_battery(self, robot: int) -> None:
        self.tell(robot, self._depot.battery(robot, self.bodies[robot], self.queue.now_s))

    def _set_alarm(self, who: int, wake_s: float) -> None:
        if wake_s < self._wake_s[who]:
            self._wake_s[who] = wake_s
            self.queue.at(max(wake_s, self.queue.now_s), self._ring, who, wake_s)

    def _ring(self, who: int, wake_s: float) -> None:
        if wake_s == self._wake_s[who]:
            self._wake_s[who] = math.inf
            if who < 0:
                self.coordinate(None)
            else:
                self._read_battery(who)
