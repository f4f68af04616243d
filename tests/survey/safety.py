"""Checks of a layout that share no code with what made it."""

import numpy as np
import shapely

from vineyard_planner.model.site.husky import A300
from vineyard_planner.model.site.layout import END_CLEARANCE_M


def driven_aisles(graph, layout):
    lines = []
    for row, xy in enumerate(np.split(layout.xy, graph.offsets[1:-1])):
        near, far = graph.reach[:, row]
        stretches = [xy] if graph.passable[row] else [xy[: near + 1], xy[::-1][: far + 1]]
        lines += [shapely.LineString(points) for points in stretches if len(points) > 1]
    return lines


def headland_lines(layout):
    return [shapely.LineString(path) for side in layout.headland_paths for path in side]


def assert_safe(graph, layout, trellises=None, ground=None, lanes=False):
    """No path comes within the robot's half width of a trellis, or of the edge of `ground`.

    With `lanes`, a headland may lead along an aisle, which leaves less room.
    """
    hazards = [shapely.LineString(line) for line in trellises or layout.trellises]
    aisles, headlands = driven_aisles(graph, layout), headland_lines(layout)
    if ground is not None:
        hazards.append(ground.boundary)
        assert shapely.contains(ground, aisles + headlands).all()
    hazard = shapely.GeometryCollection(hazards)
    assert shapely.distance(hazard, aisles).min() > A300.width_m / 2
    assert shapely.distance(hazard, headlands).min(initial=9) > A300.radius_m + (
        0.2 if lanes else 0.35
    )

    ends = layout.xy[graph.end_stops]
    for side, paths in enumerate(layout.headland_paths):
        for row, path in enumerate(paths):
            np.testing.assert_allclose(path[[0, -1]], ends[side, row : row + 2], atol=1e-9)
    if headlands:  # A robot on a headland never crosses one that works in a row.
        mouths = shapely.MultiPoint(ends.reshape(-1, 2)).buffer(END_CLEARANCE_M + 0.05)
        working = shapely.MultiLineString(aisles).difference(mouths)
        assert shapely.distance(working, headlands).min() > A300.width_m


def vines_that_free_ground_leads_to(vine_xy, trellises, ground, start):
    """Those within 2 m of the ground that a robot's centre can get to from `start`."""
    lines = shapely.MultiLineString([np.asarray(line) for line in trellises])
    clear_m = A300.width_m / 2 + 0.2
    free = shapely.get_parts(ground.buffer(-clear_m).difference(lines.buffer(clear_m, 2)))
    (reached,) = free[shapely.contains_xy(free, *start)]
    shapely.prepare(reached)
    return int(shapely.dwithin(reached, shapely.points(vine_xy), 2.0).sum())
