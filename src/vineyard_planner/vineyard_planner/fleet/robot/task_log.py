"""The stops that a robot has still to service, and the log that keeps it from doing one twice."""

import math
from collections.abc import Iterable

import numpy as np

from vineyard_planner.fleet.commands import Job, Served
from vineyard_planner.fleet.messages import Act, LogEntry
from vineyard_planner.fleet.robot.robot_plan import RobotPlan
from vineyard_planner.fleet.store import Store
from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.graph import RowEnd

_PATIENCE_S = 30.0
_BEGUN, _ADJUSTED, _FAILED, _PROBED, _BLOCKED = map(int, Act)


class TaskLog:
    def __init__(
        self, course: RobotPlan, store: Store, log: Iterable[LogEntry], first_job: int
    ) -> None:
        self.log = list(log)
        self.standing_until_s = -math.inf
        """While the robot stands for a job: when it stops waiting for the payload."""
        self._store = store
        self._open: dict[int, Job] = {}
        self._number = first_job
        self.follow(course)

    def follow(self, course: RobotPlan) -> None:
        self._course = course
        self.todo = course.mine.copy()
        for act, _, stops in self.log:
            if act != _BLOCKED:
                self.todo[list(stops)] = course.mine[list(stops)] & (act == _FAILED)

    def halts_s(self, stops: slice) -> FloatArray:
        """How long the robot has still to stand at each of these stops."""
        return self._course.service_s[stops] * self.todo[stops]

    def on_the_move(self, stops: slice) -> IntArray:
        """Those of these stops that are still to do, and need no halt."""
        wanted = self.todo[stops]
        if self._course.halts:
            wanted = wanted & (self._course.service_s[stops] == 0)
        found = wanted.nonzero()[0]
        return stops.start - found if stops.step else stops.start + found

    def ends_on_the_way(self, start: RowEnd, row: int) -> list[tuple[int, int]]:
        """The row ends still to do from `start` to `row`, both included, as row and stop."""
        if not self._course.serves_ends:
            return []
        step, stops = (1 if row >= start.row else -1), self._course.end_stops[start.side]
        rows = range(start.row, row + step, step)
        return [(passed, stops[passed]) for passed in rows if self.todo[stops[passed]]]

    def begin(self, stops: IntArray | list[int], elapsed_s: float, service_s: float = 0.0) -> Job:
        """The intent is on the disk before the job exists."""
        course = self._course
        adjust = named = tuple(stops if isinstance(stops, list) else stops.tolist())
        probe: tuple[int, ...] = ()
        if not course.only_adjusts:
            adjust = tuple(np.compress(course.reward[stops] > 0, stops).tolist())
            probe = tuple(stop for stop in named if stop in course.probe_sites)
        if adjust:
            self._write(_BEGUN, elapsed_s, adjust)
        self.todo[stops] = False
        self._number += 1
        self._open[self._number] = job = Job(self._number, named, adjust, probe, service_s)
        if service_s:
            self.standing_until_s = elapsed_s + service_s + _PATIENCE_S
        return job

    def end(self, served: Served, elapsed_s: float) -> bool:
        """Whether the robot was standing for it."""
        job = self._open.pop(served.number, None)
        if job is None:
            return False
        stood = job.service_s > 0 and served.number == self._number
        if stood:
            self.standing_until_s = -math.inf
        if job.probe and served.act != _FAILED:
            self._write(_PROBED, elapsed_s, job.probe)
        if job.adjust and served.act in (_ADJUSTED, _FAILED):
            self._write(int(served.act), elapsed_s, job.adjust)
        return stood

    def report_block(self, stop: int, elapsed_s: float) -> None:
        self._write(_BLOCKED, elapsed_s, (stop,))

    def _write(self, act: int, elapsed_s: float, stops: tuple[int, ...]) -> None:
        deed = LogEntry(act, elapsed_s, stops)
        self._store.append(("deed", deed))
        self.log.append(deed)
