"""What a restarted executor finds in its journal, and how it goes on from there."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from vineyard_planner.fleet.messages import LogEntry, Mode
from vineyard_planner.fleet.robot.itinerary import Cursor, NextVisit
from vineyard_planner.fleet.robot.plan_runner import Kit, PlanRunner
from vineyard_planner.fleet.robot.row_run import RowRun
from vineyard_planner.model.graph import Visit
from vineyard_planner.model.orders import AtRowEnd, AtStop, Parked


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
        self.log: list[LogEntry] = []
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
                    self.log.append(LogEntry(act, elapsed_s, tuple(stops)))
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

    def restore(self, tour: PlanRunner, kit: Kit, place: AtRowEnd | AtStop | Parked) -> None:
        """Where the robot really is counts for more than where the journal left it."""
        tour.budget_monitor.recalled = self.mode == Mode.RECALLED
        tour.itinerary.cursor = self.cursor or tour.itinerary.cursor
        if self.mode != Mode.WAITING or isinstance(place, AtStop):
            tour.budget_monitor.upset, tour.served_from = True, None
        if isinstance(place, AtStop):
            tour.run = self._run_from(place, tour, kit)
        elif self.entered is not None:
            # The journal does not say whether the visit was made, but the stops that are left do.
            row, side, depth = self.entered.visit
            left = kit.work.todo[tour.course.span(row, side, 0, depth)].any()
            unmade = left and tour.at.side == side
            tour.itinerary.cursor = self.entered.before if unmade else self.entered.after

    def _run_from(self, place: AtStop, tour: PlanRunner, kit: Kit) -> RowRun:
        """In a row that the journal knows nothing of, the robot backs out once it has a grant."""
        entered, row, depth = self.entered, place.entry.row, place.depth
        length = tour.course.lengths[row]
        if entered is not None and entered.visit.row == row:
            kit.link.resume(row, entered.ticket)
            leg = NextVisit(entered.visit, entered.after, crossing=entered.crossing)
            depth = depth if entered.visit.side == place.entry.side else length - depth
        else:
            kit.link.renew(row)
            leg = NextVisit(Visit(*place.entry, 0), tour.itinerary.cursor, crossing=True)
        run = RowRun(leg, tour.budget_monitor, kit.work, tour.tell, max(0, depth - 1))
        ahead = tour.course.span(row, leg.visit.side, run.at, leg.visit.depth)
        if leg.visit.depth < length and not kit.work.todo[ahead].any():
            run.depth = 0
        return run
