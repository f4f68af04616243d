"""Finds parallel rows in one scan, with no map and no earlier estimate.

Seen along the rows, returns bunch at multiples of the row spacing. For each candidate heading the
sum of exp(2πi·y / spacing) over the returns measures that bunching, and its phase gives the offset.
Foliage brings the returns on both sides nearer, so its depth is searched for too: at a quarter of
the spacing the two sides would otherwise cancel.
"""

import math
from typing import NamedTuple

import numpy as np

from vineyard_planner.drive.perception.returns import Returns

USUAL_FOLIAGE_M = 0.1

_FOLIAGE_M = np.arange(0.0, 0.55, 0.05)
_STEP_RAD = 0.03
_PRIOR_SHARE = 0.3
_LEAST_COHERENCE = 0.42
_LEAST_WEIGHT = 3.0
_SIGNIFICANCE = 3.5
"""Returns that are scattered at random pass for rows in about exp(-this) of scans."""
_LEAST_LENGTH_M = 0.6
"""The standard deviation of the returns along the rows: one clump shows no direction."""


class Comb(NamedTuple):
    direction_rad: float
    """Of the rows, anticlockwise from the robot's heading."""
    trellis_m: float
    """How far to the left of the robot a trellis runs, give or take whole spacings."""
    foliage_m: float


def find_comb(
    returns: Returns,
    spacing_m: float,
    reach_m: float,
    about_rad: float = 0.0,
    within_rad: float = math.pi / 2,
    significance: float = _SIGNIFICANCE,
) -> Comb | None:
    """The rows within `reach_m` whose direction is within `within_rad` of `about_rad`."""
    near = returns.not_grass & (np.abs(returns.points) < reach_m)
    points, covered_m = returns.thinned(near, 0.25)
    weights = np.minimum(covered_m / 0.04, 1.0)
    if weights.sum() < _LEAST_WEIGHT:
        return None
    steps = math.ceil(within_rad / _STEP_RAD)
    directions = about_rad + _STEP_RAD * np.arange(-steps, steps + 1)
    turns = np.exp(-1j * directions)[:, None]
    across_m = (points * turns).imag
    waves = weights * np.exp(1j * math.tau / spacing_m * across_m)
    on_left = across_m > (returns.origin * turns).imag
    left, right = (waves * on_left).sum(axis=1), (waves * ~on_left).sum(axis=1)

    depths_m = _FOLIAGE_M[spacing_m / 2 - 0.4 >= _FOLIAGE_M] if spacing_m > 0.8 else _FOLIAGE_M[:1]
    outward = np.exp(1j * math.tau / spacing_m * depths_m)
    sums = left[:, None] * outward + right[:, None] / outward
    # With rows on one side only every depth fits, so the usual one is preferred.
    scores = np.abs(sums) * (1 - 0.1 * np.abs(depths_m - USUAL_FOLIAGE_M))
    if within_rad < math.pi / 2:  # A diagonal of vines may score as well, but is further off.
        scores *= 1 - _PRIOR_SHARE * ((directions[:, None] - about_rad) / within_rad) ** 2
    best, depth = np.unravel_index(scores.argmax(), scores.shape)
    total = complex(sums[best, depth])
    by_chance = math.sqrt((weights @ weights) * (math.log(steps + 1) + significance))
    if abs(total) < max(_LEAST_COHERENCE * weights.sum(), by_chance):
        return None
    if np.std((points * turns[best]).real) < _LEAST_LENGTH_M:
        return None
    trellis_m = math.atan2(total.imag, total.real) / math.tau * spacing_m
    return Comb(float(directions[best]), trellis_m, float(depths_m[depth]))
