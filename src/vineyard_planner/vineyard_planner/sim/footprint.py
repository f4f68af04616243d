"""The ground that a robot covers, and distances to outlines."""

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.site.geometry import Points, Pose, distances
from vineyard_planner.model.site.husky import Husky

_CORNERS = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j, 1 + 1j]) / 2


def footprint(husky: Husky, pose: Pose) -> Points:
    """A closed outline."""
    corners = _CORNERS.real * husky.length_m + 1j * _CORNERS.imag * husky.width_m
    return pose.point + pose.facing * corners


def gap_m(outline: Points, starts: Points, spans: Points) -> float:
    """The least distance from an outline to some segments: 0 if one crosses it or lies within."""
    corners, edges = outline[:-1, None], np.diff(outline)[:, None]
    left_of_edge = [((end - corners) / edges).imag > 0 for end in (starts, starts + spans)]
    left_of_span = [((end - starts) / spans).imag > 0 for end in (corners, corners + edges)]
    crossed = (left_of_edge[0] != left_of_edge[1]) & (left_of_span[0] != left_of_span[1])
    if crossed.any() or left_of_edge[0].all(axis=0).any():
        return 0.0
    ends = np.append(starts, starts + spans)
    return min(
        float(distances(outline, starts, spans).min(initial=np.inf)),
        float(distances(ends, corners[:, 0], edges[:, 0]).min(initial=np.inf)),
    )


def disc_gaps_m(husky: Husky, pose: Pose, centres: Points, radii_m: FloatArray) -> FloatArray:
    """From the robot's footprint to each disc: 0 or less where they touch."""
    seen = (centres - pose.point) / pose.facing
    ahead_m = np.maximum(0.0, np.abs(seen.real) - husky.length_m / 2)
    aside_m = np.maximum(0.0, np.abs(seen.imag) - husky.width_m / 2)
    return np.hypot(ahead_m, aside_m) - radii_m


def ray_ranges_m(rays: Points, starts: Points, spans: Points) -> FloatArray:
    """Along each unit ray from the origin, the distance to the first segment, or infinity."""
    starts, spans = starts[:, None], spans[:, None]
    with np.errstate(divide="ignore", invalid="ignore"):
        crossing = (spans * rays.conj()).imag
        share = -(starts * rays.conj()).imag / crossing
        ranges_m = (spans * starts.conj()).imag / crossing
    return ranges_m.min(0, initial=np.inf, where=(share >= 0) & (share <= 1) & (ranges_m > 0))
