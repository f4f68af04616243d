"""The pilot's senses: readings go in; the pose, the obstacles and any reason to stop come out."""

import math
from collections.abc import Sequence

import numpy as np

from vineyard_planner.drive.localization.estimate import Estimate
from vineyard_planner.drive.localization.fused import FusedEstimate
from vineyard_planner.drive.localization.given import GivenEstimate
from vineyard_planner.drive.perception.returns import returns_of
from vineyard_planner.drive.readings import EStop, Reading, Scan
from vineyard_planner.drive.rig import Rig
from vineyard_planner.drive.safety.obstacle_monitor import ObstacleMonitor
from vineyard_planner.model.site.geometry import Pose
from vineyard_planner.model.site.ground import Ground

_SCAN_STALE_S = 1.0
_FRONT = np.exp(1j * np.linspace(-0.5, 0.5, 15))
_COVERED_M = 0.12
"""Mud or a leaf on the window lies within the robot's outline, where no obstacle is looked for."""
_SETTLE_S = 1.0
"""After a safety stop clears, before the robot moves off."""


class Observer:
    def __init__(
        self, rig: Rig, ground: Ground, places: Sequence[Pose] = (), at_row_end: bool = False
    ) -> None:
        """The robot may have been left at one of `places`."""
        self.estimate: Estimate = (
            GivenEstimate(rig) if rig.own_pose else FusedEstimate(rig, ground, places, at_row_end)
        )
        self.monitor = ObstacleMonitor(rig, ground)
        self._rig = rig
        self._estop = False
        self._scan: Scan | None = None
        self._scan_is_new = self._covered = False
        self._scan_s = -math.inf
        self._last_fault = ("", -math.inf)

    def sense(self, reading: Reading) -> None:
        if isinstance(reading, EStop):
            self._estop = reading.pressed
        elif not isinstance(reading, Scan):
            self.estimate.sense(reading)
        elif len(reading.ranges_m) < 2 or not 0 < abs(reading.step_rad) < math.pi:
            return  # It would show nothing, so it counts as no scan.
        elif self._scan is None or reading.stamp_s != self._scan.stamp_s:
            self._scan, self._scan_is_new = reading, True

    def update(
        self, now_s: float, driven: bool, slipping: bool, robots: Sequence[complex] = ()
    ) -> str:
        """Take in what was sensed. Gives the reason not to drive, if there is one."""
        doubts = self.estimate.update(now_s, driven, slipping), self._take_scan(now_s, robots)
        fault = "the e-stop is pressed" if self._estop else doubts[0] or doubts[1]
        if fault and self.estimate.pose is not None and self.estimate.settled:
            self._last_fault = fault, now_s
        last, at_s = self._last_fault
        return fault or (last if now_s - at_s < _SETTLE_S else "")

    def _take_scan(self, now_s: float, robots: Sequence[complex]) -> str:
        scan, rig = self._scan, self._rig
        if rig.scanner_xy is None:
            return ""
        if scan is None:
            return "no laser scan yet"
        if self._scan_is_new:
            self._scan_is_new, self._scan_s = False, now_s
            rising = slice(None, None, -1 if scan.step_rad < 0 else 1)
            angles_rad = scan.first_rad + scan.step_rad * np.arange(len(scan.ranges_m))
            body = complex(rig.husky.length_m, rig.husky.width_m) / 2
            origin = complex(*rig.scanner_xy)
            returns = returns_of(scan.ranges_m[rising], angles_rad[rising], origin, body)
            self._covered = bool((returns.seen_range_m(origin + _FRONT) < _COVERED_M).mean() > 0.7)
            self._covered &= self.monitor.sees(backward=False)
            returns = self.estimate.take_scan(returns, scan.stamp_s, robots)
            if self.estimate.pose is not None:
                self.monitor.take(returns, self.estimate.pose, now_s)
        if now_s - self._scan_s > _SCAN_STALE_S:
            return "the laser scan is stale"
        return "the laser scanner is covered" if self._covered else ""
