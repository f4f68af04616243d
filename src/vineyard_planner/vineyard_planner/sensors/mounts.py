"""Where the sensors are on the robot: as the user gives it, or else as `tf_static` does."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from vineyard_planner.drive.rig import Rig
from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.sensors.headers import BASE_FRAME
from vineyard_planner.sensors.rotations import from_quaternion, from_rpy
from vineyard_planner.sensors.settings import RobotSettings

_GROUND_FRAME = "base_footprint"
_BASE_HEIGHT_M = 0.13
"""Of base_link above the ground, in Clearpath's description of the A200."""
_USUAL_SCANNER_XY = (0.3, 0.0)


class Transform(NamedTuple):
    """A frame's origin and axes, in another frame."""

    origin: FloatArray
    rotation: FloatArray

    def then(self, inner: "Transform") -> "Transform":
        return Transform(self.origin + self.rotation @ inner.origin, self.rotation @ inner.rotation)

    def inverse(self) -> "Transform":
        return Transform(-self.rotation.T @ self.origin, self.rotation.T)


IDENTITY = Transform(np.zeros(3), np.eye(3))


class StaticTree:
    """The transforms heard on `tf_static`. tf2 would do this, but not every installation has it."""

    def __init__(self) -> None:
        self._parents: dict[str, tuple[str, Transform]] = {}
        self._found: dict[str, Transform | None] = {}

    def add(self, message: Any) -> None:
        for link in message.transforms:
            at, rotation = link.transform.translation, from_quaternion(link.transform.rotation)
            if rotation is not None and math.isfinite(at.x + at.y + at.z):
                transform = Transform(np.array([at.x, at.y, at.z]), rotation)
                parent = link.header.frame_id.lstrip("/")
                self._parents[link.child_frame_id.lstrip("/")] = parent, transform
        self._found.clear()

    def has_parent(self, frame: str) -> bool:
        return frame in self._parents

    def on_robot(self, frame: str) -> Transform | None:
        """The frame in base_link, if fixed links join the two."""
        if frame not in self._found:
            root, transform = self._from_root(frame.lstrip("/"))
            base_root, base = self._from_root(BASE_FRAME)
            self._found[frame] = base.inverse().then(transform) if root == base_root else None
        return self._found[frame]

    def _from_root(self, frame: str) -> tuple[str, Transform]:
        transform, seen = IDENTITY, set()
        while frame in self._parents and frame not in seen:  # A faulty tree may have a loop.
            seen.add(frame)
            frame, link = self._parents[frame]
            transform = link.then(transform)
        return frame, transform


@dataclass
class Mounts:
    settings: RobotSettings
    tree: StaticTree = field(default_factory=StaticTree)

    def rotation(self, given: tuple[float, ...] | None, frame: str) -> FloatArray:
        """From a sensor's axes to the robot's."""
        if given is not None:
            return from_rpy(*given)
        return (self.tree.on_robot(frame) or IDENTITY).rotation

    def rig(self, gps_frame: str, scan_frame: str) -> Rig:
        """Raises InputError if a sensor would be off the robot."""
        given = self.settings
        antenna, scanner = self._sensor(gps_frame), self._sensor(scan_frame)
        return Rig(
            given.husky,
            _place(given.antenna_xy, antenna, (0.0, 0.0)),
            _place(given.scanner_xy, scanner, _USUAL_SCANNER_XY) if given.scanner else None,
            given.own_pose,
            given.gps_sigma_m,
            self._height_m(given.antenna_height_m, antenna),
            self._height_m(given.scanner_height_m, scanner),
        )

    def source(self, given: object, frame: str) -> str:
        """Where a mount was learned: "parameters", "tf_static", or "" if it is only assumed."""
        if given is not None:
            return "parameters"
        return "" if self._sensor(frame) is None else "tf_static"

    def _height_m(self, given: float | None, mount: Transform | None) -> float:
        if given is not None or mount is None:
            return given or 0.0
        ground = self.tree.on_robot(_GROUND_FRAME)
        base_m = _BASE_HEIGHT_M if ground is None else -ground.origin[2]
        return round(float(mount.origin[2] + base_m), 3)

    def _sensor(self, frame: str) -> Transform | None:
        """A driver that names base_link says nothing of where its sensor is."""
        return None if frame.lstrip("/") in ("", BASE_FRAME) else self.tree.on_robot(frame)


def _place(
    given: tuple[float, ...] | None, mount: Transform | None, usual: tuple[float, float]
) -> tuple[float, float]:
    if given is not None:
        return given[0], given[1]
    if mount is None:
        return usual
    return round(float(mount.origin[0]), 3), round(float(mount.origin[1]), 3)
