"""Row exclusion: grants each row to one robot at a time, and frees it on that robot's word."""

import math
from collections.abc import Collection

from vineyard_planner.fleet.messages import NO_ROW, RobotState
from vineyard_planner.fleet.station.grant_order import next_turn
from vineyard_planner.fleet.station.roster import FleetRoster, Heard


class RowLocks:
    def __init__(self, roster: FleetRoster) -> None:
        self.due_s = math.inf
        """When a robot that has not come loses its turn. `grant` only ever brings it forward."""
        self.awaited: dict[int, float] = {}
        """Reserved rows that it is another robot's turn to have, and since when."""
        self._roster, self._durable = roster, roster.durable
        self._asking: dict[int, int] = {}
        """The row that each waiting robot asks for."""
        self._free_s: dict[int, float] = {}
        """When each row is likely to be free."""

    def is_news(self, state: RobotState) -> bool:
        """Sequence numbers are forgotten in a crash, but tickets are not."""
        last = self._roster.heard.get(state.robot)
        if last is not None:
            return state.sequence > last.state.sequence
        return state.ticket >= self._durable.tickets.get(state.robot, 0)

    def hear(self, state: RobotState, now_s: float) -> None:
        durable, robot = self._durable, state.robot
        self._roster.heard[robot] = Heard(state, now_s)
        self._asking.pop(robot, None)
        if self.frees_a_row(state):
            durable.write("free", robot, state.ticket)
        if state.inside:
            if robot not in durable.holds:
                durable.write("hold", robot, state.row, state.ticket)
            self._free_s[state.row] = now_s + state.ready_in_s
        elif state.row != NO_ROW and robot not in durable.holds:
            self._asking[robot] = state.row

    def frees_a_row(self, state: RobotState) -> bool:
        hold = self._durable.holds.get(state.robot)
        return hold is not None and self._is_out(state, hold.ticket)

    def grant(self, closed: Collection[int], now_s: float) -> list[int]:
        """The robots that must be told: of a grant, or that a reserved row is wanted back."""
        awaited, self.awaited, told = self.awaited, {}, []
        for row, askers in self._queues(closed, now_s).items():
            owner = self._durable.reserved_by.get(row)
            robot, from_s, likely_s = next_turn(self._roster, row, askers, now_s)
            if owner in askers:
                told.append(self._give(owner, row, now_s))
            elif from_s > now_s:
                self.due_s, self._free_s[row] = min(self.due_s, from_s), likely_s
            elif owner is None:
                told.append(self._give(robot, row, now_s))
            else:
                self.awaited[row] = awaited.get(row, now_s)
                told += [owner] * (row not in awaited)
        return told

    def has_grant(self, robot: int) -> bool:
        hold = self._durable.holds.get(robot)
        return hold is not None and len(self._durable.holders(hold.row)) == 1

    def wait_s(self, robot: int, now_s: float) -> float:
        if robot not in self._asking:
            return 0.0
        if self.awaited and self._waits_for_itself(robot, now_s):
            return math.inf
        return max(0.0, self._free_s.get(self._asking[robot], now_s) - now_s)

    def _queues(self, closed: Collection[int], now_s: float) -> dict[int, list[int]]:
        """For each row that nobody is in, the robots that ask for it."""
        queues: dict[int, list[int]] = {}
        if self._asking:
            roster, taken = self._roster, self._taken()
            for robot, row in self._asking.items():
                if row in taken or row in closed or robot in self._durable.released:
                    continue
                if robot in roster.frozen:
                    continue
                if roster.is_in_touch(robot, now_s) and roster.follows(roster.heard[robot].state):
                    queues.setdefault(row, []).append(robot)
        return queues

    def _give(self, robot: int, row: int, now_s: float) -> int:
        state, at_s = self._roster.heard[robot]
        self._durable.write("hold", robot, row, state.ticket)
        self._free_s[row] = max(now_s, at_s + state.enter_in_s) + state.hold_s
        del self._asking[robot]
        return robot

    def _waits_for_itself(self, robot: int, now_s: float) -> bool:
        """Robots keep their last ways home, so a ring of them may each want the next one's."""
        waiting: int | None = robot
        for _ in self._asking:
            row = self._asking.get(waiting, NO_ROW)  # type: ignore[arg-type]
            if now_s - self.awaited.get(row, now_s) < self._roster.timing.stale_s / 2:
                return False
            waiting = self._durable.reserved_by.get(row)
            if waiting == robot:
                return True
        return False

    def _is_out(self, state: RobotState, ticket: int) -> bool:
        """Only a robot's own word frees its row. Silence never does."""
        return state.ticket > ticket

    def _taken(self) -> set[int]:
        return {hold.row for hold in self._durable.holds.values()}
