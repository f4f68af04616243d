"""The orienteering problem on any graph (dissertation 3.1.1 and 4.1.1)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray, require_amounts
from vineyard_planner.model.errors import require
from vineyard_planner.model.problem import TOLERANCE_S


@dataclass(frozen=True, eq=False)
class Instance:
    """One agent's problem. A team is a sequence of these on the same vertices and rewards.

    A path is a list of vertices from `start` to `goal`, which may be the same.
    """

    cost: FloatArray
    """[from, to]: a complete graph. Any other is made complete with its shortest paths."""
    reward: FloatArray
    start: int
    goal: int
    budget: float

    def __post_init__(self) -> None:
        size = len(self.reward)
        require_amounts("the rewards", self.reward, (size,))
        require_amounts("the costs", self.cost, (size, size))
        require(0 <= self.start < size and 0 <= self.goal < size, "start and goal must be vertices")
        require(self.fits([self.start, self.goal]), "the budget does not reach the goal")

    def path_cost(self, path: Sequence[int]) -> float:
        vertices = np.asarray(path)
        return float(self.cost[vertices[:-1], vertices[1:]].sum())

    def path_reward(self, path: Sequence[int]) -> float:
        return float(self.reward[np.unique(path)].sum())

    def fits(self, path: Sequence[int]) -> bool:
        return self.path_cost(path) <= self.budget + TOLERANCE_S

    def candidates(self) -> IntArray:
        """The vertices, other than start and goal, that have a reward and are within reach."""
        in_reach = self.cost[self.start] + self.cost[:, self.goal] <= self.budget + TOLERANCE_S
        wanted = in_reach & (self.reward > 0)
        wanted[[self.start, self.goal]] = False
        return np.flatnonzero(wanted)
