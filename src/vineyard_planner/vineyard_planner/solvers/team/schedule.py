"""A team plan that stays sound while its routes are replaced one at a time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vineyard_planner.model.arrays import BoolArray, FloatArray, IntArray, no_stops
from vineyard_planner.model.problem import Problem
from vineyard_planner.model.route import Route
from vineyard_planner.model.time_map import Booking, TimeMap
from vineyard_planner.model.timetable import holds, walk
from vineyard_planner.solvers.team.drafts import start_drafts
from vineyard_planner.solvers.team.fitting import cut_short, fit_route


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
        self._free_stops = [no_stops()] * len(routes)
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
        problem, robot = self.problem, self.problem.robots[number]
        passed = np.unique(walk(problem.graph, robot.start, route.visits, robot.goal).stops)
        free = (problem.service_s[passed] == 0) & (problem.reward[passed] > 0)
        self._free_stops[number] = passed[free]
        self._bookings[number] = [
            (visit.row, Booking(enter_s, leave_s, number))
            for visit, enter_s, leave_s in holds(problem, robot, route)
        ]
        self._book(number)

    def put_all(self, routes: Sequence[Route]) -> None:
        for number, route in enumerate(routes):
            if route is not self.routes[number]:
                self.put(number, route)

    def relieve(self, number: int) -> None:
        """Leave to the others every stop that they pass anyway and can service in no time."""
        for other, stops in enumerate(self._free_stops):
            stops = stops[(self.serviced_by[stops] < 0) | (self.serviced_by[stops] == number)]
            if other != number and len(stops):
                self.serviced_by[stops] = other
                for robot, change in ((other, np.union1d), (number, np.setdiff1d)):
                    route = self.routes[robot]
                    self.routes[robot] = replace(route, serviced=change(route.serviced, stops))

    def clear(self, number: int) -> None:
        """Send the robot straight to its goal."""
        self._cancel(number)
        route = cut_short(self.problem, number, Route(), self._time_map)
        self._book(number)
        self.put(number, route or self.routes[number])

    def fitted(self, number: int, route: Route) -> Route:
        """The most of `route` that the robot can drive in time, waiting for the others' rows."""
        owner = self.serviced_by[route.serviced]
        route = Route(route.visits, route.serviced[(owner < 0) | (owner == number)])
        self._cancel(number)
        fit = fit_route(self.problem, number, route, self._time_map)
        self._book(number)
        return fit or self.routes[number]

    def _book(self, number: int) -> None:
        for row, booking in self._bookings[number]:
            self._time_map.book(row, booking)
            self.uses[number, row] += 1

    def _cancel(self, number: int) -> None:
        for row, booking in self._bookings[number]:
            self._time_map.cancel(row, booking)
        self.uses[number] = 0
