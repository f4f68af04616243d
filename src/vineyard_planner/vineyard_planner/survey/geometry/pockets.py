"""Pockets of open ground that rows cut off from the headlands, and the lanes that lead to them.

A lane is a stretch of aisle that becomes a part of a headland. No robot works in it, so its vines
are served from the aisle on their other side.
"""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.survey.geometry.clearances import LANE_M
from vineyard_planner.survey.geometry.lines import simplified
from vineyard_planner.survey.geometry.stretches import Stretch, from_other_side
from vineyard_planner.survey.geometry.terrain import FreeSpace

_LANES_TRIED = 8


class Pocket(NamedTuple):
    headland: int
    """The region of the headland that it is a part of, which may be itself."""
    before: int
    """The region on the way there, or -1."""
    lanes: int
    """How many lanes lead from that headland to here."""


class Pockets:
    """A breadth-first forest over the regions of open ground, grown from the `headlands`.

    Each pocket belongs to one headland, so the traffic of the two never shares a lane.
    """

    def __init__(
        self,
        stretches: Sequence[Stretch],
        regions: IntArray,
        headlands: Sequence[int],
        terrain: FreeSpace,
    ) -> None:
        """`regions` is [stretch, side], and -1 where a stretch has no end."""
        self._stretches, self._regions, self._terrain = stretches, regions, terrain
        self._joins: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
        joining = np.flatnonzero((regions >= 0).all(axis=1) & (regions[:, 0] != regions[:, 1]))
        narrow = terrain.index.near([self._line(at) for at in joining.tolist()], LANE_M)
        for at in joining[~narrow].tolist():
            one, other = regions[at].tolist()
            self._joins[one][other].append(at)
            self._joins[other][one].append(at)
        self.found = {region: Pocket(region, -1, 0) for region in headlands}
        queue = deque(self.found)
        while queue:
            region = queue.popleft()
            for other in self._joins[region]:
                if other not in self.found:
                    headland, _, lanes = self.found[region]
                    self.found[other] = Pocket(headland, region, lanes + 1)
                    queue.append(other)
        self.lanes: dict[int, int] = {}
        """For each pocket that has been opened, the stretch that is its lane."""

    def open(self, near_rows: dict[int, int]) -> None:
        """Chooses the lanes to these regions, each as close to its row as loses no vine. Those
        with the least choice go first, since a lane beside another leaves a trellis unserved."""

        def choices(region: int) -> int:
            return len(self._joins[region].get(self.found[region].before, ()))

        for region in sorted(near_rows, key=choices):
            self._open(region, near_rows[region])

    def _is_open(self, region: int) -> bool:
        return region in self.lanes or self.found[region].before < 0

    def _open(self, region: int, near_row: int) -> None:
        if self._is_open(region):
            return
        headland, before, _ = self.found[region]
        self._open(before, near_row)
        others = [x for x in self._joins[region] if x != before and self._is_open(x)]
        best, least = (before, -1), np.inf
        for other in (before, *(x for x in others if self.found[x].headland == headland)):
            choice = self._joins[region][other]
            choice = sorted(choice, key=lambda at: abs(self._stretches[at].row - near_row))
            for at in choice[:_LANES_TRIED]:
                if least and (lost := self._vines_lost(at)) < least:
                    best, least = (other, at), lost
        before, self.lanes[region] = best
        self.found[region] = Pocket(headland, before, self.found[before].lanes + 1)

    def way_to(self, region: int) -> list[int]:
        """The regions from its headland to this one, both included."""
        way = [region]
        while (before := self.found[way[-1]].before) >= 0:
            way.append(before)
        return way[::-1]

    def lanes_between(self, start: int, goal: int) -> Iterator[FloatArray]:
        """The lines of the lanes from one region of a headland to another, in driving order."""
        down: list[FloatArray] = []
        while start != goal:
            if self.found[start].lanes >= self.found[goal].lanes:
                yield self._lane_out_of(start)
                start = self.found[start].before
            else:
                down.append(self._lane_out_of(goal)[::-1])
                goal = self.found[goal].before
        yield from down[::-1]

    def _lane_out_of(self, region: int) -> FloatArray:
        at = self.lanes[region]
        return self._line(at)[:: 1 if self._regions[at, 0] == region else -1]

    def _line(self, at: int) -> FloatArray:
        return simplified(self._stretches[at].aisle.xy, 0.02)

    def _vines_lost(self, at: int) -> int:
        """Its own that no other aisle passes, and those of neighbours that only it could serve."""
        lane, lanes = self._stretches[at], set(self.lanes.values())
        worked: list[Stretch] = []
        needy: list[Stretch] = []
        for number, stretch in enumerate(self._stretches):
            if abs(stretch.row - lane.row) == 1:
                (needy if number in lanes or not any(stretch.has_end) else worked).append(stretch)

        def served(stretch: Stretch, by: list[Stretch]) -> list[bool]:
            vine_xy = stretch.aisle.vine_xy[stretch.aisle.is_vine]
            return list(map(bool, from_other_side(vine_xy, by, self._terrain)))

        orphans = [served(stretch, [lane]).count(True) for stretch in needy]
        return served(lane, worked).count(False) + sum(orphans)
