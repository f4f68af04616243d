"""Small synthetic vineyards for tests."""

import numpy as np

from vineyard_planner.survey.mapping import map_from_lines


def straight_rows(lengths_m, row_spacing_m=2.4, starts_m=None):
    """Rows that run north, from west to east."""
    starts_m = np.zeros(len(lengths_m)) if starts_m is None else starts_m
    return [
        np.array([[row * row_spacing_m, start], [row * row_spacing_m, start + length]])
        for row, (start, length) in enumerate(zip(starts_m, lengths_m, strict=True))
    ]


def block_map(
    lengths_m=(30, 34, 28), row_spacing_m=2.4, starts_m=None, seed=0, samples=30, **options
):
    """Straight rows with smooth, seeded moisture. The options are those of map_from_lines."""
    lines = straight_rows(lengths_m, row_spacing_m, starts_m)
    rng = np.random.default_rng(seed)
    points = np.concatenate(lines)
    xy = rng.uniform(points.min(axis=0) - 1, points.max(axis=0) + 1, (samples, 2))
    waves = np.sin(xy @ rng.normal(0, 0.15, (2, 3)) + rng.uniform(0, 6, 3))
    return map_from_lines(lines, xy, 25 + 4 * waves.sum(axis=1), **options)
