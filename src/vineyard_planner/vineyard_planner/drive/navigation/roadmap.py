"""The places of one headland, and the quickest way between them."""

import heapq
import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import count, pairwise

import numpy as np

from vineyard_planner.model.site.geometry import Points, angle_between
from vineyard_planner.model.site.lanes import CLEARANCE_M, Lanes
from vineyard_planner.model.site.travel_times import CRUISE_M_S, SHARP_RAD, corner_s

LinkCost = Callable[[complex, complex], float]
"""The time that traffic adds to one link; infinite if it is barred."""

AT_PLACE_M = 0.3
_LINK_M = 4.4
_STRAY_LINK_M = 10.0
_OFF_AISLE_M = 0.7
_BAY_COST_S = 1.5
"""Bays are for standing in: a robot drives through one only to get round another."""
HORIZON_M = 24.0
"""A search looks no further along the headland than this, so that it fits in a control period."""
_GREED = 1.1
"""Overrating the distance left keeps a search along a long headland narrow."""


class Roadmap:
    """Any two places within a few metres are linked, if the line between them is clear."""

    def __init__(self, lanes: Lanes) -> None:
        self.lanes = lanes
        line = lanes.mouth_line.tolist()
        mouth_line = line[:1]
        for start, end in pairwise(line):
            parts = math.ceil(abs(end - start) / (0.8 * _LINK_M))
            mouth_line += [*(start + (end - start) * n / parts for n in range(1, parts)), end]
        self._bays = {bay.point for bay in lanes.bays}
        self._places: Points = np.array(
            [*mouth_line, *(place.point for place in (*lanes.passing_lane, *lanes.bays))]
        )
        self._surveyed: dict[complex, set[complex]] = {p: set() for p in self._places.tolist()}
        """The map's own headland path, which is always open."""
        for one, other in pairwise(mouth_line):
            self._surveyed[one].add(other)
            self._surveyed[other].add(one)
        self._links: dict[complex, list[complex]] = {}
        self._line: Points = np.array(mouth_line)
        self._marks_m = np.append(0.0, np.cumsum(np.abs(np.diff(self._line))))
        self._mark_of = {place: self._mark_m(place) for place in self._surveyed}

    def snap(self, point: complex) -> complex:
        """The place that `point` is at, or else the point itself."""
        nearest = complex(self._places[np.abs(self._places - point).argmin()])
        return nearest if abs(nearest - point) < AT_PLACE_M else point

    def way(
        self,
        start: complex,
        facing: complex,
        goal: complex | Callable[[complex], bool],
        cost: LinkCost,
        moving: bool = False,
    ) -> list[complex] | None:
        """The places after `start` on the quickest way to a goal, by A* over links.

        The way to a goal beyond the horizon ends at the horizon.
        """
        target = goal if isinstance(goal, complex) else None
        from_m = self._mark_m(start)
        to_m = from_m if target is None else self._mark_m(target)
        onward = math.copysign(1.0, to_m - from_m) * (abs(to_m - from_m) > HORIZON_M + _LINK_M)
        order = count()
        queue: list[tuple[float, int, float, complex, complex]] = []
        queue.append((0.0, next(order), 0.0, start, start))
        best_s: dict[tuple[complex, complex], float] = {}
        came_by: dict[tuple[complex, complex], complex] = {}
        first_s: dict[complex, float] = {}
        costs_s: dict[tuple[complex, complex], float] = {}
        while queue:
            _, _, at_s, before, here = heapq.heappop(queue)
            if at_s > best_s.get((before, here), 0.0):
                continue
            if at_s > first_s.setdefault(here, at_s) + corner_s(math.pi / 2):
                continue
            along_m = self._mark_of.get(here, from_m) - from_m
            if onward * along_m > HORIZON_M or (goal(here) if callable(goal) else here == goal):
                places = []
                while here != start:
                    places.append(here)
                    before, here = came_by[before, here], before
                return places[::-1]
            if abs(along_m) > HORIZON_M + 3 * _LINK_M:
                continue
            for there in self._links_from(here):
                if there in (before, start):
                    continue
                if (here, there) not in costs_s:
                    costs_s[here, there] = self._link_s(here, there, cost)
                heading = facing if here == start else here - before
                then_s = at_s + costs_s[here, there]
                then_s += _turn_s(heading, there - here, moving or here != start)
                if then_s < best_s.get((here, there), math.inf):
                    best_s[here, there], came_by[here, there] = then_s, before
                    left_s = 0.0 if target is None else _GREED * abs(target - there) / CRUISE_M_S
                    heapq.heappush(queue, (then_s + left_s, next(order), then_s, here, there))
        return None

    def time_s(
        self, points: Sequence[complex], facing: complex, cost: LinkCost, moving: bool
    ) -> float:
        total_s = 0.0
        for here, there in pairwise(points):
            total_s += self._link_s(here, there, cost) + _turn_s(facing, there - here, moving)
            facing, moving = there - here, True
        return total_s

    def _mark_m(self, point: complex) -> float:
        """How far along the headland the point is."""
        return float(self._marks_m[np.abs(self._line - point).argmin()])

    def _link_s(self, here: complex, there: complex, cost: LinkCost) -> float:
        bay_s = _BAY_COST_S if there in self._bays else 0.0
        return abs(there - here) / CRUISE_M_S + bay_s + cost(here, there)

    def _links_from(self, point: complex) -> list[complex]:
        if point not in self._surveyed:
            return self._in_sight(point, _LINK_M) or self._in_sight(point, _STRAY_LINK_M)
        if point not in self._links:
            self._links[point] = list({*self._in_sight(point, _LINK_M), *self._surveyed[point]})
        return self._links[point]

    def _in_sight(self, point: complex, reach_m: float) -> list[complex]:
        apart_m = np.abs(self._places - point)
        places = self._places[(apart_m > 1e-6) & (apart_m <= reach_m)]
        samples = np.linspace(0, 1, math.ceil(reach_m / 0.3))
        lines = point + (places - point)[:, None] * samples
        ground, clear = self.lanes.ground, np.ones(len(places), dtype=bool)
        for obstacles, berth_m in ((ground.fences, CLEARANCE_M), (ground.aisles, _OFF_AISLE_M)):
            clear_m = obstacles.clearance(lines.ravel()).reshape(lines.shape)
            # A robot that is too close already may leave, so long as it gets no closer.
            clear &= clear_m.min(axis=1) >= np.minimum(berth_m, clear_m[:, 0]) - 0.05
        return places[clear].tolist()


@lru_cache(maxsize=4)
def roadmap_of(lanes: Lanes) -> Roadmap:
    return Roadmap(lanes)


def _turn_s(heading: complex, onward: complex, moving: bool) -> float:
    angle = angle_between(heading, onward)
    return corner_s(angle) if moving else angle + min(angle, SHARP_RAD)
