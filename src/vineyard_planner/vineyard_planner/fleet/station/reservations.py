"""Reserves rows for robots ahead of time, so that they can work beyond the reach of the radio.

A robot gets every free row that the rest of its trip may use. Where several that are in touch need
a row, it goes to the one that is booked into it first, and then to the next.
"""

import math
from collections.abc import Collection, Set

from vineyard_planner.fleet.messages import NO_ROWS, RobotState
from vineyard_planner.fleet.station.roster import FleetRoster
from vineyard_planner.model.problem import TOLERANCE_S


class RowReservations:
    def __init__(self, roster: FleetRoster, max_unheard_s: float) -> None:
        self.max_unheard_s = max_unheard_s
        self._roster, self._durable = roster, roster.durable

    def given_back(self, state: RobotState) -> frozenset[int]:
        """A state speaks only of the reservation that it names: a later one may have more rows."""
        if state.reservation != self._durable.reservations[state.robot]:
            return NO_ROWS
        return self._durable.reserved.get(state.robot, NO_ROWS) - state.reserved

    def reserve(self, robot: int, awaited: Collection[int], now_s: float) -> None:
        """A row that is granted is reserved too, so whoever crosses holds a way back."""
        roster, durable = self._roster, self._durable
        if not self.max_unheard_s or robot in durable.released or robot in roster.frozen:
            return
        if not roster.is_in_touch(robot, now_s) or not roster.is_on_a_trip(robot):
            return
        rows = []
        if free := [row for row in self._needed(robot) if row not in durable.reserved_by]:
            taken = durable.closed.union(awaited, (hold.row for hold in durable.holds.values()))
            rows = [r for r in free if r not in taken and not self._yields(robot, r, now_s)]
        hold = durable.holds.get(robot)
        if hold and hold.row not in durable.reserved_by and hold.row not in durable.closed:
            rows += [hold.row] * (len(durable.holders(hold.row)) == 1)
        if rows:
            durable.write("reserve", robot, sorted(rows))

    def wanted_back(self, robot: int, awaited: Set[int], now_s: float) -> frozenset[int]:
        rows = self._durable.reserved.get(robot, NO_ROWS)
        if not self.max_unheard_s:
            return rows
        return frozenset(row for row in rows if row in awaited or self._yields(robot, row, now_s))

    def intruded(self, robot: int) -> frozenset[int]:
        """Its reserved rows that another robot has been found in."""
        rows, holds = self._durable.reserved.get(robot, NO_ROWS), self._durable.holds
        return frozenset(h.row for other, h in holds.items() if h.row in rows and other != robot)

    def _needed(self, robot: int) -> frozenset[int]:
        """A robot that has yet to take up its new route will need all of that."""
        roster = self._roster
        state = roster.heard[robot].state
        return state.needed if roster.follows(state) else roster.row_use(robot).rows

    def _yields(self, robot: int, row: int, now_s: float) -> bool:
        roster = self._roster
        for rival in roster.users.get(row, ()):
            if rival == robot or not roster.is_in_touch(rival, now_s):
                continue
            if not roster.is_on_a_trip(rival) or row not in self._needed(rival):
                continue
            if robot not in roster.heard or row not in self._needed(robot):
                return True
            if (self._next_use_s(rival, row), rival) < (self._next_use_s(robot, row), robot):
                return True
        return False

    def _next_use_s(self, robot: int, row: int) -> float:
        """As planned, since estimates would pass a row to and fro. Infinite for a shortcut."""
        roster = self._roster
        state = roster.heard[robot].state
        from_s = state.booked_from_s - TOLERANCE_S if roster.follows(state) else 0.0
        visits_s = roster.row_use(robot).visits_s.get(row, ())
        enter_s = next((enter_s for enter_s, _ in visits_s if enter_s >= from_s), math.inf)
        return enter_s + (self._durable.assignments[robot].departed_s or 0.0)
