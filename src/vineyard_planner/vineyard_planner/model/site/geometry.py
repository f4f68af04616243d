"""Plane geometry for driving. A point is a complex number, east + north·i, in metres."""

import cmath
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vineyard_planner.model.arrays import FloatArray, IntArray

Points = NDArray[np.complex128]

_CELL_M = 12.0
_STRAIGHT_M = 0.01


class Pose(NamedTuple):
    x: float
    y: float
    yaw: float
    """Anticlockwise from east."""

    @classmethod
    def at(cls, point: complex, facing: complex) -> "Pose":
        return cls(point.real, point.imag, cmath.phase(facing))

    @property
    def point(self) -> complex:
        return complex(self.x, self.y)

    @property
    def facing(self) -> complex:
        return cmath.rect(1.0, self.yaw)


def as_points(xy: FloatArray) -> Points:
    return xy[..., 0] + 1j * xy[..., 1]


def wrap(angle: float) -> float:
    return (angle + math.pi) % math.tau - math.pi


def unit(vector: complex) -> complex:
    return vector / abs(vector) if vector else 1 + 0j


def angle_between(one: complex, other: complex) -> float:
    return abs(cmath.phase(other * one.conjugate()))


def distance_to_segment(point: complex, start: complex, end: complex) -> float:
    span, offset = end - start, point - start
    share = (offset / span).real if span else 0.0
    return abs(offset if share <= 0 else point - end if share >= 1 else offset - share * span)


def distances(points: Points, starts: Points, spans: Points) -> FloatArray:
    """[point, segment], for segments that have a length."""
    offsets = points[:, None] - starts
    return np.abs(offsets - np.clip((offsets / spans).real, 0, 1) * spans)


def corners_of(line: Points) -> Points:
    """The line without the points that lie along its straight stretches."""
    line = line[np.append(True, np.diff(line) != 0)]
    if len(line) < 3:
        return line
    if distances(line, line[:1], np.array([line[-1] - line[0] or 1j])).max() < _STRAIGHT_M:
        return line[[0, -1]]
    spans = np.diff(line)
    return line[np.concatenate([[True], np.abs(np.angle(spans[1:] / spans[:-1])) > 1e-6, [True]])]


class Lines:
    """Many lines, of which only those near a point are looked at."""

    REACH_M = 6.0
    """Distances are exact up to this, and are given as this beyond it."""

    def __init__(self, lines: Iterable[Points]) -> None:
        corners = [corners_of(line) for line in lines] or [np.zeros(1, dtype=complex)]
        self._starts = np.concatenate([line[:-1] for line in corners])
        self._spans = np.concatenate([np.diff(line) for line in corners])
        self._owners = np.repeat(np.arange(len(corners)), [len(line) - 1 for line in corners])
        self._middles = self._starts + self._spans / 2
        self._radii = np.abs(self._spans) / 2
        self._cells: dict[tuple[float, float], tuple[Points, Points, IntArray]] = {}

    def near(self, point: complex) -> tuple[Points, Points, IntArray]:
        """Start, span and line number of at least every segment within reach of `point`."""
        cell = (point.real // _CELL_M, point.imag // _CELL_M)
        if cell not in self._cells:
            centre = (complex(*cell) + 0.5 + 0.5j) * _CELL_M
            reach_m = self.REACH_M + _CELL_M / math.sqrt(2)
            found = np.flatnonzero(np.abs(self._middles - centre) < self._radii + reach_m)
            apart_m = distances(np.array([centre]), self._starts[found], self._spans[found])[0]
            found = found[apart_m < reach_m]
            self._cells[cell] = self._starts[found], self._spans[found], self._owners[found]
        return self._cells[cell]

    def clearance_around(self, centre: complex, points: Points) -> FloatArray:
        """Each point's distance to the nearest of the lines that come within reach of `centre`."""
        starts, spans, _ = self.near(centre)
        return distances(points, starts, spans).min(axis=1, initial=self.REACH_M)

    def clearance(self, points: Points) -> FloatArray:
        """Each point's distance to the nearest line."""
        cells = points.real // _CELL_M + 1j * (points.imag // _CELL_M)
        order = np.argsort(cells)
        found = np.empty(len(points))
        for group in np.split(order, np.flatnonzero(np.diff(cells[order])) + 1):
            if len(group):
                found[group] = self.clearance_around(complex(points[group[0]]), points[group])
        return found
