"""The CMDP over vertices and time intervals (6.2), with the shortcut heuristic (Alg. 6.12)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.progress import Progress
from vineyard_planner.solvers.stochastic.markov.gamma import integrated_cdf
from vineyard_planner.solvers.stochastic.markov.tree import FIXED, MEAN, Moves, Tree


class Actions(NamedTuple):
    """Those of one vertex. The last leads to the goal, if there is a way."""

    to: IntArray
    transitions: FloatArray
    """[action, interval, interval at `to`]."""
    reward: FloatArray
    """[action, interval]: collected only on arriving within the budget."""
    failure: FloatArray
    """[action, interval]: the chance of the failure state, which is the cost D."""


@dataclass(frozen=True, eq=False)
class Cmdp:
    """A run starts in the first interval of vertex 0. The goal and failure absorb it."""

    actions: Sequence[Actions]
    """For each vertex but the goal. They lead only to later ones."""
    edges: FloatArray
    """[vertex, edge] of the intervals."""

    @property
    def intervals(self) -> int:
        return self.edges.shape[1] - 1


def kept_moves(tree: Tree, moves: Moves, shortcuts: float) -> list[IntArray]:
    """From each vertex: the goal, and the `shortcuts` − 1 others that rank highest in eq. 6.9."""
    mean = moves.cost[..., FIXED] + moves.cost[..., MEAN]
    own = moves.reward[tree.parents, np.arange(len(mean))]
    onward = own.copy()
    for vertex in range(tree.goal - 1, 0, -1):
        parent = tree.parents[vertex]
        onward[parent] = max(onward[parent], own[parent] + onward[vertex])

    kept = []
    for vertex, possible in enumerate((tree.ahead() & np.isfinite(mean))[:-1]):
        others = np.flatnonzero(possible[:-1])
        if len(others) >= shortcuts:
            rank = np.argsort(-onward[others] / np.maximum(mean[vertex, others], 1e-12))
            others = np.sort(others[rank[: int(shortcuts) - 1]])
        kept.append(np.append(others, np.flatnonzero(possible[-1:]) + tree.goal))
    return kept


def build(moves: Moves, kept: Sequence[IntArray], edges: FloatArray, progress: Progress) -> Cmdp:
    """Eq. 6.1, as a mean over the interval left. A move may end in the interval where it began."""
    actions = []
    for vertex, to in enumerate(kept):
        progress(vertex / len(kept), "building the CMDP")
        limits = edges[to, None, 1:] - edges[vertex, :, None]
        integral = integrated_cdf(moves.cost[vertex, to], limits)
        arrived = np.clip(-np.diff(integral, axis=1) / np.diff(edges[vertex])[:, None], 0.0, 1.0)
        arrived = np.maximum.accumulate(arrived, axis=2)
        in_time = arrived[..., -1]
        transitions = np.diff(arrived, axis=2, prepend=0.0)
        actions.append(
            Actions(to, transitions, in_time * moves.reward[vertex, to, None], 1 - in_time)
        )
    return Cmdp(actions, edges)
