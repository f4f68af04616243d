"""What a restarted executor finds in its journal."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from vineyard_planner.fleet.itinerary import Cursor
from vineyard_planner.fleet.messages import Deed, Mode
from vineyard_planner.model.graph import Visit


class Entered(NamedTuple):
    ticket: int
    visit: Visit
    before: Cursor
    after: Cursor
    crossing: bool


class Memory:
    def __init__(self, records: Iterable[Sequence[Any]], edition: int) -> None:
        self.incarnation = 0
        self.mode = Mode.WAITING
        self.start_s = self.elapsed_s = 0.0
        self.log: list[Deed] = []
        self.cursor: Cursor | None = None
        """In this edition, as are the next two."""
        self.entered: Entered | None = None
        """The row that it went into and is not known to have left."""
        self.finished = False
        for kind, *values in records:
            match kind, values:
                case "restart", _:
                    self.incarnation += 1
                case "mode", [mode]:
                    self.mode = Mode(mode)
                case "clock", [start_s, elapsed_s]:
                    self.start_s, self.elapsed_s = start_s, elapsed_s
                case "deed", [[act, elapsed_s, stops]]:
                    self.log.append(Deed(act, elapsed_s, tuple(stops)))
                    self.elapsed_s = elapsed_s
                case "enter", [number, ticket, visit, before, after, crossing] if number == edition:
                    self.cursor = Cursor(*before)
                    self.entered = Entered(
                        ticket, Visit(*visit), self.cursor, Cursor(*after), crossing
                    )
                case "out", [number, cursor] if number == edition:
                    self.cursor, self.entered = Cursor(*cursor), None
                case "finished", [number]:
                    self.finished = number == edition
