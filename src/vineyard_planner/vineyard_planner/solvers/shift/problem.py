"""What the shift solver is asked, and the trips that it works with."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import IntArray, no_stops
from vineyard_planner.model.plan import Forecast, Solution
from vineyard_planner.model.policy import Policy
from vineyard_planner.model.problem import Problem, Robot
from vineyard_planner.model.route import Route


class SolvedTrip(NamedTuple):
    route: Route
    policy: Policy | None = None
    forecast: Forecast | None = None

    @property
    def stops(self) -> IntArray:
        """Those that no other trip may have."""
        return self.route.serviced if self.policy is None else self.policy.stops


Roster = dict[int, SolvedTrip]
"""Trips by their slot: `number * robots + robot`, which is their place in the plan's routes."""


@dataclass(frozen=True, eq=False)
class ShiftProblem:
    first: Problem
    """With the robots as they set out on their first trips."""
    later: tuple[Robot, ...]
    """The same robots on each later trip, which starts where they park."""
    limits: tuple[int, ...]
    """[robot]: the most trips that it may make."""
    recharge_s: float
    until_done: bool

    @property
    def robots(self) -> int:
        return len(self.later)

    def robot_in(self, slot: int) -> Robot:
        return self.first.robots[slot] if slot < self.robots else self.later[slot % self.robots]

    def slots(self, begin: int, end: int) -> list[int]:
        """Those of trips `begin` to `end - 1`, of each robot that may make them."""
        return [
            number * self.robots + robot
            for number in range(begin, end)
            for robot, limit in enumerate(self.limits)
            if number < limit
        ]

    def trip_count(self, roster: Roster) -> int:
        driven = [slot for slot, trip in roster.items() if not trip.route.is_empty]
        return max(driven, default=0) // self.robots + 1

    def at_once(self, slots: Sequence[int], done: IntArray | None = None) -> Problem:
        """A problem with a robot for each slot, in which the stops `done` are worth nothing."""
        problem = replace(self.first, robots=tuple(map(self.robot_in, slots)))
        if done is None:
            return problem
        left = np.ones(problem.graph.stops)
        left[done] = 0.0
        return replace(
            problem,
            reward=problem.reward * left,
            service_s=problem.service_s * left,
            second=None if problem.second is None else problem.second * left,
        )


def roster_of(slots: Sequence[int], solution: Solution) -> Roster:
    parts = (solution.policies, solution.forecasts) if solution.policies else ()
    trips = (SolvedTrip(*trip) for trip in zip(solution.routes, *parts, strict=True))
    return dict(zip(slots, trips, strict=True))


def stops_taken(roster: Roster) -> IntArray:
    return np.concatenate([no_stops(), *(trip.stops for trip in roster.values())])
