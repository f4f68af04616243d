"""What the coordinator must still know after a crash.

It is changed only through `write`, which applies a record and queues it for the journal. Replaying
the journal therefore rebuilds it exactly.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from vineyard_planner.fleet.messages import NO_ROWS, Act, LogEntry, Mode


class Hold(NamedTuple):
    """The one row that a robot was last granted, or last heard to be in."""

    row: int
    ticket: int


class Assignment(NamedTuple):
    """The route that a robot is to follow."""

    edition: int
    trip: int
    departed_s: float | None
    """The earliest time into the mission at which it may have set off. None until it may."""


class Doubt(NamedTuple):
    """Stops that a robot may have serviced unheard, outside the rows that it holds now.

    It is settled by a state with a later ticket, at least this edition and reservation, and the
    whole of a log of at least this many lines.
    """

    ticket: int
    edition: int
    stops: tuple[int, ...]
    reservation: int = 0
    lines: int = 0


class OperatorOrder(NamedTuple):
    name: str
    row: int | None
    elapsed_s: float


class CoordinatorState:
    """The dictionaries are by robot, but for `reserved_by`."""

    def __init__(self, records: Iterable[Sequence[Any]]) -> None:
        self.incarnation = 0
        self.mode = Mode.WAITING
        self.start_s = 0.0
        self.earlier: Sequence[int] = ()
        """Stops that were done before this mission was planned."""
        self.closed: set[int] = set()
        self.orders: list[OperatorOrder] = []
        """An order's number is its place here, from 1."""
        self.orders_heard: Counter[int] = Counter()
        self.identities: dict[int, int] = {}
        self.holds: dict[int, Hold] = {}
        self.tickets: dict[int, int] = {}
        """The highest that has held or freed a row."""
        self.reserved: dict[int, frozenset[int]] = {}
        self.reserved_by: dict[int, int] = {}
        """By row."""
        self.reservations: Counter[int] = Counter()
        """The number of the latest."""
        self.released: dict[int, int] = {}
        """The reservation that tells the robot of its release, until it has heard that."""
        self.assignments: dict[int, Assignment] = {}
        self.departures: Counter[int] = Counter()
        self.finished: dict[int, int] = {}
        """The edition whose assigned trip the robot has finished."""
        self.logs: defaultdict[int, list[LogEntry]] = defaultdict(list)
        self.adjusted: Counter[int] = Counter()
        self.doubts: dict[int, Doubt] = {}
        self.installing: tuple[int, Sequence[int]] | None = None
        """An edition that is being installed, and the robots that are to take it up at once."""
        self.cut_trips = self.cut_trips_replanned = 0
        """How many trips of a shift left vines undone, and how many the last replan knew of."""
        self.planned_without: frozenset[int] = frozenset()
        """The robots to which the last replan gave no later trips."""
        self.unsaved: list[Sequence[Any]] = []
        for kind, *values in records:
            getattr(self, f"_on_{kind}")(*values)

    def write(self, kind: str, *values: Any) -> None:
        getattr(self, f"_on_{kind}")(*values)
        self.unsaved.append((kind, *values))

    def holders(self, row: int) -> list[int]:
        """One at most, unless a robot has been found in a row that is not its own."""
        holders = [robot for robot, hold in self.holds.items() if hold.row == row]
        if (robot := self.reserved_by.get(row)) is not None and robot not in holders:
            holders.append(robot)
        return holders

    def rows_of(self, robot: int) -> frozenset[int]:
        """All that the robot may be in."""
        rows, hold = self.reserved.get(robot, NO_ROWS), self.holds.get(robot)
        return rows if hold is None else rows | {hold.row}

    def taken_rows(self) -> set[int]:
        return {hold.row for hold in self.holds.values()}.union(self.reserved_by)

    def has_finished(self, robot: int) -> bool:
        return self.finished.get(robot) == self.assignments[robot].edition

    def _on_restart(self) -> None:
        self.incarnation += 1

    def _on_begin(self, earlier: Sequence[int], closed: Sequence[int]) -> None:
        self.earlier, self.closed = earlier, set(closed)

    def _on_clock(self, start_s: float) -> None:
        self.start_s = start_s

    def _on_mode(self, mode: int) -> None:
        self.mode = Mode(mode)

    def _on_close(self, row: int) -> None:
        self.closed.add(row)

    def _on_open(self, row: int) -> None:
        self.closed.discard(row)

    def _on_order(self, name: str, row: int | None, elapsed_s: float) -> None:
        self.orders.append(OperatorOrder(name, row, elapsed_s))

    def _on_heard(self, robot: int, order: int) -> None:
        self.orders_heard[robot] = order

    def _on_bind(self, robot: int, identity: int) -> None:
        self.identities[robot] = identity

    def _on_hold(self, robot: int, row: int, ticket: int) -> None:
        self.holds[robot], self.tickets[robot] = Hold(row, ticket), ticket

    def _on_free(self, robot: int, ticket: int) -> None:
        del self.holds[robot]
        self.tickets[robot] = ticket

    def _on_reserve(self, robot: int, rows: Sequence[int]) -> None:
        self.reserved[robot] = self.reserved.get(robot, NO_ROWS).union(rows)
        self.reserved_by.update(dict.fromkeys(rows, robot))
        self.reservations[robot] += 1

    def _on_return(self, robot: int, rows: Sequence[int]) -> None:
        self.reserved[robot] = self.reserved.get(robot, NO_ROWS).difference(rows)
        for row in rows:
            del self.reserved_by[row]

    def _on_release(self, robot: int, rows: Sequence[int]) -> None:
        self._on_return(robot, rows)
        self.reservations[robot] += 1
        self.released[robot] = self.reservations[robot]

    def _on_back(self, robot: int) -> None:
        del self.released[robot]

    def _on_assign(self, robot: int, edition: int, trip: int, departed_s: float | None) -> None:
        if robot in self.assignments:
            self.finished.pop(robot, None)
        self.assignments[robot] = Assignment(edition, trip, departed_s)
        self.reservations[robot] += 1

    def _on_depart(self, robot: int, elapsed_s: float) -> None:
        self.assignments[robot] = self.assignments[robot]._replace(departed_s=elapsed_s)
        self.departures[robot] += 1

    def _on_finished(self, robot: int, edition: int) -> None:
        self.finished[robot] = edition

    def _on_deeds(self, robot: int, entries: Iterable[Sequence[Any]]) -> None:
        lines = list(map(LogEntry._make, entries))
        self.logs[robot] += lines
        self.adjusted[robot] += sum(len(stops) for act, _, stops in lines if act == Act.ADJUSTED)

    def _on_doubt(
        self, robot: int, ticket: int, edition: int, stops: Sequence[int], *rest: int
    ) -> None:
        self.doubts[robot] = Doubt(ticket, edition, tuple(stops), *rest)

    def _on_sure(self, robot: int) -> None:
        del self.doubts[robot]

    def _on_installing(self, edition: int, robots: Sequence[int]) -> None:
        self.installing = edition, robots

    def _on_installed(self) -> None:
        self.installing = None

    def _on_leftovers(self) -> None:
        self.cut_trips += 1

    def _on_replanned(self, cut_trips: int, without: Sequence[int]) -> None:
        self.cut_trips_replanned, self.planned_without = cut_trips, frozenset(without)
