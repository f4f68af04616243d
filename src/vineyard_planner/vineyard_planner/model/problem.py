"""What a solver is asked: a graph, what its stops are worth and cost, and the robots."""

from dataclasses import dataclass

from vineyard_planner.model.arrays import FloatArray, require_amounts
from vineyard_planner.model.errors import require, require_not_negative, require_positive
from vineyard_planner.model.graph import AisleGraph, RowEnd

TOLERANCE_S = 1e-6
"""Sums of real-valued times may differ by this much through rounding alone."""


@dataclass(frozen=True)
class Robot:
    """Times count from the mission's start. A robot waits only on a headland, so its route
    begins and ends at row ends."""

    budget_s: float
    start: RowEnd
    goal: RowEnd
    speed: float = 1.0
    """Relative to the graph's times. It scales driving and turning, but not service."""
    ready_s: float = 0.0
    """When the robot can be at `start`, coming from its parking place or out of a row."""
    reserve_s: float = 0.0
    """The part of the budget kept back for yielding on the headlands and for parking."""

    def __post_init__(self) -> None:
        require_not_negative("the budget", self.budget_s)
        require_positive("a robot's speed", self.speed)
        require_not_negative("a robot's starting time", self.ready_s)
        require_not_negative("a robot's reserve", self.reserve_s)

    @property
    def available_s(self) -> float:
        """The longest that its route may take, waiting included."""
        return max(0.0, self.budget_s - self.ready_s - self.reserve_s)

    @property
    def deadline_s(self) -> float:
        """When its route must be at `goal`."""
        return self.ready_s + self.available_s


@dataclass(frozen=True, eq=False)
class Problem:
    graph: AisleGraph
    reward: FloatArray
    """[stop]: collected once, by the robot that services the stop."""
    service_s: FloatArray
    """[stop]: the time that servicing it takes."""
    robots: tuple[Robot, ...]
    second: FloatArray | None = None
    """[stop]: a second reward, collected with the first."""
    forward_only: bool = False
    """No dips: a robot that enters a row drives through it, and never reverses out."""

    def __post_init__(self) -> None:
        shape = (self.graph.stops,)
        require_amounts("the rewards", self.reward, shape)
        require_amounts("the service times", self.service_s, shape)
        if self.second is not None:
            require_amounts("the second rewards", self.second, shape)
        require(self.robots, "a plan needs at least one robot")
        for robot in self.robots:
            for end in (robot.start, robot.goal):
                require(self.graph.has_end(end), f"the map has no row {end.row}, side {end.side}")
