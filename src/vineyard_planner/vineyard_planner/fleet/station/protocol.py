"""The coordinator's side of the exchange with the robots: states in, answers out."""

import math

import numpy as np

from vineyard_planner.fleet.clock import MissionClock
from vineyard_planner.fleet.messages import (
    NO_ROW,
    NO_ROWS,
    PROTOCOL_VERSION,
    RESTART,
    USUAL_TIMING,
    Act,
    Answer,
    Mode,
    RobotState,
    Timing,
)
from vineyard_planner.fleet.station.accounts import carry_doubt
from vineyard_planner.fleet.station.dispatcher import Dispatcher
from vineyard_planner.fleet.station.replans import Replans
from vineyard_planner.fleet.station.reservations import RowReservations
from vineyard_planner.fleet.station.roster import FleetRoster
from vineyard_planner.fleet.station.row_locks import RowLocks
from vineyard_planner.fleet.station.state import CoordinatorState, Doubt
from vineyard_planner.fleet.store import PlanRevision, Store
from vineyard_planner.model.errors import require


class CoordinatorProtocol:
    """Coordinator adds the operator's commands to this."""

    _row_locks_type, _reservations_type = RowLocks, RowReservations

    def __init__(
        self,
        revision: PlanRevision,
        store: Store,
        now_s: float,
        timing: Timing = USUAL_TIMING,
        *,
        max_unheard_s: float = math.inf,
        wait_for_send_off: bool = False,
    ) -> None:
        """A robot works for at most `max_unheard_s` without an answer. At 0 nothing is reserved.

        With `wait_for_send_off`, a charged robot begins its next trip only on the operator's word.
        """
        require(max_unheard_s >= 0, f"max_unheard_s must be 0 or more, not {max_unheard_s:g}")
        if store.revision is None or store.revision.mission != revision.mission:
            store.keep(revision)
        self.refused = ""
        """Why this coordinator must not run, if it must not."""
        self.changes = 0
        """Goes up whenever the record may have changed."""
        self._store, self._clock = store, MissionClock(now_s)
        self._durable = durable = CoordinatorState(store.records)
        self._roster = FleetRoster(store, durable, timing, now_s)
        self._row_locks = self._row_locks_type(self._roster)
        self._reservations = self._reservations_type(self._roster, max_unheard_s)
        self._dispatcher = Dispatcher(self._roster, wait_for_send_off)
        self._replans = Replans(self._roster)
        self._recover()
        self._clock_checked = durable.mode == Mode.WAITING
        if not self._clock_checked:
            last_s = max((log[-1].elapsed_s for log in durable.logs.values() if log), default=0.0)
            self._clock.resume(durable.start_s, last_s)
        self._sequence = durable.incarnation * RESTART
        self._stopped: tuple[frozenset[int], tuple[int, ...]] = NO_ROWS, ()
        """The closed rows, and the robots that are lost or stuck and hold some."""
        self._owed: set[int] = set()
        """Robots that are due an answer."""
        self._foreign: set[int] = set()
        """Robots that speak another version of the protocol."""
        self._rival_until_s = -math.inf

    @property
    def revision(self) -> PlanRevision:
        """The latest."""
        return self._roster.latest

    @property
    def wake_s(self) -> float:
        """On a perfect radio, when `handle` must be called again even if no state comes."""
        return self._clock.on_machine(self._row_locks.due_s)

    def handle(self, state: RobotState | None, now_s: float) -> list[Answer]:
        """With no state, it only looks at the time. What it answers is on the disk already."""
        now_s = self._clock.read(now_s)
        if state is not None:
            self._hear(state, now_s)
        self._note_stopped(now_s)
        self._row_locks.due_s, self._roster.frozen = math.inf, self._replans.frozen(now_s)
        if self.refused:
            self._owed.clear()
        if self._gives_rows(now_s):
            self._owed.update(self._row_locks.grant(self._durable.closed, now_s))
        answers = [self._answer(robot, now_s) for robot in sorted(self._owed)]
        self._owed.clear()
        self._save()
        return answers

    def _recover(self) -> None:
        durable, roster = self._durable, self._roster
        plan = roster.latest.plan
        if not durable.incarnation:
            earlier = np.flatnonzero(plan.map.reward > plan.problem.reward)
            closed = np.flatnonzero((plan.problem.graph.reach < plan.map.graph.reach).any(axis=0))
            durable.write("begin", earlier.tolist(), closed.tolist())
        for robot in roster.robots:
            if robot in durable.assignments:
                roster.index(robot)
            else:
                roster.assign(robot, roster.latest.number, 0, None if plan.shift else 0.0)
        self._replans.complete_install()
        durable.write("restart")
        self._save()

    def _save(self) -> None:
        if self._durable.unsaved:
            self._store.append(*self._durable.unsaved)
            self._durable.unsaved.clear()
            self.changes += 1

    def _gives_rows(self, now_s: float) -> bool:
        running = self._durable.mode in (Mode.RUNNING, Mode.RECALLED) and not self.refused
        return running and now_s >= self._rival_until_s and not self._replans.reroutes(now_s)

    def _hear(self, state: RobotState, now_s: float) -> None:
        durable, robot = self._durable, state.robot
        if state.protocol != PROTOCOL_VERSION:
            if robot in self._roster.robots:
                self._foreign.add(robot)
                self._owed.add(robot)
            return
        if state.mission != self.revision.mission:
            if state.under_way and not state.finished:
                self._yield_to_rival(robot, now_s)
            return
        if not self._fits(state) or not self._is_known(state, now_s):
            return
        if not self._row_locks.is_news(state) or not self._take_log(state):
            return
        self._foreign.discard(robot)
        self._owed.add(robot)
        whole = len(durable.logs[robot]) >= state.log_lines
        self._take_rows(state, whole, now_s)
        if state.order > durable.orders_heard[robot]:
            durable.write("heard", robot, min(state.order, len(durable.orders)))
        if whole and robot in durable.doubts and self._settles(state, durable.doubts[robot]):
            durable.write("sure", robot)
        if not self._roster.follows(state):
            self._replans.catch_up(state)
        elif state.finished and whole:
            self._dispatcher.finish(state)
        if not self._clock_checked and state.elapsed_s >= 0:
            # The machine's clock may have been set while the coordinator was down.
            self._clock_checked = True
            if abs(state.elapsed_s - self._clock.elapsed_s) > self._roster.timing.lost_s:
                durable.write("clock", self._clock.set(state.elapsed_s))

    def _take_rows(self, state: RobotState, whole_log: bool, now_s: float) -> None:
        """The vines of a row that comes back ahead of its log stay in doubt until that has come."""
        durable, robot = self._durable, state.robot
        returned = self._reservations.given_back(state)
        if not whole_log and (returned or self._row_locks.frees_a_row(state)):
            carry_doubt(self._roster, robot, Doubt(-1, 0, (), lines=state.log_lines))
        self._row_locks.hear(state, now_s)
        if returned:
            durable.write("return", robot, sorted(returned))
        if state.reservation >= durable.released.get(robot, math.inf):
            durable.write("back", robot)

    def _settles(self, state: RobotState, doubt: Doubt) -> bool:
        return (
            state.ticket > doubt.ticket
            and state.edition >= min(doubt.edition, self._durable.assignments[state.robot].edition)
            and state.reservation >= doubt.reservation
            and len(self._durable.logs[state.robot]) >= doubt.lines
        )

    def _fits(self, state: RobotState) -> bool:
        graph = self.revision.plan.problem.graph
        return (
            state.robot in self._roster.robots
            and (0 if state.inside else NO_ROW) <= state.row < graph.rows
            and 0 <= state.end_row < graph.rows
            and state.end_side in (0, 1)
            and 0 <= state.stop < graph.stops
            and max(state.needed, default=0) < graph.rows
        )

    def _is_known(self, state: RobotState, now_s: float) -> bool:
        """A second executor with the same number, or one that has lost its journal, could free
        the first one's rows. It takes over only from one that is silent and never had any."""
        durable, roster, robot = self._durable, self._roster, state.robot
        known = durable.identities.get(robot)
        if known == state.identity:
            return True
        used = robot in durable.tickets or robot in durable.reserved or durable.departures[robot]
        unused = not used and not durable.logs[robot]
        if known is None or (unused and roster.silence_s(robot, now_s) > roster.timing.lost_s):
            durable.write("bind", robot, state.identity)
            roster.heard.pop(robot, None)
            return True
        self._owed.add(robot)
        return False

    def _take_log(self, state: RobotState) -> bool:
        """Whether the page follows on from what is known."""
        known = len(self._durable.logs[state.robot]) - state.deeds_from
        if known < 0:
            return False
        graph, lines = self.revision.plan.problem.graph, state.deeds[known:]
        if lines:
            self._durable.write("deeds", state.robot, lines)
        for act, _, stops in lines:
            if act == Act.BLOCKED:
                self._durable.write("close", int(graph.row_of[stops[0]]))
        return True

    def _yield_to_rival(self, robot: int, now_s: float) -> None:
        """One that has given out no row stands down for good, and any other for a while."""
        self._rival_until_s = now_s + self._roster.timing.lost_s
        if not self._durable.tickets and not self._durable.reserved:
            self.refused = (
                f"robot {robot} is under way for another coordinator. A fleet has only one: "
                "use that one, or start this one on that one's state folder."
            )

    def _note_stopped(self, now_s: float) -> None:
        """Everybody is told when the rows to avoid change."""
        durable, roster = self._durable, self._roster
        robots = tuple(
            robot
            for robot in roster.robots
            if (robot in durable.holds or durable.reserved.get(robot))
            and not roster.is_able(robot, now_s)
        )
        if robots != self._stopped[1] or durable.closed != self._stopped[0]:
            self._stopped = frozenset(durable.closed), robots
            self._owed.update(roster.heard)

    def _rows_to_avoid(self, robot: int) -> tuple[tuple[int, ...], frozenset[int]]:
        """Those that are closed or occupied, and those that are reserved and cannot be had."""
        durable, (closed, stopped) = self._durable, self._stopped
        occupied, reserved = [], []
        for other in stopped:
            rows, hold = durable.reserved.get(other, NO_ROWS), durable.holds.get(other)
            stuck = other in self._roster.heard and self._roster.heard[other].state.stuck
            if other != robot and hold is not None and (stuck or hold.row not in rows):
                occupied.append(hold.row)
            if other != robot and not self._roster.is_in_touch(other, self._clock.now_s):
                reserved.append(rows)
        intruded = self._reservations.intruded(robot) if durable.reserved_by else NO_ROWS
        return tuple(sorted(closed.union(occupied))), intruded.union(*reserved)

    def _answer(self, robot: int, now_s: float) -> Answer:
        durable, roster, row_locks = self._durable, self._roster, self._row_locks
        state = roster.heard[robot].state if robot in roster.heard else None
        may_depart = False
        if self._gives_rows(now_s):
            if durable.mode == Mode.RUNNING and not self._replans.is_under_way(now_s):
                may_depart = self._dispatcher.clear(robot, now_s, self._clock.elapsed_s)
            self._reservations.reserve(robot, row_locks.awaited, now_s)
        reserved = wanted_back = durable.reserved.get(robot, NO_ROWS)
        if reserved and not self._replans.reroutes(now_s):
            wanted_back = self._reservations.wanted_back(robot, row_locks.awaited.keys(), now_s)
        avoid, unavailable = self._rows_to_avoid(robot)
        self._sequence += 1
        return Answer(
            mission=self.revision.mission,
            robot=robot,
            identity=durable.identities.get(robot, 0),
            sequence=self._sequence,
            heard=state.sequence if state else 0,
            echo_s=state.sent_s if state else 0.0,
            mode=durable.mode,
            elapsed_s=self._clock.elapsed_s,
            ticket=state.ticket if state else 0,
            granted=row_locks.has_grant(robot),
            wait_s=row_locks.wait_s(robot, now_s),
            deeds_kept=len(durable.logs[robot]),
            avoid=avoid,
            order=len(durable.orders),
            edition=durable.assignments[robot].edition,
            trip=durable.assignments[robot].trip,
            reservation=durable.reservations[robot],
            reserved=reserved,
            wanted_back=wanted_back,
            unavailable=unavailable,
            max_unheard_s=self._reservations.max_unheard_s,
            may_depart=may_depart,
            sent_off=may_depart and self._dispatcher.is_sent_off(robot, now_s),
        )
