"""A mixed-integer programme for HiGHS, built a block of variables and constraints at a time."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_matrix

from vineyard_planner.model.arrays import IntArray

Term = tuple[ArrayLike, ArrayLike, ArrayLike]
"""Constraint numbers within a block, variables and coefficients, broadcast together."""


class Programme:
    """Maximises over variables that are 0 or more."""

    def __init__(self) -> None:
        self._columns: list[np.ndarray] = []
        self._limits: list[np.ndarray] = []
        self._entries: list[list[np.ndarray]] = []
        self._width = self._height = 0

    def variables(
        self, count: int, value: ArrayLike = 0.0, most: ArrayLike = 1.0, whole: bool = True
    ) -> IntArray:
        self._columns.append(np.array([np.broadcast_to(x, count) for x in (value, most, whole)]))
        self._width += count
        return np.arange(self._width - count, self._width)

    def constrain(
        self, count: int, *terms: Term, least: ArrayLike = -np.inf, most: ArrayLike = np.inf
    ) -> None:
        """Add `count` constraints, each on the sum of its entries in `terms`."""
        for rows, columns, coefficients in terms:
            parts = np.broadcast_arrays(np.add(rows, self._height), columns, coefficients)
            self._entries.append([part.ravel() for part in parts])
        self._limits.append(np.array([np.broadcast_to(x, count) for x in (least, most)]))
        self._height += count

    def solve(self, time_limit_s: float, relaxed: bool = False) -> Any:
        """scipy's result, in which `fun` and `mip_dual_bound` have the opposite sign."""
        value, most, whole = np.concatenate(self._columns, axis=1)
        rows, columns, coefficients = map(np.concatenate, zip(*self._entries, strict=True))
        places = (rows.astype(np.int32), columns.astype(np.int32))
        matrix = coo_matrix((coefficients, places), shape=(self._height, self._width))
        return milp(
            -value,
            constraints=LinearConstraint(matrix.tocsr(), *np.concatenate(self._limits, axis=1)),
            bounds=Bounds(0, most),
            integrality=None if relaxed else whole,
            options={"time_limit": time_limit_s, "mip_rel_gap": 0.0},
        )
