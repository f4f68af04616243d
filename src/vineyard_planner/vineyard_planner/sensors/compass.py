"""Directions in a person's words."""

import cmath
import math

_POINTS = ("east", "north-east", "north", "north-west", "west", "south-west", "south", "south-east")


def compass_point(way: complex) -> str:
    """`way` is east + north·i."""
    return _POINTS[round(cmath.phase(way) / (math.pi / 4)) % 8]
