"""Coordinators and executors with one safeguard each taken out, and what the monitor must find."""

from vineyard_planner.fleet.coordinator import Coordinator
from vineyard_planner.fleet.executor import Executor
from vineyard_planner.fleet.messages import NO_ROWS
from vineyard_planner.fleet.robot.link import Link
from vineyard_planner.fleet.robot.reservation import Reservation
from vineyard_planner.fleet.robot.task_log import TaskLog
from vineyard_planner.fleet.station.reservations import RowReservations
from vineyard_planner.fleet.station.row_locks import RowLocks
from vineyard_planner.sim.events.faulty_mission import Software
from vineyard_planner.sim.events.monitor import ADJUSTED_TWICE, DEADLOCK, RECORD_LOST, SHARED_ROW


class _FreesOnSilence(RowLocks):
    def grant(self, closed, now_s):
        roster, durable = self._roster, self._durable
        for robot in roster.robots:
            if roster.silence_s(robot, now_s) > roster.timing.stale_s:
                if robot in durable.holds:
                    durable.write("free", robot, durable.holds[robot].ticket)
                if durable.reserved.get(robot):
                    durable.write("return", robot, sorted(durable.reserved[robot]))
        return super().grant(closed, now_s)


class _IgnoresReservationNumbers(RowReservations):
    def given_back(self, state):
        return self._durable.reserved.get(state.robot, NO_ROWS) - state.reserved


class _TakesRowsAgain(Reservation):
    """It takes the rows of every answer, also of one that was sent before it gave them back."""

    def hear(self, answer):
        super().hear(answer)
        if answer.reserved != self.rows:
            self._save(answer.reserved)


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
        unsaved, left_out = self._durable.unsaved, ("hold", "free", "reserve", "return", "release")
        unsaved[:] = [record for record in unsaved if record[0] not in left_out]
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
    def __init__(self, plan, *rest):
        super().__init__(plan, *rest)
        self.todo = plan.mine.copy()


class _CoordinatorThatFreesOnSilence(Coordinator):
    _row_locks_type = _FreesOnSilence


class _CoordinatorThatBelievesStaleStates(Coordinator):
    _row_locks_type = _BelievesStaleStates


class _CoordinatorThatNeverFrees(Coordinator):
    _row_locks_type = _NeverFrees


class _CoordinatorThatIgnoresNumbers(Coordinator):
    _reservations_type = _IgnoresReservationNumbers


class _ExecutorThatEntersUnasked(Executor):
    _link_type = _EntersUnasked


class _ExecutorThatTakesRowsAgain(Executor):
    _reservation_type = _TakesRowsAgain


class _ExecutorThatForgets(Executor):
    _tasks_type = _JournalsNoWork


SABOTAGE = {
    "the coordinator frees a silent robot's rows": (
        Software(coordinator=_CoordinatorThatFreesOnSilence),
        SHARED_ROW,
    ),
    "the coordinator believes stale messages": (
        Software(coordinator=_CoordinatorThatBelievesStaleStates),
        SHARED_ROW,
    ),
    "the coordinator journals no grants": (Software(coordinator=_JournalsNoGrants), SHARED_ROW),
    "the coordinator takes back rows that a robot has not heard of": (
        Software(coordinator=_CoordinatorThatIgnoresNumbers),
        SHARED_ROW,
    ),
    "the coordinator never frees a row": (
        Software(coordinator=_CoordinatorThatNeverFrees),
        DEADLOCK,
    ),
    "the record leaves out what is unheard": (Software(coordinator=_TrustsTheSilent), RECORD_LOST),
    "the executor waits for no grant": (Software(executor=_ExecutorThatEntersUnasked), SHARED_ROW),
    "the executor takes again a row that it gave back": (
        Software(executor=_ExecutorThatTakesRowsAgain),
        SHARED_ROW,
    ),
    "a restarted executor forgets its work": (
        Software(executor=_ExecutorThatForgets),
        ADJUSTED_TWICE,
    ),
}

TOO_NARROW = ("the executor takes again a row that it gave back",)
"""Races that random faults seldom hit. The search of every interleaving finds them."""
