"""A team plan that stays sound while its routes are replaced one at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from vineyard_planner.model.arrays import BoolArray, FloatArray, IntArray
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.graph import Visit
from vineyard_planner.model.problem import Problem, Robot
from vineyard_planner.model.route import Route
from vineyard_planner.model.time_map import Booking, TimeMap
from vineyard_planner.model.timetable import holds, timetable
from vineyard_planner.solvers.single.greedy_draft import SLACK_S, Draft, Step
from vineyard_planner.solvers.team.drafts import start_drafts
from vineyard_planner.solvers.team.trim import trimmed

_MOST_TRIMS = 4


class Schedule:
    def __init__(self, problem: Problem) -> None:
        """At first, every robot goes straight to its goal."""
        self.problem = problem
        routes = [draft.finish(0 * problem.reward) for draft in start_drafts(problem)]
        self.routes = [Route()] * len(routes)
        self.serviced_by: IntArray = np.full(problem.graph.stops, -1)
        """[stop]: a robot, or -1."""
        self.uses: IntArray = np.zeros((len(routes), problem.graph.rows), dtype=np.int64)
        """[robot, row]: how often it goes in."""
        self._time_map = TimeMap()
        self._bookings: list[list[tuple[int, Booking]]] = [[] for _ in routes]
        self.put_all(routes)

    @property
    def reward(self) -> float:
        return float(self.problem.reward[self.serviced_by >= 0].sum())

    @property
    def sharing(self) -> int:
        """How often a robot uses a row that an earlier robot uses too."""
        return int(np.count_nonzero(self.uses) - np.count_nonzero(self.uses.any(axis=0)))

    @property
    def unserviced(self) -> FloatArray:
        """[stop]: the reward that nobody collects."""
        return self.problem.reward * (self.serviced_by < 0)

    def used_by_others(self, number: int) -> BoolArray:
        """[row]"""
        return self.uses.sum(axis=0) > self.uses[number]

    def open_to(self, number: int) -> FloatArray:
        """[stop]: the reward that no other robot collects."""
        return self.problem.reward * ((self.serviced_by < 0) | (self.serviced_by == number))

    def put(self, number: int, route: Route) -> None:
        """Replace the robot's route by one that fits among the others."""
        self._cancel(number)
        self.serviced_by[self.serviced_by == number] = -1
        self.routes[number] = route
        self.serviced_by[route.serviced] = number
        self._bookings[number] = [
            (visit.row, Booking(enter_s, leave_s, number))
            for visit, enter_s, leave_s in holds(self.problem, self.problem.robots[number], route)
        ]
        self._book(number)

    def put_all(self, routes: Sequence[Route]) -> None:
        for number, route in enumerate(routes):
            self.put(number, route)

    def clear(self, number: int) -> None:
        """Send the robot straight to its goal."""
        self._cancel(number)
        route = self._cut_short(number, Route())
        self._book(number)
        self.put(number, route)

    def fitted(self, number: int, route: Route) -> Route:
        """The most of `route` that the robot can drive in time, waiting for the others' rows."""
        owner = self.serviced_by[route.serviced]
        route = Route(route.visits, route.serviced[(owner < 0) | (owner == number)])
        self._cancel(number)
        fits = []
        for way in _directions(self.problem, self.problem.robots[number], route):
            fits.append(self._fit(number, way))
            if len(fits[-1].serviced) == len(route.serviced) and not fits[-1].waits_s:
                break
        self._book(number)
        reward = self.problem.reward
        return max(fits, key=lambda fit: (reward[fit.serviced].sum(), -sum(fit.waits_s)))

    def _fit(self, number: int, route: Route) -> Route:
        robot, shorter = self.problem.robots[number], route
        for _ in range(_MOST_TRIMS):
            waiting, end_s = self._with_waits(robot, shorter)
            if end_s <= robot.deadline_s + SLACK_S:
                break
            shorter = trimmed(self.problem, robot, shorter, end_s - robot.deadline_s)
        else:
            return self._cut_short(number, route)
        if shorter is route:
            return waiting
        fits = (waiting, self._cut_short(number, route))
        return max(fits, key=lambda fit: self.problem.reward[fit.serviced].sum())

    def _with_waits(self, robot: Robot, route: Route) -> tuple[Route, float]:
        """The route with the least waits that keep it out of booked rows, and when it ends."""
        spans = iter(holds(self.problem, robot, route))
        waits_s, late_s = [], 0.0
        for visit in route.visits:
            wait_s = 0.0
            if visit.depth:
                _, enter_s, leave_s = next(spans)
                ready_s, hold_s = enter_s + late_s, leave_s - enter_s - SLACK_S
                wait_s = self._time_map.earliest_entry_s(visit.row, ready_s, hold_s) - ready_s
            waits_s.append(wait_s)
            late_s += wait_s
        end_s = timetable(self.problem, robot, route).end_s + late_s
        return replace(route, waits_s=tuple(waits_s) if late_s else ()), end_s

    def _cut_short(self, number: int, route: Route) -> Route:
        """The route's visits in turn, each as deep as still lets the robot get home."""
        problem, robot = self.problem, self.problem.robots[number]
        try:
            draft = Draft(problem, robot, self._time_map, number)
        except InputError:  # A draft tries fewer ways home than a whole route may take.
            return self.routes[number]
        wanted = np.zeros(problem.graph.stops)
        wanted[route.serviced] = np.maximum(problem.reward[route.serviced], 1e-12)
        for visit in route.visits:
            if visit.side == draft.at.side and (step := _deepest(draft, visit, wanted)):
                draft.take(step)
                wanted[step.leg.serviced] = 0.0
        route = draft.finish(wanted)
        draft.withdraw()
        return route

    def _book(self, number: int) -> None:
        for row, booking in self._bookings[number]:
            self._time_map.book(row, booking)
            self.uses[number, row] += 1

    def _cancel(self, number: int) -> None:
        for row, booking in self._bookings[number]:
            self._time_map.cancel(row, booking)
        self.uses[number] = 0


def _directions(problem: Problem, robot: Robot, route: Route) -> Iterator[Route]:
    """A tour takes as long backwards, but needs its rows at other times."""
    yield route
    if robot.start == robot.goal:
        back = (Visit(*problem.graph.exit_of(visit), visit.depth) for visit in route.visits[::-1])
        yield replace(route, visits=tuple(back))


def _deepest(draft: Draft, visit: Visit, wanted: FloatArray) -> Step | None:
    if step := draft.consider(visit, wanted):
        return step
    low, high = 0, visit.depth
    while high - low > 1:
        middle = (low + high) // 2
        if shorter := draft.consider(visit._replace(depth=middle), wanted):
            low, step = middle, shorter
        else:
            high = middle
    return step
