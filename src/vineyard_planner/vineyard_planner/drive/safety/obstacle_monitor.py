"""What the laser scanner sees that is not on the map."""

import math
from collections.abc import Sequence

import numpy as np

from vineyard_planner.drive.control.track import Track
from vineyard_planner.drive.readings import Scan
from vineyard_planner.drive.rig import Rig
from vineyard_planner.drive.safety.peers import Peer
from vineyard_planner.model.site.geometry import Points, Pose
from vineyard_planner.model.site.ground import Ground

BERTH_M = 0.8
"""What a robot keeps between its centre and a stranger, where it has room to."""

_STALE_S = 1.0
_RANGE_M = 4.5
_AHEAD_M = np.arange(0.0, 3.3, 0.2)
_SIDE_GAP_M = 0.15
_SWEEP_GAP_M = 0.05
_FRONT_GAP_M = 0.5
_WARY_M = 1.6
_PEER_M = 1.1
_MEMORY_S = 15.0
_CELL_M = 0.3


class ObstacleMonitor:
    """A stranger is whatever is neither a trellis, a boundary, nor a robot known to be there."""

    def __init__(self, rig: Rig, ground: Ground) -> None:
        self._rig, self._ground = rig, ground
        self._scan: Scan | None = None
        self._new = False
        self._heard_s = -math.inf
        self._looked_along: Track | None = None
        self.free_m = math.inf
        """How far along the track the robot may drive."""
        self.wary = False
        """A stranger is near the way."""
        self.hemmed_in = False
        """A stranger is too near for a turn on the spot."""
        self._obstacles: dict[complex, float] = {}

    def sense(self, scan: Scan) -> None:
        if self._scan is None or scan.stamp_s != self._scan.stamp_s:
            self._scan, self._new = scan, True

    def update(self, now_s: float) -> str:
        """The reason not to drive, if there is one."""
        if self._new:
            self._new, self._heard_s, self._looked_along = False, now_s, None
        if self._rig.scanner_xy is None or now_s - self._heard_s <= _STALE_S:
            return ""
        return "no laser scan yet" if self._scan is None else "the laser scan is stale"

    def sees(self, backward: bool) -> bool:
        if self._scan is None or self._rig.scanner_xy is None:
            return False
        return not backward or len(self._scan.ranges_m) * abs(self._scan.step_rad) > 6.0

    def obstacles(self, now_s: float) -> list[complex]:
        self._obstacles = {p: s for p, s in self._obstacles.items() if now_s - s < _MEMORY_S}
        return list(self._obstacles)

    def look(self, track: Track, pose: Pose, peers: Sequence[Peer], narrow: bool) -> None:
        """In a `narrow` place only what the robot would hit counts."""
        if self._scan is None or self._rig.scanner_xy is None or track is self._looked_along:
            return
        self._looked_along = track
        self.free_m, self.wary, self.hemmed_in = math.inf, False, False
        hits = self._hits(self._scan, pose, complex(*self._rig.scanner_xy))
        along_m = np.minimum(track.at_m + _AHEAD_M, track.length_m).tolist()
        way = np.array([track.point_at(at_m) for at_m in along_m])
        apart_m = np.abs(hits[:, None] - way)
        body_m = self._rig.husky.width_m / 2 + _SIDE_GAP_M
        if not (apart_m < (body_m if narrow else _WARY_M)).any():
            return

        # A small error of yaw moves a distant trellis a long way.
        slack_m = 0.3 + 0.08 * np.abs(hits - pose.point)
        unmapped = self._ground.fences.clearance_around(pose.point, hits) > slack_m
        strange = unmapped.copy()
        for peer in peers:
            if not peer.silent:
                strange &= np.abs(hits - peer.point) > _PEER_M
        berth_m = np.where(strange & (not narrow), BERTH_M, body_m)
        in_way = (apart_m < berth_m[:, None]) & (apart_m < apart_m[:, :1]) & unmapped[:, None]
        if in_way.any():
            self.free_m = along_m[int(in_way.any(axis=0).argmax())] - _FRONT_GAP_M
        self.wary = not narrow and bool((apart_m[strange] < _WARY_M).any())
        swept = np.abs(hits[strange] - pose.point) < self._rig.husky.radius_m + _SWEEP_GAP_M
        self.hemmed_in = not narrow and bool(swept.any())
        cells = np.round(hits[strange] / _CELL_M) * _CELL_M
        self._obstacles.update(dict.fromkeys(cells.tolist(), self._heard_s))

    def _hits(self, scan: Scan, pose: Pose, mount: complex) -> Points:
        beams = np.flatnonzero((scan.ranges_m > 0) & (scan.ranges_m < _RANGE_M))
        seen = mount + scan.ranges_m[beams] * np.exp(1j * (scan.first_rad + scan.step_rad * beams))
        husky = self._rig.husky
        own = (np.abs(seen.real) < husky.length_m / 2) & (np.abs(seen.imag) < husky.width_m / 2)
        return pose.point + pose.facing * seen[~own]
