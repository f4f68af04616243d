"""Names for the arrays that the model is made of."""

import numpy as np
from numpy.typing import NDArray

from vineyard_planner.model.errors import require

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]


def no_stops() -> IntArray:
    return np.empty(0, dtype=np.int64)


def require_finite(name: str, values: NDArray, shape: tuple[int, ...]) -> None:
    require(values.shape == shape, f"{name} has shape {values.shape}, not {shape}")
    require(np.isfinite(values).all(), f"{name} must hold finite numbers")


def require_amounts(name: str, values: NDArray, shape: tuple[int, ...]) -> None:
    require_finite(name, values, shape)
    require((values >= 0).all(), f"{name} must not be negative")
