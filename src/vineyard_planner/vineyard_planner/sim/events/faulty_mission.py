"""One run of a plan in which radios, computers and robots fail, under the monitor's eye."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from random import Random
from typing import Any, NamedTuple

import numpy as np

from vineyard_planner.fleet.commands import Event, Job, Served, Shortcut
from vineyard_planner.fleet.coordinator import Coordinator
from vineyard_planner.fleet.executor import Executor
from vineyard_planner.fleet.handover import Handover
from vineyard_planner.fleet.messages import Act, RobotState, Timing
from vineyard_planner.fleet.store import PlanRevision, Store
from vineyard_planner.model.delays import Delays
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.orders import Halt
from vineyard_planner.model.plan import Plan
from vineyard_planner.sim.events.body import Driver
from vineyard_planner.sim.events.event_queue import EventQueue
from vineyard_planner.sim.events.machines import Machine
from vineyard_planner.sim.events.mission import draw_weather
from vineyard_planner.sim.events.monitor import Monitor
from vineyard_planner.sim.events.radio import LossyChannel
from vineyard_planner.sim.events.watched_body import WatchedBody

TIMING = Timing(heartbeat_s=4.0)
"""The real time-outs with fewer heartbeats, which is quicker to simulate and harder to survive."""


class Software(NamedTuple):
    """What is on trial. A test swaps in broken parts, to see that the monitor notices."""

    coordinator: type[Coordinator] = Coordinator
    executor: type[Executor] = Executor
    replan: Callable[[Plan, Handover], Plan] | None = None


class FaultyMission:
    """The fleet and its wiring. It fails only where it is made to: see faults.py."""

    def __init__(
        self, plan: Plan, delays: Delays, rng: np.random.Generator, software: Software
    ) -> None:
        self.plan, self.software = plan, software
        self.queue, self.monitor = queue, monitor = EventQueue(), Monitor()
        self.random = random = Random(int(rng.integers(2**63)))
        self.tally: Counter[str] = Counter()
        self.radio = LossyChannel(queue, random, self.tally)
        self.obstacles: set[int] = set()
        self.payload_faults = 0.0
        """The chance of each of the two kinds, in a job."""
        self.shortcuts: list[tuple[int, Shortcut]] = []
        self.edition = PlanRevision(1, 0, plan)
        """The last that the coordinator has published."""
        self._rng = rng
        self.base: Machine[Coordinator] = Machine(
            queue, random, self._boot_base, partial(self.coordinate, None), lambda: 0.0
        )
        self.robots: list[Machine[Executor]] = []
        self.bodies: list[WatchedBody] = []
        weather = draw_weather(plan, delays, rng)
        for number, robot in enumerate(plan.problem.robots):
            driver = Driver(partial(self.tell, number), lambda arrive_s: 0)
            body = (plan.problem.graph, robot, weather, queue, driver)
            self.bodies.append(WatchedBody(number, monitor, self.obstacles, *body))
            boot, tick = partial(self._boot_robot, number), partial(self._tick, number)
            self.robots.append(Machine(queue, random, boot, tick, partial(self._halt, number)))

    @property
    def machines(self) -> list[Machine[Any]]:
        return [self.base, *self.robots]

    def start(self) -> None:
        for machine in self.machines:
            machine.start()
        self.command(Coordinator.start)

    def tell(self, robot: int, event: Event) -> bool:
        """Whether the executor lived to take it in."""
        commands = self.robots[robot].call(lambda executor, now_s: executor.handle(event, now_s))
        for command in commands or ():
            if isinstance(command, RobotState):
                self.radio.carry(self.radio.mute[robot], self.coordinate, command)
            elif isinstance(command, Job):
                self._serve(robot, command)
            elif isinstance(command, Shortcut):
                self.shortcuts.append((robot, command))
            else:
                self.bodies[robot].order(command)
        return commands is not None

    def coordinate(self, state: RobotState | None) -> None:
        answers = self.base.call(lambda coordinator, now_s: coordinator.handle(state, now_s))
        if self.base.process is not None:
            self.edition = self.base.process.edition
        for answer in answers or ():
            self.radio.carry(self.radio.deaf[answer.robot], self.tell, answer.robot, answer)

    def command(self, command: Callable[..., object], *arguments: object) -> object:
        """An operator's. One that is refused, or given while the coordinator is down, is lost."""
        result = None
        with suppress(InputError):
            result = self.base.call(lambda base, now_s: command(base, *arguments, now_s))
        self.coordinate(None)
        return result

    def _tick(self, robot: int) -> None:
        executor = self.robots[robot].process
        behind = executor is not None and executor.edition is not self.edition
        if behind:
            self.radio.carry(self.radio.deaf[robot], self.tell, robot, self.edition)
        self.tell(robot, None)

    def _serve(self, robot: int, job: Job) -> None:
        """Now and then the payload fails, or does the work and never says so."""
        luck, now_s = self.random.random(), self.queue.now_s
        fails, silent = luck < self.payload_faults, 1 - luck < self.payload_faults
        self.tally["payload faults"] += fails or silent
        done_s = now_s if fails else self.bodies[robot].work(job.stops, job.service_s)
        if not fails:
            self.monitor.adjusts(job.adjust, now_s)
        if not silent:
            asker, act = self.robots[robot].process, Act.FAILED if fails else Act.ADJUSTED
            self.queue.at(done_s + self.random.random() / 10, self._served, robot, asker, job, act)

    def _served(self, robot: int, asker: Executor, job: Job, act: Act) -> None:
        heard = self.robots[robot].process is asker and self.tell(robot, Served(job.number, act))
        if heard and act == Act.ADJUSTED:
            self.monitor.confirms(robot, job.adjust)

    def _halt(self, robot: int) -> float:
        self.bodies[robot].order(Halt())
        return self.bodies[robot].still_s

    def _boot_base(self, disk: Store, now_s: float) -> Coordinator:
        return self.software.coordinator(self.edition, disk, now_s, TIMING)

    def _boot_robot(self, robot: int, disk: Store, now_s: float) -> Executor:
        edition, place = disk.edition or self.edition, self.bodies[robot].locate()
        return self.software.executor(
            edition, robot, disk, place, now_s, timing=TIMING, rng=self._rng, husky=False
        )
