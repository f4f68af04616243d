"""The computers of a faulty mission. Each has a clock of its own, a disk, and can crash."""

import math
from collections.abc import Callable, Sequence
from random import Random
from typing import Any, Generic, TypeVar

from vineyard_planner.fleet.coordinator import Coordinator
from vineyard_planner.fleet.executor import Executor
from vineyard_planner.fleet.store import Store
from vineyard_planner.sim.events.event_queue import EventQueue

Process = TypeVar("Process", Coordinator, Executor)
Result = TypeVar("Result")
_OFFSET_S = 1e5
_TICK_S = 1e-3


class _CrashError(Exception):
    pass


class _Disk(Store):
    def __init__(self, random: Random) -> None:
        super().__init__(random.getrandbits(63))
        self.doomed = False
        self._random = random

    def append(self, *records: Sequence[Any]) -> None:
        """A doomed process dies in the middle of this write, or just after it."""
        if not self.doomed or self._random.random() < 0.5:
            super().append(*records)
        if self.doomed:
            raise _CrashError


class Machine(Generic[Process]):
    def __init__(
        self,
        queue: EventQueue,
        random: Random,
        boot: Callable[[Store, float], Process],
        tick: Callable[[], None],
        on_crash: Callable[[], float],
    ) -> None:
        """`on_crash` gives the earliest time for a restart."""
        self.process: Process | None = None
        self.dead = False
        self._queue, self._random, self._disk = queue, random, _Disk(random)
        self._boot: Callable[[Store, float], Process] = boot
        self._tick, self._on_crash = tick, on_crash
        self._offset_s = random.uniform(-_OFFSET_S, _OFFSET_S)
        self._down_s = 0.0
        self._alarm_s = math.inf

    def start(self) -> None:
        if not self.dead and self.process is None:
            self._disk.doomed = False
            self.process = self._boot(self._disk, self._queue.now_s + self._offset_s)
            self._tick()

    def call(self, action: Callable[[Process, float], Result]) -> Result | None:
        """With the process and its own time. None if it is down, or goes down in the call."""
        process = self.process
        if process is None:
            return None
        try:
            result = action(process, self._queue.now_s + self._offset_s)
        except _CrashError:
            self._go_down()
            return None
        wake_s = max(process.wake_s - self._offset_s, self._queue.now_s + _TICK_S)
        if wake_s < self._alarm_s:
            self._alarm_s = wake_s
            self._queue.at(wake_s, self._ring, wake_s)
        return result

    def crash(self, down_s: float, while_writing: bool) -> None:
        if self.process is not None:
            self._down_s, self._disk.doomed = down_s, while_writing
            if not while_writing:
                self._go_down()

    def spare(self) -> None:
        self._disk.doomed = False

    def die(self) -> None:
        self.dead = True
        self.crash(math.inf, while_writing=False)

    def revive(self) -> None:
        if self.dead:
            self.dead = False
            self.set_clock()
            self.start()

    def set_clock(self) -> None:
        self._offset_s = self._random.uniform(-_OFFSET_S, _OFFSET_S)

    def _go_down(self) -> None:
        self.process, self._disk.doomed = None, False
        restart_s = max(self._on_crash(), self._queue.now_s + self._down_s)
        if self._random.random() < 0.3:
            self.set_clock()
        if not self.dead:
            self._queue.at(restart_s + _TICK_S, self.start)

    def _ring(self, wake_s: float) -> None:
        if wake_s == self._alarm_s:
            self._alarm_s = math.inf
            self._tick()
