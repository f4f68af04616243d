"""Finds the map's rows in a scan, from a pose that may be half a spacing and many degrees out."""

import cmath
import math

import numpy as np

from vineyard_planner.drive.perception.comb import find_comb
from vineyard_planner.drive.perception.in_row import REACH_M
from vineyard_planner.drive.perception.returns import Returns
from vineyard_planner.drive.perception.trellis_fit import Registration, nearest_segments, register
from vineyard_planner.drive.perception.trellis_map import Surroundings
from vineyard_planner.model.arrays import BoolArray, FloatArray, IntArray
from vineyard_planner.model.site.geometry import Pose, angle_between

_SIGNIFICANCE = 1.5
"""Lower than with no map, since the fit to the map is a second test."""
_LEAST_SUPPORT = 3.3
_LEAST_SHARE = 0.75
_COARSEST_RAD = 0.05
"""The ends of the rows alone, seen from afar, fit many headings."""
_COARSEST_M = 0.2
_SEVERAL = 4
_OUTWEIGHS = 2.5
_CELL_M, _ON_TRELLIS_M, _WIDEST_AISLE_M = 0.5, 0.65, 5.0


def reach_m(near: Surroundings) -> float:
    """From a headland, or in wide rows, the scanner must look further for as many vines."""
    return max(REACH_M, near.distance_m + REACH_M - 0.5, 2.5 * near.spacing_m)


def search_rows(
    returns: Returns, pose: Pose, near: Surroundings, within_rad: float
) -> Registration | None:
    """The nearest pose that fits, if it fits well. Its place along the rows is as it was."""
    # The comb takes rows to be straight, so it looks less far than the fit does.
    comb_m = max(REACH_M, near.distance_m + REACH_M - 1.5)
    found = _search(returns, pose, near, within_rad, comb_m)
    if found is not None and not returns.extended.any():
        return found
    # A long surface may be the ground, so trunks that say otherwise are believed before it.
    sparse = _search(returns.only(returns.trunks), pose, near, within_rad, comb_m + 2)
    if found is None or sparse is None:
        return found or sparse
    alike = angle_between(found.pose.facing, sparse.pose.facing) < _COARSEST_RAD
    alike &= abs(found.pose.point - sparse.pose.point) < 2 * _COARSEST_M
    return found if alike or found.fit.support > _OUTWEIGHS * sparse.fit.support else sparse


def faces_vines(returns: Returns, pose: Pose, near: Surroundings) -> bool:
    """Whether several things stand about where the map has the trellises."""
    points, _ = returns.thinned(returns.surely_solid, 0.5)
    if len(points) < _SEVERAL:
        return False
    _, left_m, past_m = nearest_segments(pose.point + pose.facing * points, near.segments)
    return bool(((abs(left_m) < near.spacing_m) & (past_m < 1.5)).sum() >= _SEVERAL)


def _is_ground(returns: Returns, pose: Pose, near: Surroundings, within_m: float) -> bool:
    """Whether the fit has taken a line on the ground for a row. Such a line runs on from the
    trellis's end into the headland, or leaves the trunks that are in sight in the aisles."""

    def on_map(chosen: BoolArray) -> tuple[IntArray, FloatArray, FloatArray]:
        points = returns.points[chosen & (abs(returns.points) < within_m)]
        points = points[np.unique(np.round(points / _CELL_M), return_index=True)[1]]
        nearest, left_m, past_m = nearest_segments(pose.point + pose.facing * points, near.segments)
        return nearest, abs(left_m), past_m

    nearest, aside_m, past_m = on_map(returns.extended)
    in_line = [nearest[(aside_m < _ON_TRELLIS_M) & (past_m // 1 == metre)] for metre in (1, 2)]
    if np.isin(*in_line).any():
        return True
    _, aside_m, past_m = on_map(returns.whole & returns.surely_solid)
    astray = aside_m[(past_m == 0) & (aside_m < _WIDEST_AISLE_M / 2)] > _ON_TRELLIS_M
    return bool(astray.sum() > max(1, len(astray) / 2))


def _search(
    returns: Returns, pose: Pose, near: Surroundings, within_rad: float, within_m: float
) -> Registration | None:
    about_rad = math.remainder(cmath.phase(near.along) - pose.yaw, math.pi)
    comb = find_comb(returns, near.spacing_m, within_m, about_rad, within_rad, _SIGNIFICANCE)
    if comb is None:
        return None
    yaw = pose.yaw + about_rad - comb.direction_rad
    left = 1j * cmath.rect(1.0, yaw + comb.direction_rad)
    sense = math.copysign(1, (left / (1j * near.along)).real)
    error_m = math.remainder(-comb.trellis_m - sense * near.left_m, near.spacing_m)
    guess = Pose.at(pose.point + error_m * left, cmath.rect(1.0, yaw))
    fit_m = max(within_m, reach_m(near))
    found = register(returns, guess, comb.foliage_m, near.segments, near.spacing_m, fit_m)
    if found is None or found.fit.support < _LEAST_SUPPORT or found.fit.share < _LEAST_SHARE:
        return None
    if _is_ground(returns, found.pose, near, fit_m):
        return None
    if abs(math.remainder(found.pose.yaw - pose.yaw, math.tau)) > within_rad + 0.03:
        return None
    harmless_rad = _COARSEST_M / max(near.distance_m, 1.5)
    return found if found.yaw_sigma_rad < max(_COARSEST_RAD, harmless_rad) else None
