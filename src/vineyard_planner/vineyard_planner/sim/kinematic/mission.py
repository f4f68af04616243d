"""A whole mission with no ROS: the real coordinator, executors and pilots on a simulated world."""

import math
from collections import defaultdict
from collections.abc import Callable

from vineyard_planner.drive.rig import PERIOD_S
from vineyard_planner.fleet.commands import Charge, Event, Job, Served, Shortcut
from vineyard_planner.fleet.coordinator import Coordinator
from vineyard_planner.fleet.executor import Executor
from vineyard_planner.fleet.messages import Act, RobotState
from vineyard_planner.fleet.robot.memory import journalled_entry
from vineyard_planner.fleet.store import PlanRevision, Store
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.orders import Blocked, ToStop
from vineyard_planner.model.site.travel_times import work_s
from vineyard_planner.sim.events.mission import Replanner
from vineyard_planner.sim.kinematic.attendant import Attendant
from vineyard_planner.sim.kinematic.convoy import Convoy

_LAST_WORD_S = 3.0
"""After the last robot has parked, the time that a replan has to give it another trip."""


class Drive:
    """Messages take one control period. The mission starts once every robot has been heard.

    Between a shift's trips a battery is charged or, with `swap`, changed with the computer off.
    With `replan`, such as `solvers.replanning.replan`, later trips take up what was skipped.
    """

    def __init__(
        self,
        convoy: Convoy,
        swap: bool = False,
        replan: Replanner | None = None,
    ) -> None:
        self.convoy, self._replan = convoy, replan if convoy.plan.shift else None
        self.attendant = Attendant(convoy.plan, convoy.world, convoy.judge, swap)
        revision = PlanRevision(1, 0, convoy.plan)
        store = Store()
        store.keep(revision)
        self.coordinator = Coordinator(revision, store, 0.0)
        robots = range(len(convoy.pilots))
        self.start_s = math.inf
        self.adjusted: list[int] = []
        """The stops whose emitters were turned, by a robot that was truly there."""
        self.shortcuts: list[tuple[int, str]] = []
        self.blocked: list[tuple[int, str]] = []
        self.held_up_s: defaultdict[str, float] = defaultdict(float)
        """By the pilots' reasons, over all robots, from the start."""
        self.parked_s: dict[int, float] = {}
        """From the start until each executor had finished."""
        if convoy.world.field:
            for number in robots:
                convoy.judge.allow(number, ())
        self._stores = [Store(2 + number) for number in robots]
        self._revisions = [revision for _ in robots]
        """The latest that each robot has heard."""
        self._executors: dict[int, Executor] = {}
        self._due: list[list[tuple[float, Event]]] = [[] for _ in robots]

    @property
    def reward(self) -> float:
        return float(self.convoy.plan.problem.reward[self.adjusted].sum())

    def restart(self, number: int) -> None:
        """As after a crash of the robot's computer: only its journal is left."""
        self.convoy.restart(number)
        if (entry := journalled_entry(self._stores[number])) is not None:
            self.convoy.pilots[number].presume_entry(entry)
        self._executors.pop(number, None)
        self._due[number].clear()

    def run(self, limit_s: float, until: Callable[[], object] = lambda: False) -> bool:
        """Whether every living robot is parked by the world's time `limit_s`."""
        while self.convoy.world.now_s < limit_s and not until():
            self._step()
            dead = self.convoy.dead - self.attendant.switched_off
            if len(self.parked_s.keys() | dead) == len(self._stores) and not self._may_replan():
                return True
        return False

    def _may_replan(self) -> bool:
        parked_s = self.start_s + max(self.parked_s.values(), default=-math.inf)
        return self._replan is not None and self.convoy.world.now_s < parked_s + _LAST_WORD_S

    def _plan_later_trips(self, now_s: float) -> None:
        """Planning takes no simulated time."""
        coordinator = self.coordinator
        if self._replan and self.start_s < now_s and (handover := coordinator.poll_replan(now_s)):
            try:
                coordinator.install(self._replan(coordinator.revision.plan, handover), now_s)
            except InputError:
                coordinator.cancel_replan()
        for number, heard in enumerate(self._revisions):
            if heard is not coordinator.revision and self.convoy.in_touch(number):
                self._revisions[number] = coordinator.revision
                self._due[number].append((now_s, coordinator.revision))

    def _step(self) -> None:
        steps, now_s = self.convoy.step(), self.convoy.world.now_s
        self._plan_later_trips(now_s)
        self._coordinate(None, now_s)
        for number, step in steps.items():
            if number not in self._executors:
                place = self.convoy.pilots[number].locate()
                if place is None:
                    continue
                revision, store = self._revisions[number], self._stores[number]
                self._executors[number] = Executor(revision, number, store, place, now_s)
            if step.reason and self.start_s <= now_s and number not in self.parked_s:
                self.held_up_s[step.reason] += PERIOD_S
            due = self._due[number]
            events = [event for due_s, event in due if due_s <= now_s]
            due[:] = [entry for entry in due if entry[0] > now_s]
            self.blocked += [(number, r.reason) for r in step.reports if isinstance(r, Blocked)]
            if round(now_s, 3).is_integer():
                battery = self.convoy.world.batteries[number]
                events.append(Charge(battery.charge, battery.plugged_in))
            for event in (*step.reports, *events, None):
                self._execute(number, event, now_s)
            if self._executors[number].finished:
                self.parked_s.setdefault(number, now_s - self.start_s)
            else:  # A replan may give it another trip.
                self.parked_s.pop(number, None)
        if self.start_s > now_s and len(self._executors) == len(steps):
            self.coordinator.start(now_s)
            self.attendant.start(now_s)
            self.start_s = now_s
        if self.convoy.plan.shift:
            self._attend(now_s)

    def _attend(self, now_s: float) -> None:
        were_off, running = self.attendant.switched_off, self._executors
        numbers = range(len(self._stores))
        self.attendant.step(
            [
                running[n].status(now_s).state if n in running and n not in were_off else None
                for n in numbers
            ]
        )
        self.convoy.dead |= self.attendant.switched_off
        for number in were_off - self.attendant.switched_off:
            self.restart(number)

    def _execute(self, number: int, event: Event, now_s: float) -> None:
        for command in self._executors[number].handle(event, now_s):
            if isinstance(command, RobotState):
                if self.convoy.in_touch(number):
                    self._coordinate(command, now_s)
            elif isinstance(command, Job):
                self._serve(number, command, now_s)
            elif isinstance(command, Shortcut):
                self.shortcuts.append((number, command.reason))
            else:
                if isinstance(command, ToStop) and self.convoy.world.field:
                    self.convoy.judge.allow(number, (command.entry.row,))
                self.convoy.pilots[number].order(command)

    def _coordinate(self, state: RobotState | None, now_s: float) -> None:
        for answer in self.coordinator.handle(state, now_s):
            if self.convoy.in_touch(answer.robot):
                self._due[answer.robot].append((now_s, answer))

    def _serve(self, number: int, job: Job, now_s: float) -> None:
        there = all(self.convoy.judge.is_near(number, stop) for stop in job.adjust)
        if job.service_s:
            self.convoy.judge.watch_halt(number, job.stops[-1])
        if there:
            self.adjusted += job.adjust
        served = Served(job.number, Act.ADJUSTED if there else Act.FAILED)
        self._due[number].append((now_s + work_s(job.service_s), served))
