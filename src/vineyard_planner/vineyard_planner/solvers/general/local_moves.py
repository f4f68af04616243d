"""The moves of Guided Local Search (dissertation 4.1.3). Costs must be symmetric."""

from collections.abc import Sequence
from itertools import combinations, permutations

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.solvers.general.instance import Instance

_GAIN = 1e-9


class Paths:
    """A team's paths, always within their budgets. Each move says whether it changed them."""

    def __init__(self, agents: Sequence[Instance]) -> None:
        self.agents = agents
        self.paths = [[agent.start, agent.goal] for agent in agents]
        self._candidates = np.unique(np.concatenate([agent.candidates() for agent in agents]))

    def visited(self) -> IntArray:
        return np.unique(np.concatenate(self.paths))

    def unvisited(self) -> IntArray:
        return np.setdiff1d(self._candidates, self.visited(), assume_unique=True)

    def reward(self) -> float:
        return float(self.agents[0].reward[self.visited()].sum())

    def copy(self) -> list[list[int]]:
        return [list(path) for path in self.paths]

    def insert(self, value: FloatArray) -> bool:
        """Add unvisited vertices, the most value for its cost first, until none fits."""
        changed = False
        while len(free := self.unvisited()):
            added = [self._added(agent, free) for agent in range(len(self.paths))]
            least = np.array([costs.min(axis=0) for costs in added])
            slack = np.array([self._slack(agent) for agent in range(len(self.paths))])
            worth = np.where(least <= slack[:, None], value[free] / np.maximum(least, _GAIN), -1)
            agent, pick = np.unravel_index(worth.argmax(), worth.shape)
            if worth[agent, pick] < 0:
                break
            self.paths[agent].insert(int(added[agent][:, pick].argmin()) + 1, int(free[pick]))
            changed = True
        return changed

    def replace(self, value: FloatArray) -> bool:
        """In each path, put the unvisited vertex that gains most in a visited one's stead."""
        changed = False
        for agent, path in enumerate(self.paths):
            free = self.unvisited()
            if not len(free) or len(path) == 2:
                continue
            added = self._added(agent, free)
            # Taking out the vertex at place p + 1 removes the edges p and p + 1.
            none = np.full((1, len(free)), np.inf)
            before = np.vstack([none, np.minimum.accumulate(added)[:-2]])
            after = np.vstack([np.minimum.accumulate(added[::-1])[::-1][2:], none])
            elsewhere = np.minimum(before, after) - self._saved(agent)[:, None]
            fits = np.minimum(elsewhere, self._exchanged(agent, free)) <= self._slack(agent)
            gain = np.where(fits, value[free] - value[path[1:-1]][:, None], 0.0)
            place, pick = np.unravel_index(gain.argmax(), gain.shape)
            if gain[place, pick] > _GAIN:
                del path[place + 1]
                self.add(agent, int(free[pick]))
                changed = True
        return changed

    def swap(self) -> bool:
        """Trade a vertex between each two paths, where that shortens them."""
        changed = False
        for one, other in combinations(range(len(self.paths)), 2):
            mine, theirs = self.paths[one], self.paths[other]
            if len(mine) == 2 or len(theirs) == 2:
                continue
            here = self._exchanged(one, np.array(theirs[1:-1]))
            there = self._exchanged(other, np.array(mine[1:-1])).T
            fits = (here <= self._slack(one)) & (there <= self._slack(other))
            longer = np.where(fits, here + there, 0.0)
            i, j = np.unravel_index(longer.argmin(), longer.shape)
            if longer[i, j] < -_GAIN:
                mine[i + 1], theirs[j + 1] = theirs[j + 1], mine[i + 1]
                changed = True
        return changed

    def move(self) -> bool:
        """Hand a vertex from each path to each other, where that takes it for less."""
        changed = False
        for giver, taker in permutations(range(len(self.paths)), 2):
            if len(self.paths[giver]) == 2:
                continue
            added = self._added(taker, np.array(self.paths[giver][1:-1])).min(axis=0)
            gain = np.where(added <= self._slack(taker), self._saved(giver) - added, 0.0)
            if gain.max() > _GAIN:
                self.add(taker, self.paths[giver].pop(int(gain.argmax()) + 1))
                changed = True
        return changed

    def add(self, agent: int, vertex: int) -> None:
        """At its cheapest place. The caller knows that it fits."""
        self.paths[agent].insert(int(self._added(agent, np.array([vertex])).argmin()) + 1, vertex)

    def _slack(self, agent: int) -> float:
        return self.agents[agent].budget - self.agents[agent].path_cost(self.paths[agent]) + _GAIN

    def _added(self, agent: int, vertices: IntArray) -> FloatArray:
        """[edge, vertex]: the cost of putting the vertex into that edge of the path."""
        cost, path = self.agents[agent].cost, np.array(self.paths[agent])
        to = cost[np.ix_(path, vertices)]
        return to[:-1] + to[1:] - cost[path[:-1], path[1:]][:, None]

    def _saved(self, agent: int) -> FloatArray:
        """[place]: the cost saved by leaving out the vertex there."""
        cost, path = self.agents[agent].cost, np.array(self.paths[agent])
        edges = cost[path[:-1], path[1:]]
        return edges[:-1] + edges[1:] - cost[path[:-2], path[2:]]

    def _exchanged(self, agent: int, vertices: IntArray) -> FloatArray:
        """[place, vertex]: the cost of having the vertex there instead."""
        cost, path = self.agents[agent].cost, np.array(self.paths[agent])
        edges, to = cost[path[:-1], path[1:]], cost[np.ix_(path, vertices)]
        return to[:-2] + to[2:] - (edges[:-1] + edges[1:])[:, None]


def two_opt(path: list[int], cost: FloatArray) -> list[int]:
    """Reverse stretches of the path until none shortens it."""
    vertices = np.array(path)
    while True:
        tails, heads = vertices[:-1], vertices[1:]
        edges = cost[tails, heads]
        crossed = cost[np.ix_(tails, tails)] + cost[np.ix_(heads, heads)]
        gain = np.triu(edges[:, None] + edges - crossed, 2)
        i, j = np.unravel_index(gain.argmax(), gain.shape)
        if gain[i, j] <= _GAIN:
            return vertices.tolist()
        vertices[i + 1 : j + 1] = vertices[i + 1 : j + 1][::-1].copy()
