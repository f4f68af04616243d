"""A policy: what one robot does next, given the time that has gone."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.graph import Visit


class Step(NamedTuple):
    visit: Visit
    """Entered from the headland that the robot is on. A dip goes at most this deep."""
    turn_back_s: FloatArray | None
    """For a dip: ready to leave the stop k edges deep, the robot goes deeper only if the elapsed
    time is at most turn_back_s[k]. At k = 0 it has the row but has not turned in."""
    state: int
    """What to decide from once the visit is over."""
    reason: str
    """Why this is a shortcut; empty when the step follows the route."""


@dataclass(frozen=True, eq=False)
class Policy:
    stops: IntArray
    """The stops that this robot services if it comes to them. No other robot has them."""

    def first_state(self, rng: np.random.Generator) -> int:
        """Where a run begins. A mixture of policies is drawn here, once for the whole run."""
        raise NotImplementedError

    def decide(self, state: int, elapsed_s: float, rng: np.random.Generator) -> Step:
        """Asked at the start and after each visit. The last step is a visit of depth 0 to the
        goal, with a negative state."""
        raise NotImplementedError
