"""Holds a mission to its promises, from a simulator's true poses alone."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from vineyard_planner.model.graph import NEAR, RowEnd
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.site.geometry import Pose, unit
from vineyard_planner.model.site.ground import ground_of
from vineyard_planner.model.site.husky import husky_for
from vineyard_planner.model.site.parking import parking_places
from vineyard_planner.sim.field.plants import POST
from vineyard_planner.sim.field.true_field import TrueField
from vineyard_planner.sim.footprint import disc_gaps_m, footprint, gap_m
from vineyard_planner.sim.kinematic.conditions import Obstacle

_HOME_M = 0.9
_AWAY_M = 1.2
_AT_VINE_M = 0.8
_CLOSE_M = 2.5
_PLANTS_M = 0.2
"""No trunk or post reaches further from its trellis."""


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
    mean_cross_track_m: float = 0.0
    """Over the distance driven in rows."""
    halt_error_m: float = 0.0
    """The worst along the row, from the vine that a robot halted for."""
    wrong_aisles: tuple[str, ...] = ()
    obstacle_contacts: tuple[str, ...] = ()
    """With people and whatever else is not on the map."""
    least_obstacle_gap_m: float = math.inf
    driven_m: float = 0.0
    """By all robots together."""

    @property
    def safe(self) -> bool:
        return not (self.shared_rows or self.wrong_aisles or self.contacts)

    @property
    def contacts(self) -> tuple[str, ...]:
        return self.overlaps + self.trellis_contacts + self.obstacle_contacts


class Judge:
    """With a `field`, all is measured on its true ground, and nothing on the map."""

    def __init__(self, plan: Plan, field: TrueField | None = None) -> None:
        robots = plan.fleet
        self._field = field
        self.ground = field.ground if field else ground_of(plan.map)
        self._huskies = [husky_for(robot.speed) for robot in robots]
        homes = parking_places(plan.map, robots)
        self._homes = [(field.true_pose(home) if field else home).point for home in homes]
        self.rows: list[int | None] = [None] * len(robots)
        """The row that each robot is in."""
        self._poses: list[Pose | None] = [None] * len(robots)
        self.home_s: list[float | None] = [None] * len(robots)
        """When each robot last came to its parking place; None while it is away."""
        self._clear_around = [(0j, 0.0)] * len(robots)
        """A circle in which each robot can touch no trellis."""
        self._shared: dict[object, str] = {}
        self._overlaps: dict[object, str] = {}
        self._contacts: dict[object, str] = {}
        self._cross_track_m = self._reverse_cross_track_m = 0.0
        self._least_gap_m = self._least_obstacle_gap_m = math.inf
        self._wrong_aisles: dict[object, str] = {}
        self._obstacle_contacts: dict[object, str] = {}
        self._allowed_rows: dict[int, Collection[int]] = {}
        self._driven_m = self._in_rows_m = self._cross_track_m2 = self._halt_error_m = 0.0

    def allow(self, number: int, rows: Collection[int]) -> None:
        """The only rows that the robot may enter from now on. Until told, any will do."""
        self._allowed_rows[number] = rows

    def watch(
        self, now_s: float, poses: Sequence[Pose], obstacles: Sequence[Obstacle] = ()
    ) -> None:
        moved = [pose != last for pose, last in zip(poses, self._poses, strict=True)]
        for number, pose in enumerate(poses):
            if moved[number]:
                self._watch_row(now_s, number, pose)
                self._watch_trellises(now_s, number, pose)
                self._watch_obstacles(now_s, number, pose, obstacles)
                self._watch_home(now_s, number, pose)
                self._poses[number] = pose
        for pair in combinations(range(len(poses)), 2):
            if moved[pair[0]] or moved[pair[1]]:
                self._watch_pair(now_s, *pair, poses)

    def is_near(self, number: int, stop: int) -> bool:
        """Whether the robot could reach that stop's emitter."""
        pose = self._poses[number]
        return pose is not None and bool(abs(pose.point - self.ground.stops[stop]) < _AT_VINE_M)

    def watch_halt(self, number: int, stop: int) -> None:
        """The robot has halted to work at that stop."""
        pose, graph = self._poses[number], self.ground.graph
        if pose is not None and stop < graph.stops:
            aisle = self.ground.aisle(RowEnd(int(graph.row_of[stop]), NEAR))
            index = int(graph.index_of[stop])
            along = unit(complex(aisle[min(index + 1, len(aisle) - 1)] - aisle[max(index - 1, 0)]))
            error_m = abs(((pose.point - complex(aisle[index])) / along).real)
            self._halt_error_m = max(self._halt_error_m, error_m)

    def verdict(self) -> Verdict:
        return Verdict(
            tuple(self._shared.values()),
            tuple(self._overlaps.values()),
            tuple(self._contacts.values()),
            self._cross_track_m,
            self._reverse_cross_track_m,
            self._least_gap_m,
            tuple(self.home_s),
            self._cross_track_m2 / (self._in_rows_m or 1.0),
            self._halt_error_m,
            tuple(self._wrong_aisles.values()),
            tuple(self._obstacle_contacts.values()),
            self._least_obstacle_gap_m,
            self._driven_m,
        )

    def _watch_row(self, now_s: float, number: int, pose: Pose) -> None:
        place, last = self.ground.row_at(pose.point), self._poses[number]
        was_in, self.rows[number] = self.rows[number], None if place is None else place.row
        moved_m = 0.0 if last is None else abs(pose.point - last.point)
        self._driven_m += moved_m
        if place is not None:
            if place.row != was_in and place.row not in self._allowed_rows.get(number, [place.row]):
                self._wrong_aisles.setdefault(
                    (number, place.row),
                    f"robot {number} entered row {place.row} without a grant at {now_s:.1f} s",
                )
            self._in_rows_m += moved_m
            self._cross_track_m2 += moved_m * place.cross_track_m
            self._cross_track_m = max(self._cross_track_m, place.cross_track_m)
            if last is not None and ((pose.point - last.point) / pose.facing).real < 0:
                self._reverse_cross_track_m = max(self._reverse_cross_track_m, place.cross_track_m)

    def _watch_trellises(self, now_s: float, number: int, pose: Pose) -> None:
        centre, radius_m = self._clear_around[number]
        if abs(pose.point - centre) < radius_m:
            return
        husky, trellises = self._huskies[number], self.ground.trellises
        clear_m = trellises.clearance_around(pose.point, np.array([pose.point]))[0]
        self._clear_around[number] = pose.point, float(clear_m) - husky.radius_m - _PLANTS_M
        starts, spans, _ = trellises.near(pose.point)
        if clear_m <= husky.radius_m and not gap_m(footprint(husky, pose), starts, spans):
            self._contacts.setdefault(number, f"robot {number} hit a trellis at {now_s:.1f} s")
        if self._field and clear_m <= husky.radius_m + _PLANTS_M:
            solid = self._field.plants.solid.near(pose.point)
            touched = solid.kinds[disc_gaps_m(husky, pose, solid.centres, solid.radii_m) <= 0]
            if len(touched):
                what = "post" if touched[0] == POST else "trunk"
                self._contacts.setdefault(number, f"robot {number} hit a {what} at {now_s:.1f} s")

    def _watch_obstacles(
        self, now_s: float, number: int, pose: Pose, obstacles: Sequence[Obstacle]
    ) -> None:
        near = [o for o in obstacles if abs(complex(o.x, o.y) - pose.point) < _CLOSE_M + o.radius_m]
        if near:
            x, y, radii_m = np.array(near, dtype=float).T
            gap = max(0.0, disc_gaps_m(self._huskies[number], pose, x + 1j * y, radii_m).min())
            self._least_obstacle_gap_m = min(self._least_obstacle_gap_m, float(gap))
            if not gap:
                self._obstacle_contacts.setdefault(
                    number, f"robot {number} hit a person or an obstacle at {now_s:.1f} s"
                )

    def _watch_home(self, now_s: float, number: int, pose: Pose) -> None:
        away_m = abs(pose.point - self._homes[number])
        if away_m > _AWAY_M:
            self.home_s[number] = None
        elif away_m < _HOME_M and self.home_s[number] is None:
            self.home_s[number] = now_s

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
