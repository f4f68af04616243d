"""A solver's answer, and the plan that holds it with all that is needed to drive it."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray, no_stops
from vineyard_planner.model.errors import require, require_fraction, require_not_negative
from vineyard_planner.model.options import Options
from vineyard_planner.model.policy import Policy
from vineyard_planner.model.problem import Problem
from vineyard_planner.model.route import Route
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

    def __post_init__(self) -> None:
        robots, graph = len(self.problem.robots), self.problem.graph
        require(
            np.array_equal(graph.offsets, self.map.graph.offsets), "the plan is for another map"
        )
        require(len(self.routes) == robots, "a plan needs one route a robot")
        require(len(self.policies) in (0, robots), "a plan needs one policy a robot, or none")
        require(len(self.forecasts) == len(self.policies), "each policy needs its forecast")
        require_not_negative("the plan's reward", self.route_reward)
        require_not_negative("the plan's bound", self.upper_bound)
        for stops in (self.probe_sites, *(route.serviced for route in self.routes)):
            require(((stops >= 0) & (stops < graph.stops)).all(), "a stop is not on the map")

    @cached_property
    def timetables(self) -> tuple[Timetable, ...]:
        pairs = zip(self.problem.robots, self.routes, strict=True)
        return tuple(timetable(self.problem, robot, route) for robot, route in pairs)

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
        """The greatest among the robots."""
        return max((forecast.risk for forecast in self.forecasts), default=None)
