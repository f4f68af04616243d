"""The CMDP methods' view of a general graph, with the costs of eq. 6.10."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.errors import require
from vineyard_planner.model.progress import Progress
from vineyard_planner.solvers.general.instance import Instance
from vineyard_planner.solvers.general.s_algorithm import SSettings, s_algorithm
from vineyard_planner.solvers.stochastic.markov.tree import Moves, Tree


@dataclass(frozen=True, eq=False)
class GeneralTerrain:
    """Paths come from the S-algorithm."""

    instance: Instance
    share: FloatArray | float
    """1 − α: for all edges, or as [from, to]."""
    rng: np.random.Generator
    paths: SSettings = field(default_factory=SSettings)

    def __post_init__(self) -> None:
        share = np.asarray(self.share)
        require(share.shape in ((), self.instance.cost.shape), "give one share, or one an edge")
        require(((share >= 0) & (share <= 1)).all(), "a random share must be from 0 to 1")

    @property
    def budget(self) -> float:
        return self.instance.budget + 1e-6

    def path_after(self, past: Sequence[int], spent: float, progress: Progress) -> list[int] | None:
        instance = self.instance
        passed, left = [instance.start, *past], instance.budget - spent
        if instance.cost[passed[-1], instance.goal] > left:
            return None
        reward = instance.reward.copy()
        reward[passed] = 0.0
        rest = replace(instance, reward=reward, start=passed[-1], budget=left)
        return s_algorithm(rest, self.rng, self.paths, progress)[1:-1]

    def moves(self, tree: Tree[int]) -> Moves:
        instance = self.instance
        groups = [(instance.start,), *tree.places[1:-1], (instance.goal,)]
        firsts, lasts = (np.array([group[end] for group in groups]) for end in (0, -1))
        inner = [self._cost(list(group[:-1]), list(group[1:])).sum(axis=0) for group in groups]
        rewards = np.array([instance.reward[list(group)].sum() for group in groups])
        rewards[-1] *= instance.goal != instance.start
        cost = self._cost(lasts[:, None], firsts) + np.array(inner)
        return Moves(cost, np.tile(rewards, (len(groups), 1)), float(rewards[0]))

    def _cost(self, start: np.ndarray | list[int], end: np.ndarray | list[int]) -> FloatArray:
        mean = self.instance.cost[start, end]
        random = mean * np.broadcast_to(self.share, self.instance.cost.shape)[start, end]
        return np.stack([mean - random, random, random**2], axis=-1)
