"""Kelley's cutting planes: the price at which the routes met so far allow the lowest bound."""

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.solvers.single.ladder.row_arrays import REWARD, SECOND, TIME


def next_price(over: FloatArray, low: FloatArray, high: FloatArray) -> FloatArray:
    """The price from `low` to `high` at which the best of some routes is worth least.

    `over` is [route, amount]: each route's amounts, less the limits.
    """
    if len(low) > SECOND:
        return _with_floor(over, low, high)
    time, reward = over.T
    late, early = np.nonzero(time[:, None] > time)
    crossings = (reward[early] - reward[late]) / (time[late] - time[early])
    tried = np.clip(np.append(crossings, (low[TIME], high[TIME])), low[TIME], high[TIME])
    return np.array([tried[(tried[:, None] * time + reward).max(axis=1).argmin()], 1.0])


def best_mixture(over: FloatArray) -> FloatArray:
    """Each route's share in the best mixture that keeps to the budget and the floor on average.
    All are 0 if no mixture does."""
    from scipy.optimize import linprog

    time, reward, second = (over / np.maximum(abs(over).max(axis=0), 1e-300)).T
    found = linprog(-reward, [time, -second], [0, 0], [np.ones(len(over))], [1])
    return found.x if found.success else np.zeros(len(over))


def _with_floor(over: FloatArray, low: FloatArray, high: FloatArray) -> FloatArray:
    from scipy.optimize import linprog

    # Scaled to the unit box, since the solver's tolerances are absolute.
    span = high - low
    slopes, heights = over * span, over @ low
    slopes /= (scale := abs(slopes).max() or 1.0)
    slopes[:, REWARD] = -1.0  # The reward's price is fixed, so its column stands for the bound.
    found = linprog(
        np.eye(len(low))[REWARD],
        slopes,
        (heights.max() - heights) / scale,
        bounds=[(0, 1), (None, None), (0, 1)],
    )
    return low + span * (np.clip(found.x, 0, 1) if found.success else 0.5)
