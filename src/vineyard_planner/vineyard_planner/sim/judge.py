"""Holds a mission to its promises, from a simulator's true poses alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from vineyard_planner.model.plan import Plan
from vineyard_planner.model.site.geometry import Pose
from vineyard_planner.model.site.ground import ground_of
from vineyard_planner.model.site.husky import husky_for
from vineyard_planner.model.site.parking import parking_places
from vineyard_planner.sim.footprint import footprint, gap_m

_HOME_M = 0.9
_AWAY_M = 1.2
_AT_VINE_M = 0.8
_CLOSE_M = 2.5


@dataclass(frozen=True)
class Verdict:
    shared_rows: tuple[str, ...]
    overlaps: tuple[str, ...]
    trellis_contacts: tuple[str, ...]
    cross_track_m: float
    """The worst in any row, forward or in reverse."""
    reverse_cross_track_m: float
    least_gap_m: float
    """Between two footprints; infinite if no two robots came close."""
    home_s: tuple[float | None, ...]
    """When each robot last came to its parking place; None while it is away."""

    @property
    def safe(self) -> bool:
        return not (self.shared_rows or self.overlaps or self.trellis_contacts)


class Judge:
    def __init__(self, plan: Plan) -> None:
        robots = plan.problem.robots
        self._ground = ground_of(plan.map)
        self._huskies = [husky_for(robot.speed) for robot in robots]
        self._homes = [place.point for place in parking_places(plan.map, robots)]
        self.rows: list[int | None] = [None] * len(robots)
        """The row that each robot is in."""
        self._poses: list[Pose | None] = [None] * len(robots)
        self._home_s: list[float | None] = [None] * len(robots)
        self._clear_around = [(0j, 0.0)] * len(robots)
        """A circle in which each robot can touch no trellis."""
        self._shared: dict[object, str] = {}
        self._overlaps: dict[object, str] = {}
        self._contacts: dict[object, str] = {}
        self._cross_track_m = self._reverse_cross_track_m = 0.0
        self._least_gap_m = math.inf

    def watch(self, now_s: float, poses: Sequence[Pose]) -> None:
        moved = [pose != last for pose, last in zip(poses, self._poses, strict=True)]
        for number, pose in enumerate(poses):
            if moved[number]:
                self._watch_row(number, pose)
                self._watch_trellises(now_s, number, pose)
                self._watch_home(now_s, number, pose)
                self._poses[number] = pose
        for pair in combinations(range(len(poses)), 2):
            if moved[pair[0]] or moved[pair[1]]:
                self._watch_pair(now_s, *pair, poses)

    def is_near(self, number: int, stop: int) -> bool:
        """Whether the robot could reach that stop's emitter."""
        pose = self._poses[number]
        return pose is not None and bool(abs(pose.point - self._ground.stops[stop]) < _AT_VINE_M)

    def verdict(self) -> Verdict:
        return Verdict(
            tuple(self._shared.values()),
            tuple(self._overlaps.values()),
            tuple(self._contacts.values()),
            self._cross_track_m,
            self._reverse_cross_track_m,
            self._least_gap_m,
            tuple(self._home_s),
        )

    def _watch_row(self, number: int, pose: Pose) -> None:
        place, last = self._ground.row_at(pose.point), self._poses[number]
        self.rows[number] = None if place is None else place.row
        if place is not None:
            self._cross_track_m = max(self._cross_track_m, place.cross_track_m)
            if last is not None and ((pose.point - last.point) / pose.facing).real < 0:
                self._reverse_cross_track_m = max(self._reverse_cross_track_m, place.cross_track_m)

    def _watch_trellises(self, now_s: float, number: int, pose: Pose) -> None:
        centre, radius_m = self._clear_around[number]
        if abs(pose.point - centre) < radius_m:
            return
        husky, trellises = self._huskies[number], self._ground.trellises
        clear_m = trellises.clearance_around(pose.point, np.array([pose.point]))[0]
        self._clear_around[number] = pose.point, float(clear_m) - husky.radius_m
        starts, spans, _ = trellises.near(pose.point)
        if clear_m <= husky.radius_m and not gap_m(footprint(husky, pose), starts, spans):
            self._contacts.setdefault(number, f"robot {number} hit a trellis at {now_s:.1f} s")

    def _watch_home(self, now_s: float, number: int, pose: Pose) -> None:
        away_m = abs(pose.point - self._homes[number])
        if away_m > _AWAY_M:
            self._home_s[number] = None
        elif away_m < _HOME_M and self._home_s[number] is None:
            self._home_s[number] = now_s

    def _watch_pair(self, now_s: float, one: int, other: int, poses: Sequence[Pose]) -> None:
        row, apart_m = self.rows[one], abs(poses[one].point - poses[other].point)
        if row is not None and row == self.rows[other]:
            self._shared.setdefault(
                (one, other, row), f"robots {one} and {other} shared row {row} at {now_s:.1f} s"
            )
        reach_m = self._huskies[one].radius_m + self._huskies[other].radius_m
        if apart_m < min(_CLOSE_M, self._least_gap_m + reach_m):
            first, second = (footprint(self._huskies[n], poses[n]) for n in (one, other))
            gap = gap_m(first, second[:-1], np.diff(second)) if apart_m else 0.0
            self._least_gap_m = min(self._least_gap_m, gap)
            if not gap:
                self._overlaps.setdefault(
                    (one, other), f"robots {one} and {other} touched at {now_s:.1f} s"
                )
