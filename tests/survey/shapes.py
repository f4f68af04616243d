"""Awkward fields, in metres."""

import numpy as np
import shapely
from shapely import Point, Polygon, box

BOUNDARIES = {
    "rectangle": box(0, 0, 48, 90),
    "sharply slanted": Polygon([(0, 0), (40, 150), (40, 230), (0, 80)]),
    "triangle": Polygon([(0, 0), (70, 10), (20, 130)]),
    "L": box(0, 0, 70, 110).difference(box(30, 45, 70, 110)),
    "U": box(0, 0, 80, 100).difference(box(28, 40, 52, 100)),
    "side notch": box(0, 0, 60, 120).difference(box(25, 50, 60, 70)),
    "overhang": box(0, 0, 90, 110).difference(Polygon([(20, 110), (35, 110), (70, 50), (58, 45)])),
    "pond": box(0, 0, 60, 110).difference(Point(30, 55).buffer(12)),
    "two ponds": box(0, 0, 60, 130).difference(
        Point(30, 40).buffer(9).union(Point(33, 90).buffer(9))
    ),
    "pond on the headland": box(0, 0, 60, 90).difference(Point(30, 8).buffer(7)),
    "dumbbell": shapely.union_all([box(0, 0, 40, 80), box(40, 35, 60, 43), box(60, 0, 90, 70)]),
}


def arcs(radii_m, from_deg, to_deg):
    """Contour rows round a hill."""
    ends = np.broadcast_arrays(radii_m, from_deg, to_deg)
    return [
        radius * np.column_stack([np.cos(angles), np.sin(angles)])
        for radius, start, end in zip(*ends, strict=True)
        for angles in [np.radians(np.linspace(start, end, 40))]
    ]


def north_rows(starts_m, ends_m, spacing_m=2.4, west_m=0.0):
    spans = zip(*np.broadcast_arrays(starts_m, ends_m), strict=True)
    return [
        np.array([[west_m + row * spacing_m, y] for y in span], dtype=float)
        for row, span in enumerate(spans)
    ]


def without(lines, area):
    pieces = shapely.get_parts([shapely.LineString(line).difference(area) for line in lines])
    return [shapely.get_coordinates(piece) for piece in pieces]


def turned(lines, angle_deg):
    cos, sin = np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))
    return [line @ [[cos, sin], [-sin, cos]] for line in lines]


_Y = np.linspace(0, 80, 41)
POND = Point(18, 40).buffer(9)
# name: (lines, the rows that they make)
ROWS = {
    "sharply slanted": (north_rows(9 * np.arange(10), 40 + 12 * np.arange(10)), 10),
    "ragged": (north_rows([0, 0, 20, 22, 0, 5, 30, 0], [60, 20, 30, 70, 70, 12, 50, 45]), 8),
    "contours": (arcs(40 + 2.5 * np.arange(10), 3 * np.arange(10), 170 - 6 * np.arange(10)), 10),
    "waves": ([np.column_stack([2.6 * row + 4 * np.sin(_Y / 12), _Y]) for row in range(8)], 8),
    "fan": ([np.array([[2.0 * row, 0], [3.5 * row, 60]]) for row in range(8)], 8),
    "pond": (without(north_rows(0, [80] * 16), POND), 16),
    "curved round a pond": (
        without(arcs(50 + 2.5 * np.arange(12), 20, 140), Point(0, 64).buffer(9)),
        12,
    ),
    "missing vines": (
        without(
            arcs(50 + 2.5 * np.arange(5), 20, 140),
            Point(0, 0)
            .buffer(56)
            .difference(Point(0, 0).buffer(54))
            .intersection(box(-9, 0, 9, 99)),
        ),
        5,
    ),
    "cross track": (without(north_rows(0, [80] * 8), box(-5, 36, 30, 44)), 8),
    "side by side": (north_rows(0, [50] * 5) + north_rows(10, [70] * 5, 3.0, west_m=30), 10),
    "end to end": (north_rows(0, [30] * 6) + north_rows(50, [90] * 6, west_m=1.2), 12),
    "at right angles": (north_rows(0, [50] * 6) + turned(north_rows(-60, [-22] * 7), 90), 13),
}


def random_boundary(seed):
    """A star-shaped field, often concave and slanted, with up to two ponds."""
    rng = np.random.default_rng(seed)
    corners = int(rng.integers(4, 14))
    angles = (np.arange(corners) + rng.uniform(0, 0.8, corners)) * 2 * np.pi / corners
    points = rng.uniform(20, 70, (corners, 1)) * np.column_stack([np.cos(angles), np.sin(angles)])
    field = Polygon(points @ [[1, rng.uniform(-1, 1)], [0, 1]])
    for _ in range(rng.integers(3)):
        field = field.difference(Point(rng.uniform(-30, 30, 2)).buffer(rng.uniform(1, 9), 4))
    return field, rng.uniform(1.6, 3.6), rng.uniform(0, 360)


def random_rows(seed):
    """Uneven rows, bent or straight, in any order and direction. Also gives their number."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(1, 14))
    across = np.cumsum(rng.uniform(1.6, 3.4) * rng.uniform(0.93, 1.07, count))
    starts = np.arange(count) * rng.uniform(-7, 7) + rng.uniform(0, rng.choice([1, 15]), count)
    ends = starts + rng.uniform(30, rng.choice([32, 90]), count)
    radius = rng.choice([90, 300, 1e5])
    lines = []
    for x, start, end in zip(across, starts, ends, strict=True):
        angles = np.linspace(start, end, 30) / radius
        line = (radius + x) * np.column_stack([np.cos(angles), np.sin(angles)]) - (radius, 0)
        line += rng.normal(0, rng.choice([0, 0.03]), line.shape)
        gap = int(rng.integers(3, 24))
        lines += [line[:gap], line[gap + 1 :]] if rng.random() < 0.3 else [line]
    lines = [lines[at][:: rng.choice([-1, 1])] for at in rng.permutation(len(lines))]
    return turned(lines, rng.uniform(0, 360)), count


def comb(width_m, height_m, notches, depth_m, notch_m=4.0):
    """A rectangle with notches from its north side, evenly spread."""
    cuts = np.linspace(0, width_m, notches + 2)[1:-1]
    cut = shapely.union_all(
        box(cuts - notch_m / 2, height_m - depth_m, cuts + notch_m / 2, height_m)
    )
    return box(0, 0, width_m, height_m).difference(cut)


def random_lobes(seed):
    """A field with notches from both sides and ponds, across rows that run roughly east."""
    rng = np.random.default_rng(seed)
    field = box(0, 0, 150, 50)
    for x in np.arange(25, 140, 32) + rng.uniform(-5, 5, 4):
        edge_y, way = [(50, -1), (0, 1)][rng.integers(2)]
        tip = (x + rng.uniform(-6, 6), edge_y + way * rng.uniform(15, 36))
        notch = shapely.LineString([(x, edge_y - way * 5), tip]).buffer(rng.uniform(0.5, 3), 2)
        pond = Point(x, rng.uniform(15, 35)).buffer(rng.uniform(3, 9), 4)
        field = field.difference(notch if rng.random() < 0.7 else pond)
    return field, rng.uniform(2.0, 3.4), 90 + rng.choice([0, 1]) * rng.uniform(-20, 20)
