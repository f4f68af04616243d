"""Sloping, rolling ground for Gazebo, made of flat strips that run across the rows."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from vineyard_planner.model.site.geometry import Points, Pose
from vineyard_planner.sim.field.terrain import roll_and_pitch
from vineyard_planner.sim.field.true_field import TrueField

_STRIP_M, _WAVELENGTH_M = 4.0, 24.0
_MARGIN_M = 30.0
_THICKNESS_M = 1.0


class Slab(NamedTuple):
    pose: tuple[float, ...]
    size_m: tuple[float, float, float]


class Hillside:
    """The side slope is the field's steepest throughout. Along the rows the ground rises and
    falls, so that in a hollow the scan strikes it."""

    def __init__(self, field: TrueField) -> None:
        terrain = field.terrain
        self._centre, self._along = terrain.centre, terrain.along
        self._side_slope = (terrain.steepest / self._along).imag
        stops = self._local(field.ground.stops)
        self._half_width_m = float(np.abs(stops.imag).max()) + _MARGIN_M
        first_m, last_m = stops.real.min() - _MARGIN_M, stops.real.max() + _MARGIN_M
        steepest = math.tan(math.radians(field.conditions.undulation_deg / 2))
        strips = math.ceil((last_m - first_m) / _STRIP_M) if steepest else 1
        self._seams_m = np.linspace(first_m, last_m, strips + 1)
        wave = math.tau / _WAVELENGTH_M
        self._heights_m = steepest / wave * np.sin(wave * self._seams_m)

    def height_m(self, point: complex) -> float:
        local = self._local(np.array(point))
        along_m = np.interp(local.real, self._seams_m, self._heights_m)
        return float(along_m + self._side_slope * local.imag)

    def standing(self, pose: Pose) -> tuple[float, ...]:
        """The SDF pose of a robot that stands there."""
        rises = [self.height_m(pose.point + d) - self.height_m(pose.point - d) for d in (0.5, 0.5j)]
        roll, pitch = roll_and_pitch(complex(*rises), pose.facing)
        return pose.x, pose.y, self.height_m(pose.point), roll, pitch, pose.yaw

    def slabs(self) -> Iterator[Slab]:
        """Boxes whose top faces meet at the seams."""
        across = 1j * self._along
        seam = np.array([across.real, across.imag, self._side_slope])
        seam /= np.linalg.norm(seam)
        middles = self._centre + self._along * self._seams_m
        points = np.stack([middles.real, middles.imag, self._heights_m], axis=1)
        for start, span in zip(points, np.diff(points, axis=0), strict=False):
            ahead = span - (span @ seam) * seam
            length_m = float(np.linalg.norm(ahead))
            axes = np.stack([ahead / length_m, seam, np.cross(ahead / length_m, seam)], axis=1)
            centre = start + span / 2 - axes[:, 2] * _THICKNESS_M / 2
            angles = Rotation.from_matrix(axes).as_euler("xyz")
            size_m = length_m, 2 * self._half_width_m * math.hypot(1, self._side_slope)
            yield Slab((*centre.tolist(), *angles.tolist()), (*size_m, _THICKNESS_M))

    def _local(self, points: Points) -> Points:
        return (points - self._centre) / self._along
