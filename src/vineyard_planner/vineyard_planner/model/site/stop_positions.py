"""Where a timetable's stops lie on the ground, for drawing and export."""

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.graph import AisleGraph
from vineyard_planner.model.site.layout import Layout


def track(graph: AisleGraph, layout: Layout, stops: IntArray) -> tuple[FloatArray, FloatArray]:
    """The points through `stops`, with the headlands' bends, and each point's place in `stops`.

    A bend has a fractional place, by its distance between the two stops.
    """
    rows = graph.row_of[stops]
    points, places = [layout.xy[stops]], [np.arange(len(stops), dtype=float)]
    for place in np.flatnonzero(np.diff(rows)).tolist():
        side = int(graph.index_of[stops[place]] > 0)
        path = layout.headland_paths[side][min(rows[place], rows[place + 1])]
        if len(path) > 2:
            path = path if rows[place] < rows[place + 1] else path[::-1]
            along_m = np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1))
            points.append(path[1:-1])
            places.append(place + along_m[:-1] / (along_m[-1] or 1.0))
    order = np.argsort(np.concatenate(places), kind="stable")
    return np.concatenate(points)[order], np.concatenate(places)[order]
