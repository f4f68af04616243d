"""A short walk from the depot past some vines, and back. Nobody can step through a trellis."""

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.vineyard_map import VineyardMap


def walking_order(vineyard_map: VineyardMap, stops: IntArray) -> tuple[IntArray, float]:
    """The stops in order, by nearest neighbour and then 2-opt, and the walk's length in metres."""
    places = np.append(vineyard_map.graph.end_stop(vineyard_map.depot), stops)
    distance_m = _distances(vineyard_map, places)
    order, left = [0], list(range(1, len(places)))
    while left:
        order.append(left.pop(int(distance_m[order[-1], left].argmin())))
    walk = np.array([*order, 0])
    while True:
        tails, heads = walk[:-1], walk[1:]
        legs = distance_m[tails, heads]
        swapped = distance_m[np.ix_(tails, tails)] + distance_m[np.ix_(heads, heads)]
        saving = np.triu(legs[:, None] + legs - swapped, 2)
        first, last = np.unravel_index(saving.argmax(), saving.shape)
        if saving[first, last] < 1e-6:
            return places[walk[1:-1]], float(legs.sum())
        walk[first + 1 : last + 1] = walk[last:first:-1].copy()


def _distances(vineyard_map: VineyardMap, stops: IntArray) -> FloatArray:
    """Along the row, or out by one headland and in again. A split row is entered from its side."""
    graph, layout = vineyard_map.graph, vineyard_map.layout
    assert layout is not None
    rows, index = graph.row_of[stops], graph.index_of[stops]
    along_m = np.append(0, np.hypot(*np.diff(layout.xy, axis=0).T).cumsum())
    to_end_m = np.abs(along_m[stops] - along_m[graph.end_stops[:, rows]])
    depth = np.array([index, graph.lengths[rows] - 1 - index])
    cut_off = depth > graph.reach[:, rows]
    # From the wrong side of a split there is a long way round, by another row.
    row_m = np.diff(along_m[graph.end_stops], axis=0)[0]
    to_end_m[cut_off] = (to_end_m[::-1] + row_m[rows] + 2 * row_m.max())[cut_off]
    ways = []
    for side, paths in enumerate(layout.headland_paths):
        headland_m = np.cumsum([0, *(np.hypot(*np.diff(path, axis=0).T).sum() for path in paths)])
        across_m = np.abs(np.subtract.outer(headland_m[rows], headland_m[rows]))
        ways.append(np.add.outer(to_end_m[side], to_end_m[side]) + across_m)
    together = (rows[:, None] == rows) & (cut_off[0][:, None] == cut_off[0])
    within_m = np.abs(np.subtract.outer(along_m[stops], along_m[stops]))
    return np.where(together, within_m, np.minimum(*ways))
