"""The stops that a robot has still to service, and the log that keeps it from doing one twice."""

import math
from collections import deque
from collections.abc import Iterable

import numpy as np

from vineyard_planner.fleet.clock import MissionClock
from vineyard_planner.fleet.commands import Job, Served
from vineyard_planner.fleet.messages import NO_ROWS, Act, LogEntry
from vineyard_planner.fleet.robot.robot_plan import RobotPlan
from vineyard_planner.fleet.store import Store
from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.graph import RowEnd

_PATIENCE_S = 30.0
MOST_FAILURES = 8
"""After this many jobs in a row have failed or gone unanswered, the robot stops working."""
_LINE_BYTES, _STOP_BYTES = 24, 4
"""What a line of the log takes in a message."""
_BEGUN, _ADJUSTED, _FAILED, _PROBED, _BLOCKED = map(int, Act)


class TaskLog:
    def __init__(
        self,
        plan: RobotPlan,
        store: Store,
        clock: MissionClock,
        log: Iterable[LogEntry],
        first_job: int,
        page_bytes: float,
    ) -> None:
        """Times are given from the trip's departure, and logged from the mission's start."""
        self.log = list(log)
        self.standing_until_s = -math.inf
        """While the robot stands for a job: when it stops waiting for the payload."""
        self._store, self._clock, self._page_bytes = store, clock, page_bytes
        self._line_stops = int(min((page_bytes - _LINE_BYTES) / _STOP_BYTES, plan.graph.stops))
        self._failures = self._unsent_to = 0
        self._blocks: list[tuple[int, int]] = []
        """The line and the row of each block since the restart."""
        self._open: dict[int, Job] = {}
        self._due: deque[tuple[float, int]] = deque()
        """When each job counts as unanswered, with its number."""
        self._number = first_job
        self.follow(plan)

    @property
    def failing(self) -> bool:
        return self._failures >= MOST_FAILURES

    def page(self, first: int) -> tuple[LogEntry, ...]:
        """As many lines from `first` on as fit one message, and at least one if there is any."""
        log, room = self.log, self._page_bytes
        if room == math.inf:
            return tuple(log[first:])
        for line in range(first, len(log)):
            room -= _LINE_BYTES + _STOP_BYTES * len(log[line].stops)
            if room < 0:
                self._unsent_to = len(log)
                return tuple(log[first : max(line, first + 1)])
        return tuple(log[first:])

    def needs_another_page(self, first: int) -> bool:
        """Whether the last page that was sent left out some of the lines from `first` on."""
        return first < self._unsent_to

    def rows_blocked_since(self, first: int) -> frozenset[int]:
        """The coordinator closes these when it gets the log from that line on."""
        if not self._blocks or self._blocks[-1][0] < first:
            return NO_ROWS
        return frozenset(row for line, row in self._blocks if line >= first)

    def follow(self, plan: RobotPlan) -> None:
        self._plan = plan
        self.todo = plan.mine.copy()
        for act, _, stops in self.log:
            if act != _BLOCKED:
                self.todo[list(stops)] = plan.mine[list(stops)] & (act == _FAILED)

    def halts_s(self, stops: slice) -> FloatArray:
        """How long the robot has still to stand at each of these stops."""
        return self._plan.service_s[stops] * self.todo[stops]

    def on_the_move(self, stops: slice) -> IntArray:
        """Those of these stops that are still to do, and need no halt."""
        wanted = self.todo[stops]
        if self._plan.halts:
            wanted = wanted & (self._plan.service_s[stops] == 0)
        found = wanted.nonzero()[0]
        return stops.start - found if stops.step else stops.start + found

    def ends_on_the_way(self, start: RowEnd, row: int) -> list[tuple[int, int]]:
        """The row ends still to do from `start` to `row`, both included, as row and stop."""
        if not self._plan.serves_ends or self.failing:
            return []
        step, stops = (1 if row >= start.row else -1), self._plan.end_stops[start.side]
        rows = range(start.row, row + step, step)
        return [(passed, stops[passed]) for passed in rows if self.todo[stops[passed]]]

    def begin(self, stops: IntArray | list[int], trip_s: float, service_s: float = 0.0) -> Job:
        """The intent is on the disk before the job exists."""
        plan = self._plan
        adjust = named = tuple(stops if isinstance(stops, list) else stops.tolist())
        probe: tuple[int, ...] = ()
        if not plan.only_adjusts:
            adjust = tuple(np.compress(plan.reward[stops] > 0, stops).tolist())
            probe = tuple(stop for stop in named if stop in plan.probe_sites)
        if adjust:
            self._write(_BEGUN, trip_s, adjust)
        self.todo[stops] = False
        self._number += 1
        self._open[self._number] = job = Job(self._number, named, adjust, probe, service_s)
        while self._due and self._due[0][0] <= self._clock.now_s:
            self._failures += self._due.popleft()[1] in self._open
        if adjust:
            self._due.append((self._clock.now_s + service_s + _PATIENCE_S, self._number))
        if service_s:
            self.standing_until_s = trip_s + service_s + _PATIENCE_S
        return job

    def end(self, served: Served, trip_s: float) -> bool:
        """Whether the robot was standing for it."""
        job = self._open.pop(served.number, None)
        if job is None:
            return False
        stood = job.service_s > 0 and served.number == self._number
        if stood:
            self.standing_until_s = -math.inf
        if job.probe and served.act != _FAILED:
            self._write(_PROBED, trip_s, job.probe)
        if job.adjust and served.act in (_ADJUSTED, _FAILED):
            self._write(int(served.act), trip_s, job.adjust)
        if job.adjust and not self.failing:
            self._failures = 0 if served.act == _ADJUSTED else self._failures + 1
        return stood

    def report_block(self, stop: int, trip_s: float) -> None:
        self._blocks.append((len(self.log), self._plan.graph.row_of.item(stop)))
        self._write(_BLOCKED, trip_s, (stop,))

    def _write(self, act: int, trip_s: float, stops: tuple[int, ...]) -> None:
        elapsed_s, most = self._clock.departed_s + trip_s, self._line_stops
        for first in range(0, len(stops), most):
            entry = LogEntry(act, elapsed_s, stops[first : first + most])
            self._store.append(("deed", entry))
            self.log.append(entry)
