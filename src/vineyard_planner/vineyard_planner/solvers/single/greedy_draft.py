"""A route that grows a visit at a time, and can always be finished within its budget."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray, no_stops
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.graph import RowEnd, Visit
from vineyard_planner.model.problem import TOLERANCE_S, Problem, Robot
from vineyard_planner.model.route import Route
from vineyard_planner.model.shortest_paths import ShortestPaths
from vineyard_planner.model.time_map import Booking, TimeMap

SLACK_S = TOLERANCE_S / 10
"""By this much rounding may carry a route past its deadline."""


class TimedVisit(NamedTuple):
    """A visit with its times, and the stops that are serviced in it and on the way to it."""

    visit: Visit
    wait_s: float
    enter_s: float
    leave_s: float
    serviced: IntArray


class DraftStep(NamedTuple):
    leg: TimedVisit
    way_home: list[TimedVisit]


class Draft:
    """Drafts that share a time map keep out of each other's way.

    Each keeps a way home booked. The dissertation instead starts all over again, with more time
    set aside, whenever a way home turns out to be taken.
    """

    def __init__(
        self,
        problem: Problem,
        robot: Robot,
        time_map: TimeMap | None = None,
        number: int = 0,
        ways: ShortestPaths | None = None,
    ) -> None:
        self.problem, self.robot, self.number = problem, robot, number
        self.at, self.now_s = robot.start, robot.ready_s
        self.legs: list[TimedVisit] = []
        self._graph = problem.graph
        self._time_map = time_map or TimeMap()
        self._ways = ways or ShortestPaths(problem.graph, robot.goal)
        self.home_s: FloatArray = self._ways.time_s / robot.speed
        """[side, row]: the least time from there to the goal."""
        way_home = self._find_way_home(self.at, self.now_s)
        if way_home is None:
            raise InputError(
                f"robot {number} cannot reach its goal in time by a row that is open and free. "
                "Raise the budget."
            )
        self._way_home = way_home
        self._book(way_home)

    @property
    def serviced(self) -> IntArray:
        return np.concatenate([no_stops(), *(leg.serviced for leg in self.legs)])

    def consider(self, visit: Visit, left: FloatArray | None) -> DraftStep | None:
        """The visit, servicing each stop with reward `left`, if the robot then gets home."""
        self._cancel(self._way_home)
        leg = self._leg(self.at, self.now_s, visit, left)
        way_home = self._find_way_home(self._graph.exit_of(visit), leg.leave_s)
        self._book(self._way_home)
        return None if way_home is None else DraftStep(leg, way_home)

    def take(self, step: DraftStep) -> None:
        self._cancel(self._way_home)
        self._book([step.leg, *step.way_home])
        self.legs.append(step.leg)
        self._way_home = step.way_home
        self.at, self.now_s = self._graph.exit_of(step.leg.visit), step.leg.leave_s

    def finish(self, left: FloatArray) -> Route:
        """Go home, servicing the best of what is `left` on the way while there is time."""
        left = left.copy()
        for visit in (*(leg.visit for leg in self._way_home), Visit(*self.robot.goal, 0)):
            booked = self._way_home
            self._cancel(booked)
            leg = self._fullest_leg(visit, booked[1:], left)
            self._book(booked)
            self.take(DraftStep(leg, booked[1:]))
            left[leg.serviced] = 0.0
        return self._route()

    def withdraw(self) -> None:
        """Give up every booking. The draft is of no more use."""
        self._cancel([*self.legs, *self._way_home])

    def _fullest_leg(
        self, visit: Visit, later: Sequence[TimedVisit], left: FloatArray
    ) -> TimedVisit:
        """The leg, with as much service as leaves the `later` legs their booked times."""
        bare = self._leg(self.at, self.now_s, visit, None)
        end = self._graph.exit_of(visit)
        to, by_s = self.robot.goal.row, self.robot.deadline_s
        if later:
            to, by_s = later[0].visit.row, later[0].enter_s
        by_s -= self._graph.between_s(end.side, end.row, to) / self.robot.speed
        stops = self._leg(self.at, self.now_s, visit, left).serviced
        for spare_s in (by_s - bare.leave_s, 0.0):
            chosen = best_within(stops, left, self.problem.service_s, spare_s)
            wanted = np.zeros_like(left)
            wanted[chosen] = 1.0
            leg = self._leg(self.at, self.now_s, visit, wanted)
            if leg.leave_s <= by_s + SLACK_S:
                break
        return leg

    def _route(self) -> Route:
        legs = self.legs[:-1]  # The last only touches the goal.
        waits_s = tuple(leg.wait_s for leg in legs)
        visits = tuple(leg.visit for leg in legs)
        return Route(visits, np.sort(self.serviced), waits_s if any(waits_s) else ())

    def _leg(self, at: RowEnd, now_s: float, visit: Visit, left: FloatArray | None) -> TimedVisit:
        graph, speed, service_s = self._graph, self.robot.speed, self.problem.service_s
        ready_s = now_s + graph.between_s(at.side, at.row, visit.row) / speed
        hold_s, serviced = graph.visit_s(visit) / speed, no_stops()
        if left is not None:
            low, high = sorted((at.row, visit.row))
            ends, inside = graph.end_stops[at.side, low : high + 1], graph.stops_of(visit)[1:]
            ends, inside = ends[left[ends] > 0], inside[left[inside] > 0]
            ready_s += float(service_s[ends].sum())
            hold_s += float(service_s[inside].sum())
            serviced = np.concatenate([ends, inside])
        enter_s = ready_s
        if visit.depth:
            enter_s = self._time_map.earliest_entry_s(visit.row, ready_s, hold_s - SLACK_S)
        return TimedVisit(visit, enter_s - ready_s, enter_s, enter_s + hold_s, serviced)

    def _find_way_home(self, start: RowEnd, start_s: float) -> list[TimedVisit] | None:
        limit_s, goal = self.robot.deadline_s + SLACK_S, self.robot.goal
        if start_s + self.home_s[start.side, start.row] > limit_s:
            return None
        for passes in self._crossings(start, limit_s - start_s):
            at, now_s, legs = start, start_s, []
            for visit in passes:
                legs.append(self._leg(at, now_s, visit, None))
                at, now_s = self._graph.exit_of(visit), legs[-1].leave_s
            if (
                now_s + self._graph.between_s(at.side, at.row, goal.row) / self.robot.speed
                <= limit_s
            ):
                return legs
        return None

    def _crossings(self, start: RowEnd, spare_s: float) -> Iterator[list[Visit]]:
        """The ways home worth a try, as the rows that each crosses."""
        graph, goal = self._graph, self.robot.goal
        if start.side == goal.side:
            yield []
        yield self._ways.passes_from(start)
        if start.side != goal.side:
            there, back = graph.headland_at_s[start.side], graph.headland_at_s[goal.side]
            by_row_s = (
                np.abs(there - there[start.row]) + graph.pass_s + np.abs(back - back[goal.row])
            )
            rows = np.flatnonzero(graph.passable & (by_row_s <= spare_s * self.robot.speed))
            for row in rows[np.argsort(by_row_s[rows], kind="stable")].tolist():
                yield [graph.passing(RowEnd(row, start.side))]

    def _book(self, legs: Sequence[TimedVisit]) -> None:
        for leg in legs:
            if leg.visit.depth:
                self._time_map.book(leg.visit.row, Booking(leg.enter_s, leg.leave_s, self.number))

    def _cancel(self, legs: Sequence[TimedVisit]) -> None:
        for leg in legs:
            if leg.visit.depth:
                self._time_map.cancel(leg.visit.row, Booking(leg.enter_s, leg.leave_s, self.number))


def best_within(
    stops: IntArray, reward: FloatArray, service_s: FloatArray, spare_s: float
) -> IntArray:
    """Those of `stops` with the most reward a second of service that fit in `spare_s`."""
    stops = stops[np.argsort(service_s[stops] / reward[stops], kind="stable")]
    chosen = no_stops()
    spare_s = max(spare_s, 0.0)
    while len(stops := stops[service_s[stops] <= spare_s]):
        count = int(np.searchsorted(service_s[stops].cumsum(), spare_s, side="right"))
        spare_s = max(0.0, spare_s - float(service_s[stops[:count]].sum()))
        chosen, stops = np.concatenate([chosen, stops[:count]]), stops[count:]
    return chosen
