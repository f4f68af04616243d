"""A solver's answer, and the plan that holds it with all that is needed to drive it."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray, no_stops
from vineyard_planner.model.errors import require, require_fraction, require_not_negative
from vineyard_planner.model.options import Options
from vineyard_planner.model.policy import Policy
from vineyard_planner.model.problem import Problem, Robot
from vineyard_planner.model.route import Route
from vineyard_planner.model.shift import Shift, Trip
from vineyard_planner.model.timetable import Timetable, timetable
from vineyard_planner.model.vineyard_map import VineyardMap


@dataclass(frozen=True)
class Forecast:
    """What one robot's policy is predicted to do."""

    risk: float
    reward: float
    """The mean of what it collects within its budget."""

    def __post_init__(self) -> None:
        require_fraction("a predicted risk", self.risk)
        require_not_negative("a predicted reward", self.reward)


@dataclass(frozen=True, eq=False)
class Solution:
    routes: tuple[Route, ...]
    """One a robot. Under a policy, what it drives when every edge takes its mean time."""
    upper_bound: float | None = None
    """On the reward, where the solver proves one."""
    policies: tuple[Policy, ...] = ()
    forecasts: tuple[Forecast, ...] = ()
    notes: tuple[str, ...] = ()
    """What the user should be told."""
    why_empty: str = ""
    """If no route visits a row: the solver's own reason and cure, where it has one."""

    def collected(self, values: FloatArray) -> float:
        """The sum of `values` over the stops that the routes service."""
        return float(values[np.unique(np.concatenate([r.serviced for r in self.routes]))].sum())


@dataclass(frozen=True, eq=False)
class Plan:
    """`routes`, `timetables`, `policies`, `forecasts` and `problem.robots` have an item for each
    trip. Without a shift, that is one for each robot. With one, `trips` says whose each is."""

    map: VineyardMap
    problem: Problem
    """The map as these robots meet it: less what is done or closed, and with time to yield."""
    options: Options
    routes: tuple[Route, ...]
    route_reward: float
    upper_bound: float
    policies: tuple[Policy, ...] = ()
    forecasts: tuple[Forecast, ...] = ()
    probe_sites: IntArray = field(default_factory=no_stops)
    """Servicing one of these stops takes a soil sample too."""
    notes: tuple[str, ...] = ()
    service_s: float = 0.0
    """This and the next two as they were asked for, to replan with."""
    probe_s: float | None = None
    probe_spacing_m: float | None = None
    shift: Shift | None = None
    """None where each robot makes one trip, and all leave at once."""

    def __post_init__(self) -> None:
        robots, graph = len(self.problem.robots), self.problem.graph
        require(
            np.array_equal(graph.offsets, self.map.graph.offsets), "the plan is for another map"
        )
        require(len(self.routes) == robots, "a plan needs one route a robot")
        require(len(self.policies) in (0, robots), "a plan needs one policy a robot, or none")
        require(len(self.forecasts) == len(self.policies), "each policy needs its forecast")
        require(len(self.departures_s) == robots, "a shift needs one departure a route")
        require_not_negative("the plan's reward", self.route_reward)
        require_not_negative("the plan's bound", self.upper_bound)
        for stops in (self.probe_sites, *(route.serviced for route in self.routes)):
            require(((stops >= 0) & (stops < graph.stops)).all(), "a stop is not on the map")

    @property
    def fleet(self) -> tuple[Robot, ...]:
        """The real robots, as they set out on their first trips."""
        return self.problem.robots[: self.shift.robots] if self.shift else self.problem.robots

    @property
    def trip_count(self) -> int:
        """The most trips that a robot makes."""
        return len(self.routes) // len(self.fleet)

    @property
    def recharge_s(self) -> float:
        return self.shift.recharge_s if self.shift else 0.0

    @property
    def departures_s(self) -> tuple[float, ...]:
        return self.shift.departures_s if self.shift else (0.0,) * len(self.routes)

    @cached_property
    def timetables(self) -> tuple[Timetable, ...]:
        """With times from the start of the mission, which for a shift is that of its first trip."""
        return tuple(
            timetable(self.problem, robot, route).delayed(depart_s)
            for robot, route, depart_s in zip(
                self.problem.robots, self.routes, self.departures_s, strict=True
            )
        )

    @cached_property
    def trips(self) -> tuple[Trip, ...]:
        """Every robot's first trip, even an empty one, and then the later ones that are driven."""
        trips, charged_s = [], [0.0] * len(self.fleet)
        for index, (route, depart_s) in enumerate(zip(self.routes, self.departures_s, strict=True)):
            number, robot = divmod(index, len(self.fleet))
            if number and route.is_empty:
                continue
            home_s, standby_s = self.timetables[index].end_s, max(0.0, depart_s - charged_s[robot])
            reward = float(self.problem.reward[route.serviced].sum())
            if self.forecasts:
                reward = self.forecasts[index].reward
            trips.append(Trip(robot, number, index, depart_s, home_s, round(standby_s, 6), reward))
            charged_s[robot] = home_s + self.problem.robots[index].reserve_s + self.recharge_s
        return tuple(trips)

    def trips_of(self, robot: int) -> tuple[Trip, ...]:
        """In order, and numbered without a gap."""
        return tuple(trip for trip in self.trips if trip.robot == robot)

    def for_trip(self, number: int) -> "Plan":
        """Every robot's trip `number` as a plan of one trip: always the same object.

        It is for driving, not for storing. Each robot's times count from its own departure, so
        only the whole plan's timetables say who is in a row when.
        """
        return self._single_trips[number] if self.shift else (self,)[number]

    @cached_property
    def _single_trips(self) -> tuple["Plan", ...]:
        robots, plans = len(self.fleet), []
        for first in range(0, len(self.routes), robots):
            part = slice(first, first + robots)
            plans.append(
                replace(
                    self,
                    problem=replace(self.problem, robots=self.problem.robots[part]),
                    routes=self.routes[part],
                    route_reward=Solution(self.routes[part]).collected(self.problem.reward),
                    policies=self.policies[part],
                    forecasts=self.forecasts[part],
                    shift=None,
                )
            )
        return tuple(plans)

    @property
    def home_s(self) -> list[float]:
        """[robot]: when it reaches its goal for the last time."""
        return list({trip.robot: trip.home_s for trip in self.trips}.values())

    @property
    def reward(self) -> float:
        """What the routes collect or, under policies, what they are predicted to on average."""
        if self.forecasts:
            return sum(forecast.reward for forecast in self.forecasts)
        return self.route_reward

    @property
    def second_reward(self) -> float | None:
        second = self.problem.second
        return None if second is None else Solution(self.routes).collected(second)

    @property
    def gap(self) -> float:
        """The most by which the reward may fall short of the best, as a share of the bound."""
        return max(0.0, 1 - self.reward / self.upper_bound) if self.upper_bound else 0.0

    @property
    def predicted_risk(self) -> float | None:
        """The greatest among the trips."""
        return max((forecast.risk for forecast in self.forecasts), default=None)
