"""Orienteering on a list of arcs, which need not make a complete graph."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.problem import TOLERANCE_S
from vineyard_planner.solvers.general.instance import Instance


@dataclass(frozen=True, eq=False)
class Network:
    """One agent's problem. A walk may use each arc once."""

    tails: IntArray
    heads: IntArray
    cost: FloatArray
    """[arc]"""
    reward: FloatArray
    service: FloatArray
    """[vertex]: the cost of collecting its reward."""
    start: int
    goal: int
    budget: float
    complete: bool = False
    """Whether each arc is a shortest path, so that no vertex need be entered twice."""

    @classmethod
    def of(cls, instance: Instance) -> Network:
        between = instance.candidates().tolist()
        grids = np.meshgrid([instance.start, *between], [*between, instance.goal])
        tails, heads = (grid[grids[0] != grids[1]] for grid in grids)
        return cls(
            tails,
            heads,
            instance.cost[tails, heads],
            instance.reward,
            np.zeros(len(instance.reward)),
            instance.start,
            instance.goal,
            instance.budget,
            complete=True,
        )

    def matrix(self, values: NDArray) -> csr_matrix:
        """[tail, head]: a value for each arc."""
        places = (self.tails.astype(np.int32), self.heads.astype(np.int32))
        return csr_matrix((values, places), shape=(len(self.reward),) * 2)

    def within_reach(self) -> Network:
        """Without the arcs that no walk within the budget can use."""
        costs = self.matrix(self.cost)
        out, home = dijkstra(costs, indices=self.start), dijkstra(costs.T, indices=self.goal)
        kept = out[self.tails] + self.cost + home[self.heads] <= self.budget + TOLERANCE_S
        return replace(self, tails=self.tails[kept], heads=self.heads[kept], cost=self.cost[kept])

    def walk(self, arcs: IntArray) -> list[int]:
        """The Euler path from the start over those of `arcs` that are joined to it."""
        onward = defaultdict(list)
        for tail, head in zip(self.tails[arcs].tolist(), self.heads[arcs].tolist(), strict=True):
            onward[tail].append(head)
        trail, path = [self.start], []
        while trail:
            if onward[trail[-1]]:
                trail.append(onward[trail[-1]].pop())
            else:
                path.append(trail.pop())
        return path[::-1]
