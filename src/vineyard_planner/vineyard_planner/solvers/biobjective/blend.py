"""One reward made of the two (dissertation eq. 5.2)."""

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.problem import Problem


def blend(problem: Problem, weight: float) -> FloatArray:
    """`weight` (α) times each stop's share of the first reward, plus the rest times its share of
    the second."""
    assert problem.second is not None
    return weight * shares(problem.reward) + (1 - weight) * shares(problem.second)


def shares(reward: FloatArray) -> FloatArray:
    """Each stop's fraction of the total; 0 where there is no reward at all."""
    total = reward.sum()
    return reward / total if total else np.zeros_like(reward)
