"""Polygons as people draw and walk them, made fit to lay rows out in."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import shapely

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.survey.geometry.lines import rings

SEAM_M = 3.0
"""The widest strip between two polygons that is taken for their common edge."""
_MANY_CORNERS = 2500
_STRETCH_M = 3.0


def merged(shapes: Sequence[shapely.Geometry]) -> shapely.Geometry:
    """Their union, with the seams between them closed and their holes kept."""
    whole = shapely.union_all(shapes)
    polygons = shapely.get_parts(shapes)
    if len(polygons) == 1:
        return whole
    holes = [shapely.Polygon(ring) for polygon in polygons for ring in polygon.interiors]
    closed = whole.buffer(SEAM_M / 2, join_style="mitre").buffer(-SEAM_M / 2, join_style="mitre")
    return closed.difference(shapely.union_all(holes)).union(whole)


def thinned(polygon: shapely.Polygon) -> tuple[shapely.Polygon, shapely.Geometry]:
    """A GPS trace's polygon with a corner every few metres, and the band that the trace stays in.

    Outside the band the two polygons agree. So the band is taken from a field and added to an
    obstacle, and no ground is gained. A drawn polygon is left as it is.
    """
    if shapely.get_num_coordinates(polygon) <= _MANY_CORNERS:
        return polygon, shapely.Polygon()
    kept, hulls = [], []
    for ring in rings(polygon):
        corners = list(_corners(ring))
        kept.append(ring[corners] if len(corners) > 8 else ring)
        if len(corners) > 8:
            hulls += [
                shapely.linestrings(ring[a : b + 1]) for a, b in pairwise(corners) if b > a + 1
            ]
    band = shapely.convex_hull(np.array(hulls, dtype=object))
    return shapely.Polygon(kept[0], kept[1:]), shapely.union_all(band[shapely.area(band) > 0])


def _corners(ring: FloatArray) -> Iterator[int]:
    points, last = ring.tolist(), 0
    yield 0
    for at in range(1, len(points) - 1):
        if math.dist(points[at + 1], points[last]) > _STRETCH_M:
            yield (last := at)
    yield len(points) - 1
