"""Row exclusion: the part of the coordinator that holds, grants and frees rows."""

import math
from collections.abc import Collection

from vineyard_planner.fleet.messages import NO_ROW, RobotState, Timing
from vineyard_planner.fleet.station.grant_order import GrantOrder, Heard
from vineyard_planner.fleet.station.state import CoordinatorState
from vineyard_planner.fleet.store import PlanRevision


class RowLocks:
    def __init__(
        self, edition: PlanRevision, ledger: CoordinatorState, timing: Timing, now_s: float
    ) -> None:
        self.heard: dict[int, Heard] = {}
        self.due_s = math.inf
        """When a robot that has not come loses its turn. `grant` only ever brings it forward."""
        self._ledger, self._timing, self._since_s = ledger, timing, now_s
        self._asking: dict[int, int] = {}
        """The row that each waiting robot asks for."""
        self._free_s: dict[int, float] = {}
        """When each row is likely to be free."""
        self.follow(edition)

    def follow(self, edition: PlanRevision) -> None:
        self._revision = edition.number
        self._schedule = GrantOrder(edition.plan, edition.number, self._timing.stale_s)
        self._asking.clear()

    def is_news(self, state: RobotState) -> bool:
        """Sequence numbers are forgotten in a crash, but tickets are not."""
        last = self.heard.get(state.robot)
        if last is not None:
            return state.sequence > last.state.sequence
        return state.ticket >= self._ledger.tickets.get(state.robot, 0)

    def hear(self, state: RobotState, now_s: float) -> None:
        ledger, robot = self._ledger, state.robot
        self.heard[robot] = Heard(state, now_s)
        self._asking.pop(robot, None)
        hold = ledger.holds.get(robot)
        if hold is not None and self._is_out(state, hold.ticket):
            ledger.write("free", robot, state.ticket)
        if state.inside:
            if robot not in ledger.holds:
                ledger.write("hold", robot, state.row, state.ticket)
            self._free_s[state.row] = now_s + state.ready_in_s
        elif state.row != NO_ROW and robot not in ledger.holds and state.edition == self._revision:
            self._asking[robot] = state.row

    def grant(self, avoid: Collection[int], now_s: float) -> list[int]:
        """The robots that are given their rows."""
        if not self._asking:
            return []
        taken = self._taken()
        queues: dict[int, list[int]] = {}
        for robot, row in self._asking.items():
            in_touch = now_s - self.heard[robot].at_s < self._timing.stale_s
            if in_touch and row not in taken and row not in avoid:
                queues.setdefault(row, []).append(robot)
        granted = []
        for row, askers in queues.items():
            robot, from_s, likely_s = self._schedule.next_turn(row, askers, self.heard, now_s)
            if from_s > now_s:
                self.due_s, self._free_s[row] = min(self.due_s, from_s), likely_s
                continue
            state, at_s = self.heard[robot]
            self._ledger.write("hold", robot, row, state.ticket)
            self._free_s[row] = max(now_s, at_s + state.enter_in_s) + state.hold_s
            del self._asking[robot]
            granted.append(robot)
        return granted

    def has_grant(self, robot: int) -> bool:
        hold = self._ledger.holds.get(robot)
        return hold is not None and len(self._ledger.holders(hold.row)) == 1

    def wait_s(self, robot: int, now_s: float) -> float:
        if robot not in self._asking:
            return 0.0
        return max(0.0, self._free_s.get(self._asking[robot], now_s) - now_s)

    def silence_s(self, robot: int, now_s: float) -> float:
        return now_s - (self.heard[robot].at_s if robot in self.heard else self._since_s)

    def is_able(self, robot: int, now_s: float) -> bool:
        """Neither lost nor stuck."""
        heard = self.heard.get(robot)
        if heard is None:
            return now_s - self._since_s < self._timing.lost_s
        return now_s - heard.at_s < self._timing.lost_s and not heard.state.stuck

    def _is_out(self, state: RobotState, ticket: int) -> bool:
        """Only a robot's own word frees its row. Silence never does."""
        return state.ticket > ticket

    def _taken(self) -> set[int]:
        return {hold.row for hold in self._ledger.holds.values()}
