"""Seeded synthetic reward grids whose ties and plateaus are hard on an exact solver."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import cKDTree

from testbed.synthetic import reward_grid, smooth_field
from vineyard_planner.model.arrays import FloatArray

_Shape = tuple[int, int]


def hard_grid(kind: str, shape: _Shape, seed: int) -> FloatArray:
    """One of `KINDS`, to two decimals. The first and last columns are row ends."""
    grid = np.round(KINDS[kind](shape, seed), 2)
    grid[:, [0, -1]] = 0.0
    return grid


def _zones_and_patch(shape: _Shape, seed: int) -> FloatArray:
    """Four slanted zones and a rich patch in the far rows. The richest zone is worth about twice
    a row's mean, so that its dips nearly tie with passes."""
    rng, (rows, stops) = np.random.default_rng(seed), shape
    row, stop = np.mgrid[:rows, :stops]
    cuts = (np.array([0.17, 0.45, 0.74]) + rng.uniform(-0.03, 0.03, 3)) * stops
    zone = np.searchsorted(cuts, stop - rng.uniform(0.04, 0.1) * row)
    levels = np.array([1.5, 2.5, 7.0, 0.0]) * rng.uniform(0.9, 1.1, 4)
    share, ratio = np.bincount(zone[rows // 4], minlength=4) / stops, rng.uniform(2.03, 2.2)
    levels[3] = ratio * (levels @ share) / (1 - ratio * share[3])
    grid = levels[zone]
    grid[row * 240 / rows > 205 + abs(stop * 502 / stops - 100) / 2] = rng.uniform(9, 12)
    return grid


def _zones(shape: _Shape, seed: int) -> FloatArray:
    """Two to six flat zones, parted by straight lines at any angle."""
    rng = np.random.default_rng(seed)
    row, stop = np.mgrid[: shape[0], : shape[1]]
    angle, count = rng.uniform(0, np.pi), rng.integers(2, 7)
    across = row * np.sin(angle) + stop * np.cos(angle)
    cuts = np.quantile(across, np.sort(rng.random(count - 1)))
    return rng.uniform(0, 10, count)[np.searchsorted(cuts, across)]


def _plateaus(shape: _Shape, seed: int) -> FloatArray:
    """A smooth field, cut off at a top level or rounded to a few levels."""
    rng = np.random.default_rng([seed, 1])
    field = abs(1 + 5 * smooth_field(*shape, seed, rng.uniform(0.04, 0.15)))
    step = rng.uniform(1, 4)
    return np.minimum(field, 2 * step) if rng.random() < 0.5 else step * np.round(field / step)


def _far_patches(shape: _Shape, seed: int) -> FloatArray:
    """One to three flat, rich ellipses in the far half of a poor field."""
    rng = np.random.default_rng(seed)
    row, stop = np.mgrid[0 : 1 : shape[0] * 1j, 0 : 1 : shape[1] * 1j]
    grid = np.full(shape, rng.uniform(0, 3))
    for _ in range(rng.integers(1, 4)):
        centre, size = rng.uniform((0.5, 0), 1), rng.uniform(0.04, 0.3, 2)
        inside = np.hypot((row - centre[0]) / size[0], (stop - centre[1]) / size[1]) < 1
        grid[inside] = rng.uniform(4, 15)
    return grid


def _near_ties(shape: _Shape, seed: int) -> FloatArray:
    """Zones, with noise of a few hundredths."""
    rng = np.random.default_rng([seed, 1])
    zones = (_zones_and_patch if rng.random() < 0.5 else _zones)(shape, seed)
    return zones + rng.uniform(0, rng.choice([0.01, 0.03, 0.1]), shape)


def _nearest_sample(shape: _Shape, seed: int) -> FloatArray:
    """Each vine takes the value of the nearest of 5 to 200 samples."""
    rng = np.random.default_rng(seed)
    samples = rng.random((round(5 * 40 ** rng.random()), 2)) * shape
    _, nearest = cKDTree(samples).query(np.indices(shape).reshape(2, -1).T)
    return abs(rng.normal(1, 5, len(samples)))[nearest].reshape(shape)


KINDS: dict[str, Callable[[_Shape, int], FloatArray]] = {
    "smooth": lambda shape, seed: reward_grid(*shape, seed),
    "zones and a far patch": _zones_and_patch,
    "zones": _zones,
    "plateaus": _plateaus,
    "far patches": _far_patches,
    "near ties": _near_ties,
    "nearest sample": _nearest_sample,
}
