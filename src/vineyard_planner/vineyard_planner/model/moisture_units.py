"""The two quantities that a map's moisture may be: water content, or soil water tension."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vineyard_planner.model.arrays import BoolArray


class Quantity(NamedTuple):
    unit: str
    name: str
    label: str
    """The unit of a value, for a legend."""
    difference: str
    """The unit of a difference between values, such as a reward."""
    most: float
    """A reading is from 0 to this. Beyond it lie the loggers' error codes."""
    wet_sign: int
    """+1 if a higher value is wetter soil, and -1 if it is drier."""

    def is_possible(self, values: ArrayLike) -> BoolArray:
        return (np.asarray(values) >= 0) & (np.asarray(values) <= self.most)


WATER_CONTENT = Quantity("%", "moisture", "% water by volume", "points of moisture", 100.0, 1)
TENSION = Quantity("kPa", "tension", "kPa of tension", "kPa", 5000.0, -1)
QUANTITIES = {quantity.unit: quantity for quantity in (WATER_CONTENT, TENSION)}
