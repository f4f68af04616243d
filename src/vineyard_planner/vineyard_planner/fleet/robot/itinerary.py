"""Which row a robot goes to next: its route's or its policy's, or one on the way home."""

import math
from bisect import bisect_left
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vineyard_planner.fleet.robot.course import Course, Planned, ways_home
from vineyard_planner.fleet.robot.outlook import Outlook
from vineyard_planner.fleet.robot.work import Work
from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.graph import RowEnd, Visit
from vineyard_planner.model.policy import Step

_UNPLANNED = Planned(Visit(0, 0, 0), 0.0, 0.0, 0.0, 0.0)


class Cursor(NamedTuple):
    state: int
    """The policy's, or the index of the route's next visit. Negative when there is none."""
    planned: int
    """How many of the route's visits are made or skipped."""


class Leg(NamedTuple):
    """Along the headland to a row end, and into that row unless the visit's depth is 0."""

    visit: Visit
    after: Cursor
    hold_s: float = 0.0
    latest_s: float = math.inf
    """If it has not been begun by then, it must be chosen again."""
    planned: Planned = _UNPLANNED
    turn_back_s: FloatArray | None = None
    crossing: bool = False
    """Its purpose is the other headland, so it is never cut short."""
    parks: bool = False
    stranded: str = ""
    """Why there is no way on."""


class Itinerary:
    def __init__(
        self, outlook: Outlook, work: Work, rng: np.random.Generator, tell: Callable[[str], None]
    ) -> None:
        self._course: Course = outlook.course
        self._outlook, self._work, self._tell = outlook, work, tell
        policy = self._course.policy
        self.cursor = Cursor(0 if policy is None else policy.first_state(rng), 0)
        self._step: tuple[Step, int | None] | None = None
        """What is wanted next, with its place in the route. A policy is asked only once."""
        self._busy: set[int] = set()
        """Rows that it has given up waiting for since it was last in one."""

    @property
    def has_work(self) -> bool:
        return self.cursor.planned < len(self._course.planned)

    def choose(self, at: RowEnd, time_s: float, cut_off: bool) -> Leg:
        """The same again, until `move_on`, if nothing changes."""
        skipped: dict[str, int] = {}
        leg = None
        while leg is None and not cut_off and not self._outlook.recalled:
            self._step = self._step or self._next_step(time_s)
            if self._step is None:
                break
            step, index = self._step
            after = Cursor(step.state, self.cursor.planned if index is None else index + 1)
            found = self._leg_for(step, index, after, at, time_s)
            if isinstance(found, Leg):
                leg = found
            else:
                skipped[found] = skipped.get(found, 0) + (step.visit.depth > 0)
                self.cursor, self._step = after, None
        for cause, count in skipped.items():
            if count:
                self._tell(f"skips {count} visit{'s' * (count > 1)}: {cause}")
        return leg or self._way_home(at, time_s, cut_off)

    def move_on(self, leg: Leg) -> None:
        self._busy.clear()
        self._outlook.waiting = False
        if not leg.crossing:
            self.cursor, self._step = leg.after, None

    def give_up(self, leg: Leg) -> None:
        self.shun(leg.visit.row)
        if not leg.crossing:
            self.cursor, self._step = leg.after, None

    def shun(self, row: int) -> None:
        self._busy.add(row)

    def has_quicker_way(self, leg: Leg, wait_s: float, time_s: float) -> bool:
        """For a robot that is to cross towards home, and would be late if it waited."""
        course, outlook, (row, side, depth) = self._course, self._outlook, leg.visit
        if depth < course.lengths[row] or side == course.robot.goal.side:
            return False
        through_s = wait_s + outlook.through_s(leg.visit, 0)
        if time_s + through_s <= outlook.limit_s:
            return False
        ways = ways_home(course.graph, course.robot.goal, self._unwanted(row))
        return outlook.pace * ways.time_from(leg.visit.entry) < through_s

    def _next_step(self, time_s: float) -> tuple[Step, int | None] | None:
        course, (state, done) = self._course, self.cursor
        if course.policy is None:
            if not 0 <= state < len(course.planned):
                return None
            return Step(course.planned[state].visit, None, state + 1, ""), state
        if state < 0:
            return None
        step = course.policy.decide(state, time_s + self._outlook.cut_s)
        if step.reason:
            self._tell(step.reason)
        if step.state < 0 and step.visit.depth == 0:
            self.cursor = Cursor(-1, len(course.planned))
            return None
        places = course.places.get(step.visit.entry, ())
        place = bisect_left(places, done)
        return step, places[place] if place < len(places) else None

    def _leg_for(
        self, step: Step, index: int | None, after: Cursor, at: RowEnd, time_s: float
    ) -> Leg | str:
        """Or the reason to skip the step."""
        course, outlook, visit = self._course, self._outlook, step.visit
        if visit.depth and visit.row in outlook.avoid:
            return f"row {visit.row} is closed, or held by a robot that has stopped"
        if visit.depth and visit.row in self._busy:
            return f"row {visit.row} cannot be had in time"
        if visit.side != at.side:
            return self._rejoin(visit, at, time_s)
        planned = _UNPLANNED if index is None else course.planned[index]
        enter_s = max(time_s + outlook.pace * course.between_s(at, visit.row), planned.queue_s)
        depth, slack_s = visit.depth, math.inf
        if outlook.in_charge:
            if visit.depth:
                depth, slack_s = outlook.fit(visit, 0, enter_s)
            if (not depth) if visit.depth else outlook.spare_s(visit.entry, enter_s) < 0:
                return outlook.why
        hold_s = self._hold_s(visit._replace(depth=depth)) if course.in_team else 0.0
        return Leg(visit, after, hold_s, enter_s + slack_s, planned, step.turn_back_s)

    def _rejoin(self, visit: Visit, at: RowEnd, time_s: float) -> Leg | str:
        """A pass has been missed, so the route goes on from the other headland."""
        course, outlook = self._course, self._outlook
        outlook.upset = True
        if not self._work.todo[course.span(visit.row, visit.side, 0, visit.depth)].any():
            return "it is on the other headland"
        if outlook.spare_s(visit.entry, time_s) < 0:
            return outlook.why
        crossing, cross_s = course.crossing(at, visit.row, self._unwanted())
        if cross_s == math.inf:
            return "no open row leads to the other headland"
        pace = max(outlook.pace, outlook.turned_back_at_pace)
        there_s = time_s + pace * cross_s + outlook.service_s(crossing, 0)
        depth, slack_s = outlook.fit(visit, 0, there_s)
        if (
            not depth
            or there_s + outlook.through_s(visit._replace(depth=depth), 0) > outlook.limit_s
        ):
            return outlook.why
        slack_s = min(slack_s, outlook.spare_s(visit.entry, there_s))
        latest_s = time_s + outlook.pace * course.between_s(at, crossing.row) + slack_s
        return Leg(crossing, self.cursor, self._hold_s(crossing), latest_s, crossing=True)

    def _way_home(self, at: RowEnd, time_s: float, cut_off: bool) -> Leg:
        course, outlook, goal = self._course, self._outlook, self._course.robot.goal
        park = Leg(Visit(*goal, 0), self.cursor, parks=True)
        if at.side == goal.side:
            in_time = time_s + outlook.pace * course.between_s(at, goal.row) <= outlook.limit_s
            if in_time or cut_off or outlook.recalled or self._busy:
                return park
        elif cut_off:
            why = "it is cut off from the coordinator, and cannot get home without a row"
            return Leg(Visit(*at, 0), self.cursor, stranded=why)
        ways = ways_home(course.graph, goal, self._unwanted())
        if ways.time_from(at) == math.inf:
            self._busy.clear()
            ways = outlook.ways
        if ways.time_from(at) == math.inf:
            why = "every row that leads home is closed, or held by a robot that has stopped"
            return Leg(Visit(*at, 0), self.cursor, stranded=why)
        for crossing in ways.passes_from(at):
            return Leg(crossing, self.cursor, self._hold_s(crossing), crossing=True)
        return park

    def _hold_s(self, visit: Visit) -> float:
        outlook = self._outlook
        return outlook.pace * outlook.rest_s(visit, 0) + outlook.service_s(visit, 0)

    def _unwanted(self, *more: int) -> tuple[int, ...]:
        return tuple(sorted(self._busy.union(self._outlook.avoid, more)))
