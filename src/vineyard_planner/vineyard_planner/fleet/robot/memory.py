"""What a restarted executor reads from its journal."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from vineyard_planner.fleet.messages import LogEntry, Mode
from vineyard_planner.fleet.robot.itinerary import Cursor
from vineyard_planner.fleet.robot.reservation import Reserved
from vineyard_planner.fleet.store import Store
from vineyard_planner.model.graph import RowEnd, Visit


class Entered(NamedTuple):
    ticket: int
    visit: Visit
    before: Cursor
    after: Cursor
    crossing: bool
    serves: bool = True


class Memory:
    def __init__(self, records: Iterable[Sequence[Any]], edition: int) -> None:
        self.incarnation = 0
        self.mode = Mode.WAITING
        self.start_s = self.elapsed_s = 0.0
        self.log: list[LogEntry] = []
        self.reserved = Reserved()
        self.departures_s: list[float] = []
        """Of each trip of a shift that it has set off on."""
        self.drain_per_s: float | None = None
        """Of the battery, on its last trip."""
        self.trip = 0
        """Of this edition. The rest are of that trip."""
        self.departed = self.finished = False
        self.cursor: Cursor | None = None
        self.entered: Entered | None = None
        """The row that it went into and is not known to have left."""
        for kind, *values in records:
            match kind, values:
                case "restart", _:
                    self.incarnation += 1
                case "mode", [mode]:
                    self.mode = Mode(mode)
                case "clock", [start_s, elapsed_s]:
                    self.start_s, self.elapsed_s = start_s, elapsed_s
                case "deed", [[act, elapsed_s, stops]]:
                    self.log.append(LogEntry(act, elapsed_s, tuple(stops)))
                    self.elapsed_s = elapsed_s
                case "reserved", [number, reserved_for, rows]:
                    self.reserved = Reserved(number, reserved_for, frozenset(rows))
                case "drain", [drain_per_s]:
                    self.drain_per_s = drain_per_s
                case "depart", [number, elapsed_s]:
                    self.departures_s.append(elapsed_s)
                    self.elapsed_s, self.departed = elapsed_s, number == edition
                case "trip", [number, trip] if number == edition:
                    self.trip, self.departed, self.finished = trip, False, False
                    self.cursor = self.entered = None
                case "enter", [number, ticket, visit, before, after, *rest] if number == edition:
                    self.cursor = Cursor(*before)
                    self.entered = Entered(
                        ticket, Visit(*visit), self.cursor, Cursor(*after), *rest
                    )
                case "out", [number, cursor] if number == edition:
                    self.cursor, self.entered = Cursor(*cursor), None
                case "finished", [number]:
                    self.finished = number == edition


def journalled_entry(store: Store) -> RowEnd | None:
    """The end by which the robot went into the row that its journal has it in, if any."""
    entered = Memory(store.records, store.revision.number).entered if store.revision else None
    return None if entered is None else entered.visit.entry
