"""The coordinator's durable state. It changes only by records, so the journal can replay it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from vineyard_planner.fleet.messages import Act, LogEntry, Mode


class Hold(NamedTuple):
    row: int
    ticket: int


class Doubt(NamedTuple):
    """Stops that a robot may have serviced unheard. Its word settles them, once it has a later
    ticket and this edition."""

    ticket: int
    edition: int
    stops: tuple[int, ...]


class CoordinatorState:
    def __init__(self, records: Iterable[Sequence[Any]]) -> None:
        self.incarnation = 0
        self.mode = Mode.WAITING
        self.start_s = 0.0
        self.earlier: Sequence[int] = ()
        """Stops that were done before this mission was planned."""
        self.closed: set[int] = set()
        self.identities: dict[int, int] = {}
        """By robot, as are the rest."""
        self.holds: dict[int, Hold] = {}
        self.tickets: dict[int, int] = {}
        """The highest that has held or freed a row."""
        self.logs: defaultdict[int, list[LogEntry]] = defaultdict(list)
        self.doubts: dict[int, Doubt] = {}
        self.finished: dict[int, int] = {}
        """The edition that the robot has finished."""
        self.adjusted = 0
        self.unsaved: list[Sequence[Any]] = []
        for kind, *values in records:
            _CHANGES[kind](self, *values)

    def write(self, kind: str, *values: Any) -> None:
        _CHANGES[kind](self, *values)
        self.unsaved.append((kind, *values))

    def holders(self, row: int) -> list[int]:
        """One at most, unless a robot has been found in a row without a grant."""
        return [robot for robot, hold in self.holds.items() if hold.row == row]

    def _restart(self) -> None:
        self.incarnation += 1

    def _begin(self, earlier: Sequence[int], closed: Sequence[int]) -> None:
        self.earlier, self.closed = earlier, set(closed)

    def _clock(self, start_s: float) -> None:
        self.start_s = start_s

    def _mode(self, mode: int) -> None:
        self.mode = Mode(mode)

    def _close(self, row: int) -> None:
        self.closed.add(row)

    def _open(self, row: int) -> None:
        self.closed.discard(row)

    def _bind(self, robot: int, identity: int) -> None:
        self.identities[robot] = identity

    def _hold(self, robot: int, row: int, ticket: int) -> None:
        self.holds[robot], self.tickets[robot] = Hold(row, ticket), ticket

    def _free(self, robot: int, ticket: int) -> None:
        del self.holds[robot]
        self.tickets[robot] = ticket

    def _deeds(self, robot: int, deeds: Iterable[Sequence[Any]]) -> None:
        for deed in map(LogEntry._make, deeds):
            self.logs[robot].append(deed)
            self.adjusted += len(deed.stops) * (deed.act == Act.ADJUSTED)

    def _doubt(self, robot: int, ticket: int, edition: int, stops: Sequence[int]) -> None:
        self.doubts[robot] = Doubt(ticket, edition, tuple(stops))

    def _sure(self, robot: int) -> None:
        del self.doubts[robot]

    def _finished(self, robot: int, edition: int) -> None:
        self.finished[robot] = edition


_CHANGES: dict[str, Any] = {
    "restart": CoordinatorState._restart,
    "begin": CoordinatorState._begin,
    "clock": CoordinatorState._clock,
    "mode": CoordinatorState._mode,
    "close": CoordinatorState._close,
    "open": CoordinatorState._open,
    "bind": CoordinatorState._bind,
    "hold": CoordinatorState._hold,
    "free": CoordinatorState._free,
    "deeds": CoordinatorState._deeds,
    "doubt": CoordinatorState._doubt,
    "sure": CoordinatorState._sure,
    "finished": CoordinatorState._finished,
}
