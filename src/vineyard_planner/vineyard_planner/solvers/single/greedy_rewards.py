"""The reward that is still to be had, summed along each row (Alg. 3.2, lines 2 to 5 and 29)."""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.graph import FAR, NEAR, RowEnd, Visit
from vineyard_planner.model.problem import Problem

_INSTANT_S = 1e-9
"""Keeps the ratio of a move that takes no time finite."""
_FIRST_BATCH = 8


class Move(NamedTuple):
    """Along the headland, then one visit."""

    ratio: float
    """Reward a second: the dissertation's heuristic."""
    gain: float
    visit: Visit


class RemainingReward:
    """What is left of `reward` at the stops that repay their service at `price` a second.

    Its tables are [side, row, depth], with a pass as the deepest entry of its row.
    """

    def __init__(self, problem: Problem, reward: FloatArray, price: float = 0.0) -> None:
        graph = self._graph = problem.graph
        self.left: FloatArray = np.where(reward >= price * problem.service_s, reward, 0.0)
        """[stop]: read only; `take` changes it."""
        self._service_s = problem.service_s

        depths = np.arange(graph.lengths.max() + 1)
        within = np.minimum(depths, graph.lengths[:, None])
        ends = graph.end_stops[:, :, None]
        self._stops = np.stack([ends[NEAR] + within, ends[FAR] - within])
        self._open = (depths > 0) & (depths <= graph.reach[:, :, None])
        drive_s = 2 * (np.abs(graph.along_s[self._stops] - graph.along_s[ends]) + graph.turn_s)
        drive_s[:, np.arange(graph.rows), graph.lengths] = graph.pass_s
        self._drive_s = np.where(self._open, drive_s, np.inf)
        self._drive_s[:, :, 0] = 0.0

        self._gain, self._work_s = np.zeros_like(drive_s), np.zeros_like(drive_s)
        self._best_ratio = np.zeros((2, graph.rows))
        self._sum_rows(np.arange(graph.rows))

    def take(self, stops: IntArray) -> None:
        self.left[stops] = 0.0
        if len(stops):
            self._sum_rows(np.unique(self._graph.row_of[stops]))

    def moves(
        self, at: RowEnd, speed: float, spare_s: FloatArray, dips: bool = True
    ) -> Iterator[Move]:
        """Each row's pass and best dip that gain something and fit, best ratio first.

        `spare_s[side, row]` is how soon a move must end if it ends there. Rows are weighed
        only when a bound on their ratio says that they may come next.
        """
        graph, side = self._graph, at.side
        ends = graph.end_stops[side]
        way_gain = _sums_from(at.row, self.left[ends])
        way_s = _sums_from(at.row, self._service_s[ends] * (self.left[ends] > 0)) + _INSTANT_S
        way_s += np.abs(graph.headland_at_s[side] - graph.headland_at_s[side, at.row]) / speed

        whole = (side, np.arange(graph.rows), graph.lengths)
        gain = way_gain + self._gain[whole]
        time_s = way_s + self._drive_s[whole] / speed + self._work_s[whole]
        rows = np.flatnonzero((self._gain[whole] > 0) & (time_s <= spare_s[1 - side]))
        # On a tie a pass comes first (Alg. 4.5, line 16), as its depth is the greater.
        queue = _entries(gain[rows] / time_s[rows], graph.lengths[rows], rows, gain[rows])
        heapq.heapify(queue)

        most, best = self._gain[side, :, -1], self._best_ratio[side] * max(speed, 1.0)
        bound = way_gain / way_s + most * best / np.maximum(most + way_s * best, 1e-300)
        hopeful = np.flatnonzero((bound > 0) & (way_s <= spare_s[side]) & dips)
        hopeful, batch = hopeful[np.argsort(-bound[hopeful], kind="stable")], _FIRST_BATCH
        while queue or len(hopeful):
            if len(hopeful) and (not queue or bound[hopeful[0]] > -queue[0][0]):
                rows, hopeful, batch = hopeful[:batch], hopeful[batch:], 2 * batch
                gain = way_gain[rows, None] + self._gain[side, rows]
                time_s = self._drive_s[side, rows] / speed + self._work_s[side, rows]
                time_s += way_s[rows, None]
                ratio = np.where(time_s <= spare_s[side, rows, None], gain / time_s, 0.0)
                ratio[np.arange(len(rows)), graph.lengths[rows]] = 0.0
                best_dips = (np.arange(len(rows)), ratio.argmax(axis=1))
                for entry in _entries(ratio[best_dips], best_dips[1], rows, gain[best_dips]):
                    if entry[0] < 0:
                        heapq.heappush(queue, entry)
            else:
                rank, minus_depth, row, worth = heapq.heappop(queue)
                yield Move(-rank, worth, Visit(row, side, -minus_depth))

    def _sum_rows(self, rows: IntArray) -> None:
        stops = self._stops[:, rows]
        left = self.left[stops] * self._open[:, rows]
        gain = self._gain[:, rows] = left.cumsum(axis=2)
        work_s = self._work_s[:, rows] = (self._service_s[stops] * (left > 0)).cumsum(axis=2)
        time_s = self._drive_s[:, rows] + work_s + _INSTANT_S
        self._best_ratio[:, rows] = (gain / time_s).max(axis=2)


def _entries(
    ratio: FloatArray, depth: IntArray, row: IntArray, gain: FloatArray
) -> list[tuple[float, int, int, float]]:
    return list(zip((-ratio).tolist(), (-depth).tolist(), row.tolist(), gain.tolist(), strict=True))


def _sums_from(origin: int, values: FloatArray) -> FloatArray:
    """For each index, the sum of the values from `origin` to it, both included."""
    return np.concatenate([values[origin::-1].cumsum()[:0:-1], values[origin:].cumsum()])
