"""Where a robot is in its aisle, from one scan and the row spacing alone."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vineyard_planner.drive.perception.comb import find_comb
from vineyard_planner.drive.perception.returns import returns_of
from vineyard_planner.drive.perception.trellis_fit import Segments, register
from vineyard_planner.model.errors import InputError, require, require_positive
from vineyard_planner.model.site.geometry import Pose

REACH_M = 6.0
"""Further off, a row's bend and the ground get in the way."""


class RowPosition(NamedTuple):
    offset_m: float
    """The robot is this far left of the aisle's middle."""
    heading_rad: float
    """It is turned this far left of the aisle, within a right angle either way."""


def locate_in_row(
    ranges_m: ArrayLike, angles_rad: ArrayLike, row_spacing_m: float
) -> RowPosition | None:
    """From a scanner at the robot's centre. None if the scan shows no rows.

    The angles rise, anticlockwise from straight ahead. A range of 0 or infinity is no return.
    The pilot finds and fits the rows in the same two steps, with its map's trellises in the second.
    """
    require_positive("the row spacing", row_spacing_m)
    try:
        ranges, angles = np.asarray(ranges_m, dtype=float), np.asarray(angles_rad, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"a scan's ranges and angles must be numbers: {error}") from None
    require(ranges.ndim == 1 and ranges.shape == angles.shape, "give one angle for each range")
    rising = np.isfinite(angles).all() and (np.diff(angles) > 0).all()
    require(bool(rising), "a scan's angles must rise from each beam to the next")

    returns = returns_of(ranges, angles)
    reach_m = max(REACH_M, 1.5 * row_spacing_m)
    comb = find_comb(returns, row_spacing_m, reach_m)
    if comb is None:
        return None
    lines = np.arange(-8, 8)
    rows = Segments(-50 + 1j * row_spacing_m * (lines + 0.5), np.full(len(lines), 100 + 0j), lines)
    offset_m = math.remainder(row_spacing_m / 2 - comb.trellis_m, row_spacing_m)
    guess = Pose(0.0, offset_m, -comb.direction_rad)
    found = register(returns, guess, comb.foliage_m, rows, row_spacing_m, reach_m)
    if found is None:
        return None
    _, offset_m, heading_rad = found.pose
    return RowPosition(
        math.remainder(offset_m, row_spacing_m), math.remainder(heading_rad, math.pi)
    )
