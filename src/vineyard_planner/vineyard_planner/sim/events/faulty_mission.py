"""One run of a plan in which radios, computers and robots fail, watched by the monitor."""

import math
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
from vineyard_planner.fleet.messages import Act, Answer, RobotState
from vineyard_planner.fleet.store import PlanRevision, Store
from vineyard_planner.model.delays import Delays
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.handover import Handover
from vineyard_planner.model.orders import Halt
from vineyard_planner.model.plan import Plan
from vineyard_planner.sim.events.body import Driver
from vineyard_planner.sim.events.depot import Depot
from vineyard_planner.sim.events.event_queue import EventQueue
from vineyard_planner.sim.events.machines import Machine
from vineyard_planner.sim.events.mission import TIMING, Replanner, draw_travel_times
from vineyard_planner.sim.events.monitor import Monitor
from vineyard_planner.sim.events.radio import LossyChannel
from vineyard_planner.sim.events.watched_body import WatchedBody


class Software(NamedTuple):
    """What is on trial. A test swaps in broken parts, to see that the monitor notices."""

    coordinator: type[Coordinator] = Coordinator
    executor: type[Executor] = Executor
    replan: Replanner | None = None


class FleetSetup(NamedTuple):
    """The reach of the radio, and the coordinator's parameters."""

    radio_range_m: float | None = None
    max_unheard_s: float = math.inf
    wait_for_send_off: bool = False


_USUAL_SETUP = FleetSetup()


class FaultyMission:
    """The fleet and its wiring. It fails only where it is made to: see faults.py."""

    def __init__(
        self,
        plan: Plan,
        delays: Delays,
        rng: np.random.Generator,
        software: Software,
        setup: FleetSetup = _USUAL_SETUP,
    ) -> None:
        self.plan, self.software, self.setup = plan, software, setup
        self.depot = Depot(plan, setup.radio_range_m)
        self._planning: Handover | None = None
        self.queue, self.monitor = queue, monitor = EventQueue(), Monitor()
        self.random = random = Random(int(rng.integers(2**63)))
        self.tally: Counter[str] = Counter()
        self.radio = LossyChannel(queue, random, self.tally)
        self.obstacles: set[int] = set()
        self.payload_faults = 0.0
        """The chance of each of the two kinds, in a job."""
        self.shortcuts: list[tuple[int, Shortcut]] = []
        self.revision = PlanRevision(1, 0, plan)
        """The last that the coordinator has published."""
        self._rng = rng
        self.base: Machine[Coordinator] = Machine(
            queue, random, self._boot_base, partial(self.coordinate, None), lambda: 0.0
        )
        self.robots: list[Machine[Executor]] = []
        self.bodies: list[WatchedBody] = []
        draw = draw_travel_times(plan, delays, rng)
        for number, robot in enumerate(plan.fleet):
            driver = Driver(partial(self.tell, number), lambda arrive_s: 0)
            body = (plan.problem.graph, robot, draw, queue, driver)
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
        executor = self.robots[robot].process
        if commands is not None and executor is not None and self.plan.shift is not None:
            self.depot.note_departure(robot, executor, self.bodies[robot])
        for command in commands or ():
            if isinstance(command, RobotState):
                self._carry(self.radio.mute, robot, self.coordinate, command)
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
            self.revision = self.base.process.revision
        for answer in answers or ():
            self._carry(self.radio.deaf, answer.robot, self._receive, answer.robot, answer)
        if self.software.replan is not None:
            self._run_planner(self.software.replan)

    def command(self, command: Callable[..., object], *arguments: object) -> object:
        """An operator's. One that is refused, or given while the coordinator is down, is lost."""
        result = None
        with suppress(InputError):
            result = self.base.call(lambda base, now_s: command(base, *arguments, now_s))
        self.coordinate(None)
        return result

    def _tick(self, robot: int) -> None:
        executor = self.robots[robot].process
        behind = executor is not None and executor.revision is not self.revision
        if behind:
            self._carry(self.radio.deaf, robot, self._receive, robot, self.revision)
        self.tell(robot, self.depot.battery(robot, self.bodies[robot], self.queue.now_s))

    def _carry(self, cuts: Counter[int], robot: int, *delivery: Any) -> None:
        if self.depot.reaches(self.bodies[robot]):
            self.radio.carry(cuts[robot], *delivery)
        else:
            self.tally["messages out of range"] += 1

    def _receive(self, robot: int, message: Answer | PlanRevision) -> None:
        if self.depot.reaches(self.bodies[robot]):
            self.tell(robot, message)

    def _run_planner(self, replan: Replanner) -> None:
        """As the coordinator's node does. The new plan comes a little later."""
        asker, handover = self.base.process, None
        with suppress(InputError):
            handover = self.base.call(Coordinator.poll_replan)
        if asker is None or handover is None or handover is self._planning:
            return
        self._planning = handover
        try:
            plan = replan(asker.revision.plan, handover)
        except InputError:
            self.tally["replans refused"] += 1
            self.base.call(lambda base, now_s: base.cancel_replan())
            return
        delay_s = self.random.uniform(0, TIMING.stale_s)
        self.queue.at(self.queue.now_s + delay_s, self._install, asker, handover, plan)

    def _install(self, asker: Coordinator, handover: Handover, plan: Plan) -> None:
        if self.base.process is asker and asker.handover is handover:
            self.tally["replans"] += 1
            self.command(Coordinator.install, plan)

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
        return self.software.coordinator(self.revision, disk, now_s, TIMING, **self.setup._asdict())

    def _boot_robot(self, robot: int, disk: Store, now_s: float) -> Executor:
        revision, place = disk.revision or self.revision, self.bodies[robot].locate()
        return self.software.executor(
            revision, robot, disk, place, now_s, timing=TIMING, rng=self._rng, husky=False
        )
