"""The real coordinator and executors, as pure functions from a snapshot and an input."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from testbed.model_check.snapshots import Snapshot, Snapshots
from vineyard_planner.fleet.commands import Job, Served
from vineyard_planner.fleet.messages import Act, Answer, RobotState, Timing
from vineyard_planner.fleet.store import PlanRevision, Store
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.handover import Handover
from vineyard_planner.model.io.record import Outcome
from vineyard_planner.model.options import Options
from vineyard_planner.model.orders import Order
from vineyard_planner.model.plan import Plan
from vineyard_planner.sim.events.faulty_mission import Software
from vineyard_planner.solvers.planning import make_plan
from vineyard_planner.solvers.replanning import mission_for

TIMING = Timing(heartbeat_s=5.0)
BASE = 2
"""The coordinator's computer. Those before it are the robots'."""


class Delivery(NamedTuple):
    """An input on its way to a computer."""

    to: int
    event: Any
    """A snapshot, or a value that holds no counter."""
    link: int | None = None
    """For a message: the robot whose radio carries it."""
    verb: str = "handle"


class Effect(NamedTuple):
    computer: Snapshot
    sent: tuple[Delivery, ...] = ()
    order: Order | None = None
    adjusted: tuple[int, ...] = ()
    writes: int = 0
    """To its disk, after each of which it might have crashed."""
    replan: Plan | str | None = None
    """The new plan, or "over" if there will be none."""
    installed: PlanRevision | None = None


class _CrashError(Exception):
    pass


class _Disk(Store):
    def __init__(self, identity: int) -> None:
        super().__init__(identity)
        self.writes, self.crash_after = 0, 0

    def keep(self, revision: PlanRevision) -> None:
        super().keep(revision)
        self._wrote()

    def append(self, *records: Sequence[Any]) -> None:
        if hasattr(self, "records"):
            super().append(*records)
        self._wrote()

    def _wrote(self) -> None:
        self.writes += 1
        if self.writes == self.crash_after:
            raise _CrashError


class Computers:
    """Each result is remembered, since most of a fleet's states differ in one computer only."""

    def __init__(self, plan: Plan, software: Software, max_unheard_s: float) -> None:
        self._max_unheard_s = max_unheard_s
        self.snapshots = Snapshots()
        self._plan, self._software, self._rng = plan, software, np.random.default_rng(0)
        self._replans: dict[object, Plan] = {}
        self.call = cache(self._call)
        self.in_record = cache(self._in_record)
        self.switched_off = cache(self._switched_off)
        self.without_journal = cache(self._without_journal)

    def new(self, number: int) -> Snapshot:
        return self.snapshots.take((_Disk(number + 1), None))

    def _call(
        self, computer: Snapshot, delivery: Delivery, now_s: float, crash_after: int = 0
    ) -> Effect:
        """With `crash_after`, the process dies after that many writes, and sends nothing."""
        disk, process = self.snapshots.restore(computer)
        event, more = delivery.event, {}
        if isinstance(event, Snapshot):
            event = self.snapshots.restore(event)
        disk.crash_after, commands = crash_after, []
        try:
            if delivery.verb == "boot":
                process = self._boot(delivery.to, disk, *event, now_s)
            elif delivery.verb != "handle":
                try:
                    more = self._operate(process, delivery.verb, event, now_s)
                except InputError:  # The operator is refused, or the planner has failed.
                    if delivery.verb == "replan":
                        process.cancel_replan()
                        more = {"replan": "over"}
            commands = process.handle(event if delivery.verb == "handle" else None, now_s)
        except _CrashError:
            process = None
        writes, disk.writes, disk.crash_after = disk.writes, 0, 0
        effect = Effect(self.snapshots.take((disk, process)), writes=writes, **more)
        for command in commands:
            effect = self._with(effect, delivery.to, command)
        return effect

    def _with(self, effect: Effect, sender: int, command: object) -> Effect:
        if isinstance(command, RobotState | Answer):
            to = command.robot if sender == BASE else BASE
            return effect._replace(
                sent=(*effect.sent, Delivery(to, self.snapshots.take(command), link=command.robot))
            )
        if isinstance(command, Job):
            served = Delivery(sender, self.snapshots.take(Served(command.number, Act.ADJUSTED)))
            adjusted = effect.adjusted + command.adjust
            return effect._replace(sent=(*effect.sent, served), adjusted=adjusted)
        return effect._replace(order=command) if isinstance(command, Order) else effect

    def _boot(
        self, number: int, disk: Store, revision: PlanRevision, place: Any, now_s: float
    ) -> Any:
        if number == BASE:
            return self._software.coordinator(
                revision, disk, now_s, TIMING, max_unheard_s=self._max_unheard_s
            )
        return self._software.executor(
            revision, number, disk, place, now_s, timing=TIMING, rng=self._rng, husky=False
        )

    def _operate(self, base: Any, verb: str, argument: Any, now_s: float) -> dict[str, Any]:
        if verb == "replan":
            handover = base.begin_replan(now_s)
            return {"replan": handover and self._replanned(handover)}
        if verb == "install":
            base.install(argument, now_s)
            return {"installed": base.revision}
        if verb == "release":
            base.release_robot(argument, now_s)
        else:
            getattr(base, verb)(now_s)
        return {}

    def _replanned(self, handover: Handover) -> Plan:
        key = handover._replace(done=handover.done.tobytes())
        if key not in self._replans:
            mission = mission_for(self._plan, handover)
            self._replans[key] = make_plan(self._plan.map, mission, Options("pgpr"))
        return self._replans[key]

    def _in_record(self, base: Snapshot) -> frozenset[int]:
        """The stops that no later plan would be given."""
        record = self.snapshots.restore(base)[1].record()
        return frozenset(entry.stop for entry in record if entry.outcome != Outcome.FAILED)

    def _switched_off(self, computer: Snapshot) -> Snapshot:
        return self.snapshots.take((self.snapshots.restore(computer)[0], None))

    def _without_journal(self, computer: Snapshot) -> Snapshot:
        """For a process that will not crash again. Reading its journal would then be an error."""
        disk, process = self.snapshots.restore(computer)
        vars(disk).pop("records", None)
        return self.snapshots.take((disk, process))
