"""The edges and stops that a sweep chose, and the order in which to drive them."""

from collections import Counter
from functools import cached_property

import numpy as np

from vineyard_planner.model.arrays import BoolArray, FloatArray, IntArray
from vineyard_planner.model.graph import FAR, NEAR, RowEnd, Visit
from vineyard_planner.model.route import Route
from vineyard_planner.solvers.single.ladder.moves import Use
from vineyard_planner.solvers.single.ladder.pricing import covered
from vineyard_planner.solvers.single.ladder.row_arrays import REWARD, SECOND, TIME, RowArrays


class Tour:
    def __init__(
        self, arrays: RowArrays, moves: IntArray, near: IntArray, far: IntArray, taken: BoolArray
    ) -> None:
        """`moves` is [(choice, state), row]. Of the stops covered, those `taken` are serviced."""
        row = np.arange(len(arrays.numbers))
        self._arrays = arrays
        self.moves = moves
        self._moves = (row, *moves)
        self.use = arrays.out_of.use[self._moves]
        self.row = arrays.out_of.row[self._moves]
        self.near, self.far = near, far
        self._serviced = taken & covered(near, far, np.arange(taken.shape[1]))
        self.tally = int(arrays.out_of.tally[self._moves].sum())
        self.amounts: FloatArray = np.einsum(
            "arp,rp->a", arrays.rows.stops[:, self.row], self._serviced
        )
        self.amounts[TIME] += self.driving_s
        self.over: FloatArray = self.amounts - arrays.limits

    @cached_property
    def extent(self) -> tuple[int, int]:
        """The first and the last of the rows that it touches."""
        touched = np.flatnonzero(self.use != Use.NONE)
        return int(touched[0]), int(touched[-1])

    @cached_property
    def passes_to_come(self) -> IntArray:
        """[row]: in the rows after it, as a Quota counts them."""
        moves = self._arrays.out_of
        tally = self.tally - np.cumsum(moves.tally[self._moves])
        return self._arrays.passes_to_come(tally, moves.near_links[self._moves] == 1)

    @cached_property
    def passed_second(self) -> FloatArray:
        """[row]: the second reward that its passes collect."""
        second = self._arrays.rows.stops[SECOND, self.row]
        return (second * self._serviced).sum(axis=1) * (self.use >= Use.PASS)

    @cached_property
    def route(self) -> Route:
        arrays, graph = self._arrays, self._arrays.graph
        ends = self._euler_path()
        depths = self._dip_depths()
        visits = []
        for before, at, after in zip([None, *ends[:-1]], ends, [*ends[1:], None], strict=True):
            depth = depths.pop(at, 0)
            crosses = after is not None and after.side != at.side
            turns_back = before is not None and before == after and not crosses
            if depth or turns_back:
                visits.append(Visit(*at, depth))
            if crosses:
                visits.append(graph.passing(at))
        row, place = np.nonzero(self._serviced & arrays.rows.stops[REWARD:, self.row].any(axis=0))
        return Route(tuple(visits), graph.offsets[arrays.numbers[row]] + place)

    @cached_property
    def dips_s(self) -> FloatArray:
        rows, use = self._arrays.rows, self.use
        near = (use == Use.NEAR_DIP) | (use == Use.BOTH_DIPS)
        far = (use == Use.FAR_DIP) | (use == Use.BOTH_DIPS)
        near_s = rows.near_s[self.row[near], self.near[near]]
        return np.append(near_s, rows.far_s[self.row[far], self.far[far]])

    @cached_property
    def driving_s(self) -> float:
        passed = np.repeat(self.row, self._passes)
        headland_s = self._arrays.out_of.headland_s[self._moves].sum()
        return float(self.dips_s.sum() + self._arrays.rows.pass_s[passed].sum() + headland_s)

    @property
    def _passes(self) -> IntArray:
        return np.maximum(self.use - Use.BOTH_DIPS, 0)

    def _dip_depths(self) -> dict[RowEnd, int]:
        numbers = self._arrays.numbers
        depths = np.stack([self.near, self._arrays.graph.lengths[numbers] - self.far])
        dips = np.argwhere((depths > 0) & (self.use < Use.PASS)).tolist()
        return {RowEnd(int(numbers[row]), side): int(depths[side, row]) for side, row in dips}

    def _euler_path(self) -> list[RowEnd]:
        """The row ends in driving order, by Hierholzer's algorithm."""
        exits = self._exits()
        path, trail = [], [self._arrays.robot.start]
        while trail:
            at = trail[-1]
            ways = [end for end, count in exits.get(at, {}).items() if count]
            if not ways:
                path.append(trail.pop())
                continue
            # Crossing first and turning back last gives the serpentine that a driver would choose.
            came_from = trail[-2] if len(trail) > 1 else None
            to = min(ways, key=lambda end: (end == came_from, end.side == at.side))
            exits[at][to] -= 1
            exits[to][at] -= 1
            trail.append(to)
        return path[::-1]

    def _exits(self) -> dict[RowEnd, Counter[RowEnd]]:
        moves, numbers = self._arrays.out_of, self._arrays.numbers.tolist()
        exits: dict[RowEnd, Counter[RowEnd]] = {}
        for counts, side, other_side, step in (
            (self._passes, NEAR, FAR, 0),
            (moves.near_links[self._moves], NEAR, NEAR, 1),
            (moves.far_links[self._moves], FAR, FAR, 1),
        ):
            for row in np.flatnonzero(counts).tolist():
                one, other = RowEnd(numbers[row], side), RowEnd(numbers[row + step], other_side)
                exits.setdefault(one, Counter())[other] = int(counts[row])
                exits.setdefault(other, Counter())[one] = int(counts[row])
        return exits
