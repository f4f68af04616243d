"""One robot's route."""

from dataclasses import dataclass, field

from vineyard_planner.model.arrays import IntArray, no_stops
from vineyard_planner.model.errors import require, require_not_negative
from vineyard_planner.model.graph import Visit


@dataclass(frozen=True, eq=False)
class Route:
    """From the robot's start, through `visits`, to its goal, along one headland in between.

    So each visit enters from the headland where the last one ended.
    """

    visits: tuple[Visit, ...] = ()
    serviced: IntArray = field(default_factory=no_stops)
    """The stops that it services, each when it first gets there."""
    waits_s: tuple[float, ...] = ()
    """The wait at the row end before each visit. Empty when it never waits."""

    def __post_init__(self) -> None:
        require(len(self.waits_s) in (0, len(self.visits)), "a route needs one wait a visit")
        require(self.serviced.ndim == 1, "a route's serviced stops must be a list")
        for wait_s in self.waits_s:
            require_not_negative("a wait", wait_s)

    @property
    def is_empty(self) -> bool:
        return not self.visits and not len(self.serviced)
