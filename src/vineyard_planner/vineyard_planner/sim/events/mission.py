"""One run of a plan, on a radio that loses and delays nothing."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from vineyard_planner.fleet.commands import Command, Event, Job, Served, Shortcut
from vineyard_planner.fleet.coordinator import Coordinator
from vineyard_planner.fleet.executor import Executor
from vineyard_planner.fleet.messages import PERFECT_RADIO, Act, Answer, RobotState
from vineyard_planner.fleet.store import PlanRevision, Store
from vineyard_planner.model.delays import Delays
from vineyard_planner.model.orders import AtRowEnd
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.problem import TOLERANCE_S
from vineyard_planner.model.timetable import Timetable
from vineyard_planner.sim.events.body import Body, Driver, Weather
from vineyard_planner.sim.events.event_queue import EventQueue


class Run(NamedTuple):
    reward: float
    """What was collected within the budget."""
    late: tuple[bool | None, ...]
    """For each robot; None for one that died."""
    shortcuts: int
    violations: tuple[str, ...] = ()
    timetables: tuple[Timetable, ...] = ()


def draw_weather(plan: Plan, delays: Delays, rng: np.random.Generator) -> Weather:
    return Weather(delays, rng, delays.draw_rows(rng, plan.problem.graph.rows).tolist())


def outcome(plan: Plan, bodies: Sequence[Body], shortcuts: int, traced: bool) -> Run:
    problem, late = plan.problem, []
    collected = np.zeros(problem.graph.stops, dtype=bool)
    for robot, body in zip(problem.robots, bodies, strict=True):
        collected[body.trail.collected(problem, robot.budget_s)] = True
        late.append(body.home_s > max(robot.budget_s, robot.ready_s) + 2 * TOLERANCE_S)
    tables = tuple(body.trail.timetable() for body in bodies) if traced else ()
    return Run(float(problem.reward[collected].sum()), tuple(late), shortcuts, (), tables)


class MissionSimulation:
    def __init__(
        self, plan: Plan, delays: Delays, rng: np.random.Generator, store: Store | None = None
    ) -> None:
        """`store` is the coordinator's."""
        self.plan, self.queue = plan, EventQueue()
        self.shortcuts: list[tuple[int, Shortcut]] = []
        edition, weather = PlanRevision(1, 0, plan), draw_weather(plan, delays, rng)
        self.coordinator = Coordinator(edition, store or Store(), 0.0, PERFECT_RADIO)
        self.executors: list[Executor] = []
        self.bodies: list[Body] = []
        for number, robot in enumerate(plan.problem.robots):
            executor = Executor(
                edition, number, Store(), AtRowEnd(robot.start), 0.0,
                timing=PERFECT_RADIO, rng=rng, husky=False,
            )  # fmt: skip
            driver = Driver(partial(self.tell, number), executor.first_decision)
            self.executors.append(executor)
            self.bodies.append(Body(plan.problem.graph, robot, weather, self.queue, driver))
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
        self.queue.run()
        return outcome(self.plan, self.bodies, len(self.shortcuts), traced)

    def tell(self, robot: int, event: Event) -> None:
        executor = self.executors[robot]
        for command in executor.handle(event, self.queue.now_s):
            self._obey(robot, command)
        self._set_alarm(robot, executor.wake_s)

    def coordinate(self, state: RobotState | None) -> None:
        self.deliver(self.coordinator.handle(state, self.queue.now_s))

    def deliver(self, answers: list[Answer]) -> None:
        for answer in answers:
            self.queue.at(self.queue.now_s, self.tell, answer.robot, answer)
        self._set_alarm(-1, self.coordinator.wake_s)

    def _obey(self, robot: int, command: Command) -> None:
        queue = self.queue
        if isinstance(command, RobotState):
            queue.at(queue.now_s, self.coordinate, command)
        elif isinstance(command, Job):
            done_s = self.bodies[robot].work(command.stops, command.service_s)
            queue.at(done_s, self.tell, robot, Served(command.number, Act.ADJUSTED))
        elif isinstance(command, Shortcut):
            self.shortcuts.append((robot, command))
        else:
            self.bodies[robot].order(command)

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
                self.tell(who, None)
