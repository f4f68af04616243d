"""Which rows a robot may use at present, and which reserved ones it gives back."""

import math

from vineyard_planner.fleet.messages import NO_ROWS
from vineyard_planner.fleet.robot.equipment import Equipment
from vineyard_planner.fleet.robot.itinerary import NextVisit
from vineyard_planner.fleet.robot.open_rows import ALL_OPEN, OpenRows
from vineyard_planner.fleet.robot.robot_plan import RobotPlan, ways_home
from vineyard_planner.model.graph import RowEnd


class RowAccess:
    def __init__(self, plan: RobotPlan, edition: int, equipment: Equipment) -> None:
        self.open_rows = ALL_OPEN
        self._plan, self._edition = plan, edition
        self._link, self._reservation = equipment.link, equipment.reservation
        self._clock, self._tasks = equipment.clock, equipment.tasks
        self._closed = NO_ROWS
        self._inputs: tuple[object, ...] = ()

    def review(self) -> None:
        """`open_rows` stays the same object for as long as it is true."""
        link, reservation = self._link, self._reservation
        silence_s, answer = link.silence_s(self._clock.now_s), link.answer
        cut_off, limit_s = silence_s >= link.timing.lost_s, reservation.max_unheard_s
        too_long = cut_off and bool(limit_s) and silence_s >= (limit_s or 0.0)
        closed = (answer.avoid, answer.unavailable) if answer else ((), NO_ROWS)
        blocked = self._tasks.rows_blocked_since(link.lines_kept)
        inputs = cut_off, too_long, limit_s, closed, blocked, reservation.number, reservation.rows
        if inputs == self._inputs:
            return
        self._inputs, self._closed = inputs, closed[1].union(closed[0])
        usable = reservation.usable - self._closed
        avoid = self._plan.all_rows - usable if cut_off and reservation.in_use else self._closed
        # A row that was blocked is tried again if there is no other way home.
        if blocked and self._plan.passable - avoid - blocked:
            avoid, usable = avoid | blocked, usable - blocked
        rows = OpenRows(
            avoid=tuple(sorted(avoid)),
            awaited=NO_ROWS if cut_off else closed[1].difference(closed[0], reservation.rows),
            cut_off=cut_off,
            works_unheard=bool(limit_s) and not too_long and reservation.edition == self._edition,
            unheard_too_long=too_long,
            ways_home=usable & self._plan.passable if reservation.in_use else None,
        )
        if rows != self.open_rows:
            self.open_rows = rows

    def may_enter(self, leg: NextVisit) -> bool:
        row, side, _ = leg.visit
        if self.may_work_in(row):
            return True
        if not leg.crossing or row not in (self.open_rows.ways_home or ()):
            return False
        return self.open_rows.works_unheard or side != self._plan.robot.goal.side

    def may_work_in(self, row: int) -> bool:
        """Whether the coordinator knows that the robot may be adjusting emitters there."""
        clock = self._clock
        if self._link.may_enter(row, clock.now_s):
            return True
        if not self.open_rows.works_unheard or row not in self._reservation.rows:
            return False
        trip_s = min(clock.elapsed_s, self._link.counted_s) - clock.departed_s
        return row not in self._closed and trip_s >= self._plan.row_use.earliest_work_s(row)

    def may_stay_in(self, row: int) -> bool:
        """False in a row that has been released, or that another robot has been found in."""
        answer = self._link.answer
        contested = answer is not None and row in answer.unavailable
        return self._link.granted or (row in self._reservation.rows and not contested)

    def give_back(self, needed: frozenset[int], away_from: RowEnd | None) -> None:
        """`away_from` is given while the robot is on the far headland, or in a row that joins it.

        There it keeps whatever is not asked for, and its last way home even if that is.
        """
        link, held = self._link, self._reservation.rows
        if not held or link.answer is None:
            return
        spare = held & self._closed
        if not self.open_rows.cut_off:
            spare |= held & link.answer.wanted_back
            if away_from is None and self._reservation.edition == self._edition:
                spare |= held - needed
        spare -= {link.row}
        ways = self.open_rows.ways_home
        if away_from is not None and ways and ways <= spare:
            spare -= {self._quickest(ways, away_from)}
        if spare:
            self._reservation.give_back(spare)
            link.send_now()

    def _quickest(self, rows: frozenset[int], start: RowEnd) -> int:
        plan = self._plan
        ways = ways_home(plan.graph, plan.robot.goal, tuple(sorted(plan.all_rows - rows)))
        passes = ways.passes_from(start) if ways.time_from(start) < math.inf else []
        return passes[0].row if passes else min(rows)
