"""The mission's record as an array, kept up line by line, for displays."""

from collections import Counter
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from vineyard_planner.fleet.messages import Mode
from vineyard_planner.fleet.station.accounts import add_line, doubtful_stops, logged_entries
from vineyard_planner.fleet.station.roster import FleetRoster


class VineOutcome(IntEnum):
    """As in the message VineOutcomes."""

    UNTOUCHED = 0
    ADJUSTED = 1
    UNCONFIRMED = 2
    PROBED = 3
    EARLIER = 4
    FAILED = 5
    UNREPORTED = 6
    """Unconfirmed in the record, but its robot may yet say what became of it."""


class OutcomeTable:
    def __init__(self, roster: FleetRoster) -> None:
        self._roster = roster
        self._entries = logged_entries(roster.durable.earlier, {})
        self._logged = np.zeros(roster.latest.plan.map.graph.stops, dtype=np.uint8)
        self._logged[list(self._entries)] = VineOutcome.EARLIER
        self._lines: Counter[int] = Counter()

    def codes(self) -> NDArray[np.uint8]:
        roster, durable = self._roster, self._roster.durable
        for robot in roster.robots:
            for line in durable.logs[robot][self._lines[robot] :]:
                add_line(self._entries, robot, line)
                for stop in filter(self._entries.__contains__, line.stops):
                    self._logged[stop] = VineOutcome[self._entries[stop].outcome.name]
            self._lines[robot] = len(durable.logs[robot])
        codes = self._logged.copy()
        for robot in roster.robots if durable.mode != Mode.WAITING else ():
            stops = np.array(doubtful_stops(roster, robot), dtype=np.int64)
            open_ = np.isin(codes[stops], (VineOutcome.UNTOUCHED, VineOutcome.FAILED))
            if robot in durable.released:
                codes[stops[open_]] = VineOutcome.UNCONFIRMED
            else:
                codes[stops[open_ & (codes[stops] != VineOutcome.FAILED)]] = VineOutcome.UNREPORTED
                in_hand = list(durable.logs[robot][-1].stops) if durable.logs[robot] else []
                if roster.is_on_a_trip(robot) and (codes[in_hand] == VineOutcome.UNCONFIRMED).all():
                    codes[in_hand] = VineOutcome.UNREPORTED
        return codes
