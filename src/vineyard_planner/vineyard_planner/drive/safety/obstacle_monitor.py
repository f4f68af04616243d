"""Finds what is in the robot's way in the laser scan, and lets it drive through grass.

Size tells grass from a leg: an object counts until the scan proves it thinner than any leg, which
a coarse scanner does only from close by. Place tells foliage, which the robot may pass closely.
A tilted beam strikes the ground in a long line that recedes as the robot comes, so nothing that
long is given a wide berth, or driven round, until it really stops the robot.
"""

import math
from collections.abc import Sequence

import numpy as np

from vineyard_planner.drive.control.follower import AIM_M
from vineyard_planner.drive.control.track import Track
from vineyard_planner.drive.perception.returns import Returns
from vineyard_planner.drive.rig import Rig
from vineyard_planner.drive.safety.peers import Peer
from vineyard_planner.model.arrays import BoolArray
from vineyard_planner.model.site.geometry import Points, Pose
from vineyard_planner.model.site.ground import Ground

BERTH_M = 0.8
"""What a robot keeps between its centre and an obstacle, where it has room to."""

_THINNEST_M = 0.058
"""An object 7 cm wide may look this thin, if the beams at its edges are lost."""
_RANGE_M = 4.5
_STEP_M = 0.2
_AHEAD_M = np.arange(0.0, 3.3, _STEP_M)
_SIDE_GAP_M = 0.15
_FOLIAGE_GAP_M = 0.05
_FOLIAGE_M = 0.62
_FOLIAGE_AT_ENDS_M = 0.85
_SWEEP_GAP_M = 0.05
_FRONT_GAP_M = 0.5
_UNPROVEN_GAP_M = 0.25
"""The robot goes this near to what may yet prove to be grass."""
_HOLD_S = 0.45
"""An obstacle in the way is not forgotten for a scan or two that miss it."""
_WARY_M = 1.6
_PEER_M = 1.1
_MISPLACED_PEER_M = 2.2
"""Far from the rows, two robots' GPS errors may differ by a metre. No detour is made for that."""
_MEMORY_S = 15.0
_CELL_M = 0.3


class ObstacleMonitor:
    """An obstacle is whatever is not grass, a vine, a boundary or a robot known to be there."""

    def __init__(self, rig: Rig, ground: Ground) -> None:
        self._husky, self._ground = rig.husky, ground
        self._returns: Returns | None = None
        self._pose = Pose(0.0, 0.0, 0.0)
        self._seen_s = -math.inf
        self._looked_along: Track | None = None
        self._held: tuple[Track | None, float, float] = (None, math.inf, -math.inf)
        self.free_m = math.inf
        """How far along the track the robot may drive."""
        self.wary = False
        """Something that might move is near the way."""
        self.hemmed_in = False
        """An obstacle is too near for a turn on the spot."""
        self._obstacles: dict[complex, float] = {}

    def take(self, returns: Returns, pose: Pose, now_s: float) -> None:
        self._returns, self._pose, self._seen_s, self._looked_along = returns, pose, now_s, None

    def sees(self, backward: bool) -> bool:
        if self._returns is None:
            return False
        towards = self._returns.origin + np.exp([-0.1j, 0.1j]) * (-1 if backward else 1)
        return bool(self._returns.seen_range_m(towards).all())

    def obstacles(self, now_s: float) -> list[complex]:
        """Those seen lately, less any whose place the scanner now sees through."""
        self._obstacles = {p: s for p, s in self._obstacles.items() if now_s - s < _MEMORY_S}
        if self._obstacles and self._returns is not None:
            cells = np.array(list(self._obstacles))
            local = (cells - self._pose.point) / self._pose.facing
            beyond_m = np.abs(local - self._returns.origin) + _CELL_M
            aside = 1j * np.exp(1j * np.angle(local)) * np.linspace(-0.2, 0.2, 7)[:, None]
            seen_m = self._returns.seen_range_m((local + aside).ravel()).reshape(aside.shape)
            for cell in cells[(seen_m > beyond_m).all(axis=0)].tolist():
                if self._obstacles[cell] < self._seen_s:
                    del self._obstacles[cell]
        return list(self._obstacles)

    def look(
        self, track: Track, pose: Pose, peers: Sequence[Peer], narrow: bool, aim_m: float = AIM_M
    ) -> None:
        """In a `narrow` place only what the robot would hit counts. It steers `aim_m` ahead."""
        if self._returns is None or track is self._looked_along:
            return
        self._looked_along = track
        self.wary = self.hemmed_in = False
        free_m = self._look(self._returns, track, pose, peers, narrow, aim_m)
        held_track, held_m, held_s = self._held
        if held_track is track and held_m < free_m and self._seen_s - held_s < _HOLD_S:
            free_m = held_m
        self.free_m = free_m

    def _look(
        self,
        returns: Returns,
        track: Track,
        pose: Pose,
        peers: Sequence[Peer],
        narrow: bool,
        aim_m: float,
    ) -> float:
        chosen = np.flatnonzero(_may_be_solid(returns) & (np.abs(returns.points) < _RANGE_M))
        hits = self._pose.point + self._pose.facing * returns.points[chosen]
        along_m = np.minimum(track.at_m + _AHEAD_M, track.length_m)
        way = np.array([track.point_at(at_m) for at_m in along_m.tolist()])
        way += (pose.point - way[0]) * np.exp((along_m[0] - along_m) / aim_m)
        apart_m = np.abs(hits[:, None] - way)
        half_m = self._husky.width_m / 2
        near = apart_m.min(axis=1) < (half_m + _SIDE_GAP_M if narrow else _WARY_M)
        if not near.any():
            return math.inf
        chosen, hits, apart_m = chosen[near], hits[near], apart_m[near]

        foliage_m = _FOLIAGE_M if narrow else _FOLIAGE_AT_ENDS_M
        of_vines = self._ground.fences.clearance_around(pose.point, hits) < foliage_m
        solid = returns.surely_solid[chosen]
        unknown = solid & ~of_vines
        heard = np.array([peer.point for peer in peers if not peer.silent], dtype=complex)
        from_peer_m = np.abs(hits[:, None] - heard).min(axis=1, initial=np.inf)
        unknown &= from_peer_m > _PEER_M
        movable = unknown & ~returns.extended[chosen] & (not narrow)
        swept = np.abs(hits[unknown] - pose.point) < self._husky.radius_m + _SWEEP_GAP_M
        self.hemmed_in = not narrow and bool(swept.any())
        self.wary = bool(movable.any())

        berth_m = half_m + np.where(solid & ~of_vines, _SIDE_GAP_M, _FOLIAGE_GAP_M)
        bumper_m = self._husky.length_m / 2 - berth_m
        berth_m[movable] = BERTH_M
        # What is abreast of the robot already is left behind by driving on.
        ahead = apart_m.argmin(axis=1) * _STEP_M > np.where(of_vines, half_m, 0.0)
        inside_m = (berth_m[:, None] - apart_m) * ahead[:, None]
        blocking = (inside_m > 0).any(axis=1)
        if (blocking & of_vines).sum() < 2:  # One leaf, or the range's own noise.
            blocking &= ~of_vines
        first = (inside_m > 0).argmax(axis=1)
        reached_m = along_m[first] - np.minimum(inside_m[np.arange(len(first)), first], _STEP_M)
        stops_m = reached_m - bumper_m - np.where(solid, _FRONT_GAP_M, _UNPROVEN_GAP_M)
        stops_m[~blocking] = math.inf

        stopped_by = unknown & (stops_m < track.at_m + 2 * _STEP_M)
        self._remember(hits[(movable & (from_peer_m > _MISPLACED_PEER_M)) | stopped_by])
        if (blocking & solid).any():
            self._held = track, float(stops_m[solid].min()), self._seen_s
        return float(stops_m.min())

    def _remember(self, hits: Points) -> None:
        cells = np.round(hits / _CELL_M) * _CELL_M
        self._obstacles.update(dict.fromkeys(cells.tolist(), self._seen_s))


def _may_be_solid(returns: Returns) -> BoolArray:
    return returns.width_m + returns.beam_m > _THINNEST_M
