"""The quickest ways between row ends."""

import heapq
import math
from collections.abc import Collection

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.graph import AisleGraph, RowEnd, Visit


class ShortestPaths:
    """The quickest way to `goal` from every row end, crossing none of the rows in `avoid`.

    On uneven ground a way may cross several rows, even between two ends of one headland.
    """

    def __init__(self, graph: AisleGraph, goal: RowEnd, avoid: Collection[int] = ()) -> None:
        self._graph = graph
        self.goal = goal
        links_s = graph.headland_s.tolist()
        pass_s = np.where(graph.passable, graph.pass_s, math.inf).tolist()
        for row in avoid:
            pass_s[row] = math.inf

        time_s = [[math.inf] * graph.rows for _ in range(2)]
        self._next: dict[tuple[int, int], tuple[int, int]] = {}
        # Of two equally quick ways, the one that crosses fewer rows is taken.
        queue = [(0.0, 0, goal.row, goal.side, goal.row, goal.side)]
        while queue:
            at_s, passes, row, side, next_row, next_side = heapq.heappop(queue)
            if time_s[side][row] < math.inf:
                continue
            time_s[side][row] = at_s
            self._next[row, side] = (next_row, next_side)
            for other in (row - 1, row + 1):
                if 0 <= other < graph.rows and time_s[side][other] == math.inf:
                    link_s = links_s[side][min(row, other)]
                    heapq.heappush(queue, (at_s + link_s, passes, other, side, row, side))
            if pass_s[row] < math.inf and time_s[1 - side][row] == math.inf:
                heapq.heappush(queue, (at_s + pass_s[row], passes + 1, row, 1 - side, row, side))

        self.time_s: FloatArray = np.array(time_s)
        """[side, row]: the time to the goal; infinite where there is no way."""

    def time_from(self, start: RowEnd) -> float:
        return float(self.time_s[start.side, start.row])

    def passes_from(self, start: RowEnd) -> list[Visit]:
        """The rows to cross, in order, from a `start` that has a way. The rest is headland."""
        passes = []
        at: tuple[int, int] = start
        while at != self.goal:
            following = self._next[at]
            if following[1] != at[1]:
                passes.append(self._graph.passing(RowEnd(*at)))
            at = following
        return passes
