"""Where the trellises are seen to end, which tells the robot's place along the rows."""

from typing import NamedTuple

import numpy as np

from vineyard_planner.drive.perception.returns import Returns
from vineyard_planner.model.site.geometry import Points, Pose

REACH_M = 7.0

_BESIDE_M = 0.3
_EARLY_M = 0.6
_POST_SIGMA_M = 0.15
_FOLIAGE_SHARE = 0.7
"""Of the foliage's depth: how far it may stand beyond the end post is as uncertain as this."""


class EndFit(NamedTuple):
    direction: complex
    error_m: float
    """How much further in that direction the robot is than it thought."""
    sigma_m: float
    corroborated: bool
    """Several ends agree."""


def fit_ends(
    returns: Returns, pose: Pose, ends: Points, outward: Points, foliage_m: float, window_m: float
) -> EndFit | None:
    """From the outermost object in line with each end, within `window_m` of where it is mapped."""
    solid = returns.not_grass & (returns.width_m > 1.5 * returns.beam_m)
    if not len(ends) or not solid.any():
        return None
    points = pose.point + pose.facing * returns.points[solid]
    local = (points - ends[:, None]) / outward[:, None]
    in_line = (np.abs(local.imag) < _BESIDE_M + foliage_m) & (np.abs(local.real) < window_m)
    outermost = np.where(in_line, local.real, -np.inf).argmax(axis=1)
    beyond_m = local.real[np.arange(len(ends)), outermost]

    # An end counts only if the scanner sees free ground past it, and so would see more of it.
    past = ends + outward * (beyond_m + 0.5)
    past = (past - pose.point) / pose.facing
    seen_m = returns.seen_range_m(past)
    scanner = (pose.point + pose.facing * returns.origin - ends) / outward
    # From within the row, a gap in the vines looks like an end that comes early.
    own_row = (np.abs(scanner.imag) < 2.0) & (beyond_m > -_EARLY_M)
    level = scanner.real > beyond_m - 2.0 * own_row
    found = in_line.any(axis=1) & level & (seen_m > np.abs(past - returns.origin))
    if not found.any():
        return None

    direction = complex(outward[found][np.abs(scanner[found]).argmin()])
    alike = (outward / direction).real
    found &= np.abs(alike) > 0.9
    is_post = returns.whole[solid][outermost]
    errors_m = (-(beyond_m - np.where(is_post, 0.0, foliage_m)) * np.sign(alike))[found]
    sigma_m = _POST_SIGMA_M + _FOLIAGE_SHARE * foliage_m * (1 - float(is_post[found].mean()))
    error_m = float(np.median(errors_m))
    scatter_m = float(np.median(np.abs(errors_m - error_m)))
    corroborated = len(errors_m) > 1 and scatter_m < sigma_m
    sigma_m = (sigma_m + scatter_m) * (1 + 1.5 / len(errors_m) ** 2)
    return EndFit(direction, error_m, sigma_m, corroborated)
