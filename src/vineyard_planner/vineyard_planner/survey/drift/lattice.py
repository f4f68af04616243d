"""The square lattices on which drift is kept, and reading values off them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import map_coordinates

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.drift import Drift

_STEPS = 256
"""A standard deviation is kept in this many steps, so that the map's file compresses well."""


class Lattice(NamedTuple):
    origin_xy: FloatArray
    cell_m: float
    shape: tuple[int, int]

    @classmethod
    def around(cls, xy: FloatArray, margin_m: float, finest_m: float, most: int) -> "Lattice":
        """Over the points and a margin, with about `most` nodes at most."""
        size_m = np.ptp(xy, axis=0) + 2 * margin_m
        cell_m = max(finest_m, float(np.sqrt(size_m.prod() / most)))
        east, north = np.ceil(size_m / cell_m).astype(int) + 1
        return cls(xy.min(axis=0) - margin_m, cell_m, (int(east), int(north)))

    @property
    def xy(self) -> FloatArray:
        """[node], in the order of a flattened [east, north] array."""
        return self.origin_xy + self.cell_m * np.indices(self.shape).reshape(2, -1).T

    def drift(
        self, name: str, kind: str, layers: dict[str, FloatArray], cover: FloatArray
    ) -> Drift:
        stack = np.reshape(list(layers.values()), (-1, *self.shape))
        stack, cover = (np.round(x * _STEPS) / _STEPS for x in (stack, cover.reshape(self.shape)))
        return Drift(name, kind, self.origin_xy, self.cell_m, stack, tuple(layers), cover)


def layers_at(drifts: Sequence[Drift], xy: FloatArray) -> FloatArray:
    """[place, column]: every layer of every drift in turn."""
    columns = [_read(drift, layer, xy) for drift in drifts for layer in drift.layers]
    return np.reshape(columns, (len(columns), len(xy))).T


def cover_at(drift: Drift, xy: FloatArray) -> FloatArray:
    return _read(drift, drift.cover, xy)


def _read(drift: Drift, values: FloatArray, xy: FloatArray) -> FloatArray:
    return map_coordinates(values, ((xy - drift.origin_xy) / drift.cell_m).T, order=1)
