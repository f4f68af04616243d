"""Trunks, posts, foliage and grass, as the discs that a level scan cuts from them."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.site.geometry import Points
from vineyard_planner.sim.field.conditions import FieldConditions

TRUNK, POST, LEAVES, GRASS, OBSTACLE = KINDS = range(5)

SWAY_M = 0.015
"""The most that wind moves leaves and grass."""

_TRUNK_RADIUS_M = (0.02, 0.055)
_TRUNK_ALONG_M, _TRUNK_ACROSS_M = 0.1, 0.04
_POST_RADIUS_M, _END_POST_RADIUS_M, _POST_EVERY_M = 0.04, 0.06, 6.0
_CLUMPS_PER_M = 6.0
_CLUMP_RADIUS_M = (0.03, 0.12)
_GRASS_MARGIN_M = 15.0
_CELL_M = 2.0


class Discs(NamedTuple):
    centres: Points
    radii_m: FloatArray
    kinds: IntArray

    @classmethod
    def of(cls, kind: int, centres: Points, radii_m: FloatArray | float) -> "Discs":
        return cls(centres, np.broadcast_to(radii_m, len(centres)), np.full(len(centres), kind))

    @classmethod
    def joined(cls, parts: Sequence["Discs"]) -> "Discs":
        return cls(*(np.concatenate(column) for column in zip(*parts, strict=True)))

    def only(self, chosen: np.ndarray) -> "Discs":
        return Discs(self.centres[chosen], self.radii_m[chosen], self.kinds[chosen])


class DiscIndex:
    """Finds at least every disc whose centre is within `reach_m` of a point."""

    def __init__(self, discs: Discs, reach_m: float) -> None:
        self.all = discs
        self._tree, self._reach_m = KDTree(as_xy(discs.centres)), reach_m + _CELL_M / np.sqrt(2)
        self._in_cell = lru_cache(maxsize=256)(self._gather)

    def near(self, point: complex) -> Discs:
        return self._in_cell(round(point.real / _CELL_M), round(point.imag / _CELL_M))

    def _gather(self, east: int, north: int) -> Discs:
        found = self._tree.query_ball_point((east * _CELL_M, north * _CELL_M), self._reach_m)
        return self.all.only(np.sort(np.array(found, dtype=int)))


class Plants(NamedTuple):
    solid: DiscIndex
    """Trunks and posts, within reach of a robot's body."""
    visible: DiscIndex
    """Those, and the leaves and grass that a robot may brush, within the scanner's range."""


def as_xy(points: Points) -> FloatArray:
    return np.stack([points.real, points.imag], axis=-1)


def along_line(line: Points, most_apart_m: float) -> tuple[Points, Points]:
    """Evenly spaced points from end to end, and the line's direction at each."""
    along_m = np.append(0.0, np.cumsum(np.abs(np.diff(line))))
    at_m = np.linspace(0, along_m[-1], int(np.ceil(along_m[-1] / most_apart_m)) + 1)
    points = np.interp(at_m, along_m, line)
    heading = np.gradient(points) if len(points) > 1 else np.ones(1, dtype=complex)
    return points, np.exp(1j * np.angle(heading))


def grow(
    conditions: FieldConditions,
    trellises: Sequence[Points],
    vines: Sequence[Points],
    vine_spacing_m: float,
    narrowest_m: FloatArray,
    rng: np.random.Generator,
) -> Plants:
    """For each trellis, `vines` has its mapped vines and `narrowest_m` the aisles beside it."""
    solid, soft = [], [_grass(conditions, np.concatenate(trellises), rng)]
    for line, planted, aisle_m in zip(trellises, vines, narrowest_m, strict=True):
        if not len(planted):  # Out of the robots' reach, so the map lists none.
            planted = along_line(line, vine_spacing_m)[0]
        present = ~_missing(len(planted), conditions.missing_vines, rng)
        spots, headings = along_line(line, 1 / _CLUMPS_PER_M)
        solid += [_posts(line), _trunks(planted[present], spots, headings, rng)]

        reach_m = min(conditions.foliage_m, (aisle_m - conditions.free_width_m) / 2) - SWAY_M
        if reach_m > _CLUMP_RADIUS_M[0]:
            apart_m, vine = KDTree(as_xy(planted)).query(as_xy(spots))
            leafy = present[vine] & (apart_m < 0.6 * vine_spacing_m)
            vigour = rng.uniform(0.5, 1.3, len(planted)).clip(max=1)
            soft.append(_leaves(spots[leafy], headings[leafy], reach_m * vigour[vine[leafy]], rng))
    return Plants(
        DiscIndex(Discs.joined(solid), 1.0),
        DiscIndex(Discs.joined(solid + soft), conditions.scan_range_m),
    )


def _missing(count: int, share: float, rng: np.random.Generator) -> np.ndarray:
    """Disease takes neighbours, so gaps of two and three vines are common."""
    health = np.convolve(rng.standard_normal(count + 2), (0.5, 1, 0.5), "valid")
    return health.argsort().argsort() < int(share * count + rng.random())


def _posts(line: Points) -> Discs:
    places = along_line(line, _POST_EVERY_M)[0]
    radii_m = np.full(len(places), _POST_RADIUS_M)
    radii_m[[0, -1]] = _END_POST_RADIUS_M
    return Discs.of(POST, places, radii_m)


def _trunks(vines: Points, spots: Points, headings: Points, rng: np.random.Generator) -> Discs:
    heading = headings[KDTree(as_xy(spots)).query(as_xy(vines))[1]]
    along, across = rng.uniform(-1, 1, (2, len(vines)))
    centres = vines + heading * (_TRUNK_ALONG_M * along + 1j * _TRUNK_ACROSS_M * across)
    return Discs.of(TRUNK, centres, rng.uniform(*_TRUNK_RADIUS_M, len(vines)))


def _leaves(
    spots: Points, headings: Points, reach_m: FloatArray, rng: np.random.Generator
) -> Discs:
    """More clumps lie near the canopy's two faces than inside it, and the faces are lopsided."""
    radii_m = np.minimum(rng.uniform(*_CLUMP_RADIUS_M, len(spots)), reach_m)
    left = rng.random(len(spots)) < rng.uniform(0.35, 0.65)
    out_m = np.where(left, 1, -1) * (reach_m - radii_m) * np.sqrt(rng.random(len(spots)))
    along_m = rng.uniform(-0.5, 0.5, len(spots)) / _CLUMPS_PER_M
    return Discs.of(LEAVES, spots + headings * (along_m + 1j * out_m), radii_m)


def _grass(conditions: FieldConditions, trellises: Points, rng: np.random.Generator) -> Discs:
    corners = as_xy(trellises)
    low, high = corners.min(axis=0) - _GRASS_MARGIN_M, corners.max(axis=0) + _GRASS_MARGIN_M
    xy = rng.uniform(low, high, (round(conditions.grass_per_m2 * (high - low).prod()), 2))
    radii_m = conditions.grass_width_m / 2 * rng.uniform(0.5, 1, len(xy))
    return Discs.of(GRASS, xy[:, 0] + 1j * xy[:, 1], radii_m)
