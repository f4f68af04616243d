"""Coordinators and executors with one safeguard each taken out, and what the monitor must find."""

from vineyard_planner.fleet.coordinator import Coordinator
from vineyard_planner.fleet.executor import Executor
from vineyard_planner.fleet.robot.link import Link
from vineyard_planner.fleet.robot.task_log import TaskLog
from vineyard_planner.fleet.station.row_locks import RowLocks
from vineyard_planner.sim.events.faulty_mission import Software
from vineyard_planner.sim.events.monitor import ADJUSTED_TWICE, DEADLOCK, RECORD_LOST, SHARED_ROW


class _FreesOnSilence(RowLocks):
    def grant(self, avoid, now_s):
        for robot, hold in list(self._ledger.holds.items()):
            if self.silence_s(robot, now_s) > self._timing.stale_s:
                self._ledger.write("free", robot, hold.ticket)
        return super().grant(avoid, now_s)


class _BelievesStaleStates(RowLocks):
    def is_news(self, state):
        return True

    def _is_out(self, state, ticket):
        return state.ticket != ticket


class _NeverFrees(RowLocks):
    _ever_taken = frozenset()

    def _taken(self):
        self._ever_taken |= super()._taken()
        return self._ever_taken


class _JournalsNoGrants(Coordinator):
    def _save(self):
        unsaved = self._ledger.unsaved
        unsaved[:] = [record for record in unsaved if record[0] not in ("hold", "free")]
        super()._save()


class _TrustsTheSilent(Coordinator):
    """It takes a vine that it has not heard of for one that has not been adjusted."""

    def record(self):
        return [entry for entry in super().record() if entry.elapsed_s is not None]


class _EntersUnasked(Link):
    def may_enter(self, row, now_s):
        self.granted = True
        return True


class _JournalsNoWork(TaskLog):
    def __init__(self, course, store, log, first_job):
        super().__init__(course, store, log, first_job)
        self.todo = course.mine.copy()


def _with_row_locks(row_locks):
    return Software(coordinator=type("Broken", (Coordinator,), {"_row_locks_type": row_locks}))


def _with_part(name, part):
    return Software(executor=type("Broken", (Executor,), {name: part}))


SABOTAGE = {
    "the coordinator frees a silent robot's row": (_with_row_locks(_FreesOnSilence), SHARED_ROW),
    "the coordinator believes stale messages": (_with_row_locks(_BelievesStaleStates), SHARED_ROW),
    "the coordinator journals no grants": (Software(coordinator=_JournalsNoGrants), SHARED_ROW),
    "the coordinator never frees a row": (_with_row_locks(_NeverFrees), DEADLOCK),
    "the record leaves out what is unheard": (Software(coordinator=_TrustsTheSilent), RECORD_LOST),
    "the executor waits for no grant": (_with_part("_link_type", _EntersUnasked), SHARED_ROW),
    "a restarted executor forgets its work": (
        _with_part("_work_type", _JournalsNoWork),
        ADJUSTED_TWICE,
    ),
}
