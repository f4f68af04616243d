"""Seeded synthetic fields."""

import numpy as np
from scipy.ndimage import gaussian_filter

from vineyard_planner.model.arrays import FloatArray


def smooth_field(rows: int, columns: int, seed: int, patch: float = 0.06) -> FloatArray:
    """A Gaussian field of mean 0 and deviation 1, in patches of about `patch` of its sides."""
    noise = np.random.default_rng(seed).standard_normal((rows, columns))
    field = gaussian_filter(noise, (max(patch * rows, 1), max(patch * columns, 1)), mode="wrap")
    return (field - field.mean()) / field.std()


def reward_grid(rows: int, columns: int, seed: int) -> FloatArray:
    """|target − moisture| for a patchy field. The first and last columns are row ends."""
    reward = np.round(np.abs(1 + 5 * smooth_field(rows, columns, seed)), 2)
    reward[:, [0, -1]] = 0.0
    return reward


def sampling_grid(rows: int, columns: int, seed: int, share: float = 0.002) -> FloatArray:
    """A second reward at a random `share` of the vines, as in section 5.3.1."""
    rng = np.random.default_rng([seed, 2])
    second = rng.uniform(0.5, 1.5, (rows, columns)) * (rng.random((rows, columns)) < share)
    second[:, [0, -1]] = 0.0
    return second
