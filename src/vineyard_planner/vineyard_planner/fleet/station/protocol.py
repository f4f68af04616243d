"""The coordinator's side of the conversation: robots' states in, answers out."""

import math

import numpy as np

from vineyard_planner.fleet.clock import MissionClock
from vineyard_planner.fleet.messages import (
    NO_ROW,
    RESTART,
    USUAL_TIMING,
    Act,
    Answer,
    Mode,
    RobotState,
    Timing,
)
from vineyard_planner.fleet.station.row_locks import RowLocks
from vineyard_planner.fleet.station.state import CoordinatorState
from vineyard_planner.fleet.store import PlanRevision, Store


class CoordinatorProtocol:
    """Coordinator adds the operator's commands to this."""

    _row_locks_type = RowLocks

    def __init__(
        self, edition: PlanRevision, store: Store, now_s: float, timing: Timing = USUAL_TIMING
    ) -> None:
        if store.edition is None or store.edition.mission != edition.mission:
            store.keep(edition)
        self.edition = store.edition or edition
        self.refused = ""
        """Why this coordinator must not run, if it must not."""
        self.revision = 0
        """Goes up whenever the record may have changed."""
        self._store, self._timing = store, timing
        self._clock = MissionClock(now_s)
        self._ledger = ledger = CoordinatorState(store.records)
        if not ledger.incarnation:
            self._begin()
        ledger.write("restart")
        self._save()
        self._clock_checked = ledger.mode == Mode.WAITING
        if not self._clock_checked:
            last_s = max((log[-1].elapsed_s for log in ledger.logs.values() if log), default=0.0)
            self._clock.resume(ledger.start_s, last_s)
        self._row_locks = self._row_locks_type(self.edition, ledger, timing, now_s)
        self._sequence = ledger.incarnation * RESTART
        self._avoid: tuple[int, ...] = ()
        self._owed: set[int] = set()
        """Robots that are due an answer."""
        self._replan_until_s = self._rival_until_s = -math.inf

    @property
    def wake_s(self) -> float:
        """On a perfect radio, when `handle` must be called again even if no state comes."""
        return self._clock.on_machine(self._row_locks.due_s)

    def handle(self, state: RobotState | None, now_s: float) -> list[Answer]:
        """With no state, it only looks at the time. What it answers is on the disk already."""
        now_s = self._clock.read(now_s)
        if state is not None:
            self._hear(state, now_s)
        self._route_round(now_s)
        self._row_locks.due_s = math.inf
        running = self._ledger.mode in (Mode.RUNNING, Mode.RECALLED) and not self.refused
        if running and now_s >= self._replan_until_s and now_s >= self._rival_until_s:
            self._owed.update(self._row_locks.grant(self._avoid, now_s))
        self._save()
        answers = [] if self.refused else [self._answer(robot, now_s) for robot in self._owed]
        self._owed.clear()
        return answers

    def _begin(self) -> None:
        plan = self.edition.plan
        earlier = np.flatnonzero(plan.map.reward > plan.problem.reward)
        closed = np.flatnonzero((plan.problem.graph.reach < plan.map.graph.reach).any(axis=0))
        self._ledger.write("begin", earlier.tolist(), closed.tolist())

    def _save(self) -> None:
        if self._ledger.unsaved:
            self._store.append(*self._ledger.unsaved)
            self._ledger.unsaved.clear()
            self.revision += 1

    def _hear(self, state: RobotState, now_s: float) -> None:
        if state.mission != self.edition.mission:
            if state.under_way and not state.finished:
                self._yield_to_rival(state.robot, now_s)
            return
        if not self._fits(state) or not self._is_known(state, now_s):
            return
        # A row is freed only together with the log of what was done in it.
        if not self._row_locks.is_news(state) or not self._take_deeds(state):
            return
        self._row_locks.hear(state, now_s)
        self._owed.add(state.robot)

        ledger, robot = self._ledger, state.robot
        if robot in ledger.doubts:
            ticket, edition, _ = ledger.doubts[robot]
            if state.ticket > ticket and state.edition >= min(edition, self.edition.number):
                ledger.write("sure", robot)
        if state.finished and ledger.finished.get(robot, -1) < state.edition:
            ledger.write("finished", robot, state.edition)
        if not self._clock_checked and state.elapsed_s >= 0:
            # The machine's clock may have been set while the coordinator was down.
            self._clock_checked = True
            if abs(state.elapsed_s - self._clock.elapsed_s) > self._timing.lost_s:
                ledger.write("clock", self._clock.set(state.elapsed_s))

    def _fits(self, state: RobotState) -> bool:
        plan = self.edition.plan
        rows = plan.problem.graph.rows
        return (
            0 <= state.robot < len(plan.routes)
            and (0 if state.inside else NO_ROW) <= state.row < rows
            and 0 <= state.end_row < rows
            and state.end_side in (0, 1)
        )

    def _is_known(self, state: RobotState, now_s: float) -> bool:
        """A second executor with the same number, or one that has lost its journal, could free
        the first one's row. It takes over only from one that is silent and never had a row."""
        ledger, robot = self._ledger, state.robot
        known = ledger.identities.get(robot)
        if known == state.identity:
            return True
        unused = robot not in ledger.tickets and not ledger.logs[robot]
        if known is None or (
            unused and self._row_locks.silence_s(robot, now_s) > self._timing.lost_s
        ):
            ledger.write("bind", robot, state.identity)
            self._row_locks.heard.pop(robot, None)
            return True
        self._owed.add(robot)
        return False

    def _take_deeds(self, state: RobotState) -> bool:
        """Whether the robot's log is now whole."""
        known = len(self._ledger.logs[state.robot]) - state.deeds_from
        if known < 0:
            return False
        graph, deeds = self.edition.plan.problem.graph, state.deeds[known:]
        if deeds:
            self._ledger.write("deeds", state.robot, deeds)
        for act, _, stops in deeds:
            if act == Act.BLOCKED:
                self._ledger.write("close", int(graph.row_of[stops[0]]))
        return True

    def _yield_to_rival(self, robot: int, now_s: float) -> None:
        """One that has granted nothing stands down for good, and any other for a while."""
        self._rival_until_s = now_s + self._timing.lost_s
        if not self._ledger.tickets:
            self.refused = (
                f"robot {robot} is under way for another coordinator. A fleet has only one: "
                "use that one, or start this one on that one's state folder."
            )

    def _route_round(self, now_s: float) -> None:
        ledger, is_able = self._ledger, self._row_locks.is_able
        avoid = [hold.row for robot, hold in ledger.holds.items() if not is_able(robot, now_s)]
        if avoid or ledger.closed or self._avoid:
            rows = tuple(sorted(ledger.closed.union(avoid)))
            if rows != self._avoid:
                self._avoid = rows
                self._owed.update(self._row_locks.heard)

    def _answer(self, robot: int, now_s: float) -> Answer:
        ledger, row_locks = self._ledger, self._row_locks
        state = row_locks.heard[robot].state if robot in row_locks.heard else None
        self._sequence += 1
        return Answer(
            self.edition.mission,
            robot,
            ledger.identities[robot],
            self._sequence,
            state.sequence if state else 0,
            state.sent_s if state else 0.0,
            ledger.mode,
            self._clock.elapsed_s,
            state.ticket if state else 0,
            row_locks.has_grant(robot),
            row_locks.wait_s(robot, now_s),
            len(ledger.logs[robot]),
            self._avoid,
        )
