"""What is left of a running mission, as the coordinator hands it to the planner."""

from typing import NamedTuple

from vineyard_planner.model.arrays import IntArray
from vineyard_planner.model.problem import Robot


class Handover(NamedTuple):
    robots: tuple[Robot, ...]
    """For the rest of the trip in hand. One that takes no new route for it is left no time."""
    done: IntArray
    """Stops that are serviced, or may be, or that a robot keeps."""
    closed_rows: tuple[int, ...]
    kept: frozenset[int] = frozenset()
    """The robots that finish their present trips as planned before."""
    trip_limits: tuple[int, ...] = ()
    """In a shift: the most trips for each robot, counting the one in hand."""
    later_budgets_s: tuple[float, ...] = ()
    recharge_s: float | None = None
    until_done: bool = False
