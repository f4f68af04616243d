"""How far the robot has moved, from the trunks, posts and stalks that two scans have in common.

Rows show nothing of motion along them, GPS drifts or drops out, and wheels slip.
"""

import math

import numpy as np

from vineyard_planner.drive.perception.returns import SPREAD_RAD, Returns
from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.site.geometry import Points

_REACH_M = 5.0
_ASIDE_M = 0.2
_SAME_M = 0.05
_CLUMP_M = 0.2
_SIGMA_M = 0.035
"""Of one landmark's displacement."""
_LEAST_VOTES = 1.7


def landmarks_of(returns: Returns) -> Points:
    """The centres of the compact objects, each taken to be round."""
    keep = returns.whole & (np.abs(returns.points) < _REACH_M)
    if not keep.any():
        return np.zeros(0, dtype=complex)
    _, firsts, counts = np.unique(returns.objects[keep], return_index=True, return_counts=True)
    faces = np.add.reduceat(returns.points[keep], firsts) / counts - returns.origin
    # The beam widens a whole trunk. A piece of a clump is narrower than what lies behind it.
    spread_m = SPREAD_RAD / 2 * np.abs(faces) * (_shares(faces.astype(complex)) == 1)
    width_m = np.maximum(returns.width_m[keep][firsts] - spread_m, 0.0)
    return returns.origin + faces * (1 + math.pi / 8 * width_m / np.abs(faces))


def displacement(before: Points, after: Points, rolled: complex) -> tuple[complex, float] | None:
    """The displacement that most pairs agree on, and its error. None unless it stands out.

    Both sets are relative to the robot, in the axes of `rolled`, which is what the wheels say.
    """
    rolled_m = abs(rolled)
    along = rolled / rolled_m
    votes = (before[:, None] - after).ravel() / along
    # Short of this, returns from the ground ride along with the robot and would say that it stands.
    plausible = (votes.real > 0.2 * rolled_m) & (votes.real < 1.1 * rolled_m + 0.1)
    plausible &= np.abs(votes.imag) < _ASIDE_M
    votes, shares = votes[plausible], np.outer(_shares(before), _shares(after)).ravel()[plausible]
    if len(votes) < 2:
        return None
    apart_m = np.abs(votes[:, None] - votes)
    agreement = np.exp(-0.5 * (apart_m / _SAME_M) ** 2)
    support = agreement @ shares
    best = int(support.argmax())
    rival = support[apart_m[best] > 3 * _SAME_M].max(initial=0.0)
    slipping = abs(votes[best].real - rolled_m) > 0.1 + 0.05 * rolled_m
    if support[best] < max(_LEAST_VOTES, 1.5 * rival) + 2 * slipping:
        return None
    centre = votes[best]
    for _ in range(3):
        weights = shares * np.exp(-0.5 * (np.abs(votes - centre) / _SAME_M) ** 2)
        centre = weights @ votes / weights.sum()
    return complex(centre * along), _SIGMA_M / math.sqrt(max(weights.sum(), 1.0)) + 0.005


def _shares(landmarks: Points) -> FloatArray:
    """A clump of leaves near by breaks into many pieces, which slide round it as the robot passes.
    Counted one by one, they would make every displacement 1% too short."""
    return 1 / (np.abs(landmarks[:, None] - landmarks) < _CLUMP_M).sum(axis=1)
