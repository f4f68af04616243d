"""The fleet's coordinator: it grants rows, keeps the record and obeys the operator.

Every command is safe to repeat, and one that cannot be obeyed raises InputError.
"""

import math
from typing import NamedTuple

import numpy as np

from vineyard_planner.fleet.handover import Handover, robots_from_here
from vineyard_planner.fleet.messages import Mode
from vineyard_planner.fleet.station.accounts import doubtful_stops, mission_record
from vineyard_planner.fleet.station.protocol import CoordinatorProtocol
from vineyard_planner.model.arrays import IntArray
from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.io.record import Entry, Outcome
from vineyard_planner.model.plan import Plan

_REPLAN_LAPSES_S = 300.0


class FleetStatus(NamedTuple):
    state: str
    started: bool
    elapsed_s: float
    holds: tuple[tuple[int, int], ...]
    """Each held row, with its robot."""
    closed_rows: tuple[int, ...]
    silent_robots: tuple[int, ...]
    heard_robots: tuple[int, ...]
    vines_adjusted: int
    replans: int


class Coordinator(CoordinatorProtocol):
    handover: Handover | None = None

    def start(self, now_s: float) -> None:
        self._clock.read(now_s)
        require(not self.refused, self.refused)
        if self._ledger.mode == Mode.WAITING:
            self._ledger.write("clock", self._clock.set(0.0))
            self._set_mode(Mode.RUNNING)

    def pause(self, now_s: float) -> None:
        """Robots stand where they are, and keep their rows. Their budgets run on."""
        self._require_started(now_s)
        self._set_mode(Mode.PAUSED)

    def resume(self, now_s: float) -> None:
        """After a pause or a recall. A robot that has parked stays parked until a replan."""
        self._require_started(now_s)
        self._set_mode(Mode.RUNNING)

    def recall(self, now_s: float) -> None:
        self._require_started(now_s)
        self.cancel_replan()
        self._set_mode(Mode.RECALLED)

    def close_row(self, row: int, now_s: float) -> None:
        """A robot that is in it finishes its visit."""
        self._require_row(row, now_s)
        self._ledger.write("close", row)
        self._save()

    def open_row(self, row: int, now_s: float) -> None:
        self._require_row(row, now_s)
        self._ledger.write("open", row)
        self._save()

    def release_row(self, row: int, now_s: float) -> None:
        """On the operator's word that its robot is out. By now its grant is too old to use."""
        now_s = self._require_row(row, now_s)
        holders, lost_s = self._ledger.holders(row), self._timing.lost_s
        lost = [robot for robot in holders if self._row_locks.silence_s(robot, now_s) >= lost_s]
        if holders and not lost:
            raise InputError(
                f"robot {holders[0]} holds row {row} and may still be driving. Bring it out, "
                f"switch it off, and release the row once it has been silent for {lost_s:g} s."
            )
        for robot in lost:
            self._carry_doubt(robot, self.edition.number)
            self._ledger.write("free", robot, self._ledger.holds[robot].ticket)
        self._save()

    def begin_replan(self, now_s: float) -> Handover:
        """No row is granted until the new plan is installed, or the replan is cancelled."""
        now_s = self._require_started(now_s)
        require(self._ledger.mode != Mode.RECALLED, "the fleet is recalled. Resume it first.")
        row_locks = self._row_locks
        able = {robot: heard for robot, heard in row_locks.heard.items() if not heard.state.stuck}
        for robot in self._silent(now_s):
            able.pop(robot, None)
        require(able, "no robot is in touch and able to drive")
        held = (hold.row for robot, hold in self._ledger.holds.items() if robot not in able)
        closed = tuple(sorted(self._ledger.closed.union(held)))
        robots = robots_from_here(self.edition.plan, able, closed, now_s, self._clock.elapsed_s)
        self.handover = Handover(robots, self._done(), closed)
        self._replan_until_s = now_s + _REPLAN_LAPSES_S
        return self.handover

    def install(self, plan: Plan, now_s: float) -> None:
        if self.handover is None or self._clock.read(now_s) >= self._replan_until_s:
            raise InputError("no replan is under way, or it has lapsed. Ask for it again.")
        self.handover.require_kept_by(plan, self.edition.plan)
        edition = self.edition._replace(number=self.edition.number + 1, plan=plan)
        for robot in range(len(plan.routes)):
            self._carry_doubt(robot, edition.number)
        self._save()
        self._store.keep(edition)
        self.edition = edition
        self._row_locks.follow(edition)
        self.cancel_replan()

    def cancel_replan(self) -> None:
        self.handover, self._replan_until_s = None, -math.inf

    def record(self) -> list[Entry]:
        """Whole at any moment: what a robot may have done unheard is in it as unconfirmed."""
        return mission_record(self._ledger, self.edition)

    def status(self, now_s: float) -> FleetStatus:
        now_s = self._clock.read(now_s)
        ledger, row_locks, robots = (
            self._ledger,
            self._row_locks,
            range(len(self.edition.plan.routes)),
        )
        state = ledger.mode.name.lower()
        if now_s < self._replan_until_s:
            state = "replanning"
        elif all(ledger.finished.get(robot) == self.edition.number for robot in robots):
            state = "finished"
        return FleetStatus(
            state,
            ledger.mode != Mode.WAITING,
            self._clock.elapsed_s,
            tuple(sorted((hold.row, robot) for robot, hold in ledger.holds.items())),
            tuple(sorted(ledger.closed)),
            self._silent(now_s),
            tuple(sorted(row_locks.heard)),
            ledger.adjusted,
            self.edition.number,
        )

    def _silent(self, now_s: float) -> tuple[int, ...]:
        robots, stale_s = range(len(self.edition.plan.routes)), self._timing.stale_s
        return tuple(
            robot for robot in robots if self._row_locks.silence_s(robot, now_s) >= stale_s
        )

    def _done(self) -> IntArray:
        done = [entry.stop for entry in self.record() if entry.outcome != Outcome.FAILED]
        return np.array(done, dtype=np.int64)

    def _carry_doubt(self, robot: int, edition: int) -> None:
        """Keep the doubt that a hold or an edition stood for, when that goes."""
        if stops := doubtful_stops(self._ledger, self.edition, robot):
            self._ledger.write("doubt", robot, self._ledger.tickets.get(robot, 0), edition, stops)

    def _set_mode(self, mode: Mode) -> None:
        self._ledger.write("mode", mode)
        self._save()
        self._owed.update(self._row_locks.heard)

    def _require_started(self, now_s: float) -> float:
        require(self._ledger.mode != Mode.WAITING, "the mission has not started. Start it first.")
        return self._clock.read(now_s)

    def _require_row(self, row: int, now_s: float) -> float:
        rows = self.edition.plan.problem.graph.rows
        require(0 <= row < rows, f"there is no row {row}: rows run 0 to {rows - 1}")
        return self._clock.read(now_s)
