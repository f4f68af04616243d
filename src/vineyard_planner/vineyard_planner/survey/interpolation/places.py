"""Merging points that lie together."""

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray

_SAME_PLACE_M = 0.01


def average_by_place(xy: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Readings that share a position count as one sample."""
    cells = np.round(xy / _SAME_PLACE_M) @ (1, 1j)
    _, first, place = np.unique(cells, return_index=True, return_inverse=True)
    return xy[first], np.bincount(place, values) / np.bincount(place)


def thinned(xy: FloatArray, most: int) -> tuple[FloatArray, IntArray]:
    """The centroids of about `most` even groups of the points at most, and each point's group."""
    if len(xy) <= most:
        return xy, np.arange(len(xy))
    size_m = np.ptp(xy, axis=0)
    cell_m = max(np.sqrt(size_m.prod() / most), size_m.max() / most, _SAME_PLACE_M)
    for _ in range(2):  # Once more, for a field that fills little of its bounding box.
        cells = ((xy - xy.min(axis=0)) // cell_m).astype(np.int64)
        _, group, counts = np.unique(cells @ (2**32, 1), return_inverse=True, return_counts=True)
        if len(counts) > most / 2:
            break
        cell_m *= np.sqrt(len(counts) / most)
    return np.column_stack([np.bincount(group, axis) / counts for axis in xy.T]), group
