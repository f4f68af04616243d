"""A path tree of compound vertices (7.2, 8.1), and what it needs to know of a graph."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from vineyard_planner.model.arrays import BoolArray, FloatArray, IntArray
from vineyard_planner.model.progress import Progress

Place = TypeVar("Place", bound=Hashable)
"""A vertex of a general graph, or a pass or a dip."""

FIXED, MEAN, VARIANCE = 0, 1, 2
"""A cost is its fixed part, and the mean and the variance of the rest. All three add up."""


class Moves(NamedTuple):
    cost: FloatArray
    """[from, to, moment]: to the end of a compound vertex. Infinite where there is no way."""
    reward: FloatArray
    """[from, to]."""
    first_reward: float
    """That of the start."""


@dataclass(frozen=True, eq=False)
class Tree(Generic[Place]):
    """Vertex 0 is the start, and the last is the goal, in which every branch ends."""

    places: Sequence[tuple[Place, ...]]
    """Those of each compound vertex; none for the start and the goal."""
    parents: IntArray
    """Each comes before its children. The goal's is the end of the first path."""

    @property
    def goal(self) -> int:
        return len(self.places) - 1

    def lineage(self, vertex: int) -> list[tuple[Place, ...]]:
        """The compound vertices from the start, which is left out, up to `vertex`."""
        found = []
        while vertex:
            found.append(self.places[vertex])
            vertex = int(self.parents[vertex])
        return found[::-1]

    def ahead(self) -> BoolArray:
        """[from, to]: whether `to` lies further on, with no change of branch."""
        ahead = np.zeros((len(self.places),) * 2, dtype=bool)
        for vertex in range(1, self.goal):
            ahead[:, vertex] = ahead[:, self.parents[vertex]]
            ahead[self.parents[vertex], vertex] = True
        ahead[:-1, -1] = True
        return ahead

    def follows(self, vertex: int, to: int) -> bool:
        """Whether the move is no shortcut."""
        if to == self.goal:
            return vertex not in self.parents[1:-1]
        return bool(self.parents[to] == vertex)


class PathSource(Protocol[Place]):
    @property
    def budget(self) -> float: ...

    def path_after(
        self, past: Sequence[Place], spent: float, progress: Progress
    ) -> Sequence[Place] | None:
        """A deterministic path on from `past`, for the reward that `past` leaves; without its
        start and goal. None if the time left does not reach the goal."""

    def moves(self, tree: Tree[Place]) -> Moves: ...


def compounded(path: Sequence[Place], size: int) -> list[tuple[Place, ...]]:
    return [tuple(path[first : first + size]) for first in range(0, len(path), size)]


def tree_of(paths: Sequence[Sequence[tuple[Place, ...]]]) -> Tree[Place]:
    """Paths share their vertices for as long as they agree, so a duplicate adds nothing."""
    numbers: dict[tuple[int, tuple[Place, ...]], int] = {}
    ends = []
    for path in paths:
        vertex = 0
        for places in path:
            vertex = numbers.setdefault((vertex, places), len(numbers) + 1)
        ends.append(vertex)
    parents = np.array([0, *(parent for parent, _ in numbers), ends[0]])
    return Tree([(), *(places for _, places in numbers), ()], parents)
