"""The map's east-north plane, and the way to and from longitude and latitude."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.errors import require

if TYPE_CHECKING:
    from pyproj import Proj


@dataclass(frozen=True)
class Datum:
    """The origin of a plane in metres whose north is true north. UTM's grid north is not."""

    latitude: float
    longitude: float

    def __post_init__(self) -> None:
        require(
            abs(self.latitude) <= 90 and abs(self.longitude) <= 180,
            f"{self.latitude:g}, {self.longitude:g} is not a latitude and longitude",
        )

    @cached_property
    def _projection(self) -> Proj:
        from pyproj import Proj  # Slow to import, and planning never needs it.

        return Proj(proj="tmerc", lat_0=self.latitude, lon_0=self.longitude, ellps="WGS84")

    def to_xy(self, latitude: ArrayLike, longitude: ArrayLike) -> FloatArray:
        """East and north in metres, along the last axis."""
        return np.stack(self._project(longitude, latitude), axis=-1)

    def to_lat_lon(self, xy: ArrayLike) -> tuple[FloatArray, FloatArray]:
        east, north = np.moveaxis(np.asarray(xy, dtype=float), -1, 0)
        longitude, latitude = self._project(east, north, inverse=True)
        return latitude, longitude

    def _project(self, x: ArrayLike, y: ArrayLike, inverse: bool = False) -> list[FloatArray]:
        # Under numpy 1, pyproj takes an array of one point for a number, and answers with one.
        first, second = (np.asarray(axis).item() if np.size(axis) == 1 else axis for axis in (x, y))
        projected = self._projection(first, second, inverse=inverse)
        return [np.reshape(axis, np.shape(x)) for axis in projected]
