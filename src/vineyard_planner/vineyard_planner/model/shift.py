"""A shift: each robot makes several trips from the depot, and recharges between them."""

from dataclasses import dataclass
from typing import NamedTuple

from vineyard_planner.model.errors import require, require_not_negative


@dataclass(frozen=True)
class Shift:
    """Says which robot drives each of a plan's routes, and when.

    Route `number * robots + robot` is that robot's trip `number`, so the first trips come first.
    A robot that makes fewer trips than the others has empty routes for the rest.
    """

    robots: int
    recharge_s: float
    """From parking until a robot can leave again."""
    departures_s: tuple[float, ...]
    """[route]: when it is planned to begin, from the shift's start. The budget, the waits and the
    policy of a trip all count from its own departure."""
    until_done: bool = False
    """Whether it was asked for as many trips as the work takes. A replan may then add some."""

    def __post_init__(self) -> None:
        require(self.robots >= 1, "a shift needs at least one robot")
        require(
            self.departures_s and len(self.departures_s) % self.robots == 0,
            "a shift needs a departure for each trip of each robot",
        )
        require_not_negative("the recharge time", self.recharge_s)
        for depart_s in self.departures_s:
            require_not_negative("a trip's departure", depart_s)


class Trip(NamedTuple):
    """One robot's drive on one charge, as planned. Times count from the shift's start."""

    robot: int
    number: int
    """Among that robot's trips, from 0."""
    route: int
    """Its place in the plan's routes, timetables, policies, forecasts and `problem.robots`."""
    depart_s: float
    home_s: float
    """When it reaches its goal, with parking still to do."""
    standby_s: float
    """How long it stays parked though charged, to let another robot clear a row. Mostly 0."""
    reward: float
    """What its route collects or, under a policy, is predicted to on average."""
