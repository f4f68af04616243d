"""What the pilot would have made of a drive that somebody else steered."""

import math
from typing import NamedTuple

from vineyard_planner.drive.control.track import Track
from vineyard_planner.drive.observer import Observer
from vineyard_planner.drive.readings import Reading
from vineyard_planner.drive.rig import Rig
from vineyard_planner.drive.safety.watchdog import Watchdog
from vineyard_planner.model.graph import NEAR, RowEnd
from vineyard_planner.model.site.geometry import Pose
from vineyard_planner.model.site.ground import ground_of
from vineyard_planner.model.vineyard_map import VineyardMap

_STOPPED_M = 0.2


class Assessment(NamedTuple):
    pose: Pose | None
    aligned: bool
    """Until motion has shown north, the yaw means nothing and no row is looked at."""
    row: int | None
    reason: str
    """Why the pilot would stand here; empty if it would drive."""
    rows_seen: bool
    gps_offset: complex
    """From the robot's place among the vines to where GPS puts it on the map, east + north·i.
    It is the map's error and the receiver's together, and is best known across the rows."""
    fix_quality: str


class ShadowPilot:
    """It commands nothing. In a row it looks along the middle, as the pilot would have driven."""

    def __init__(self, vineyard_map: VineyardMap, rig: Rig) -> None:
        self._ground = ground_of(vineyard_map)
        self._observer = Observer(rig, self._ground)
        self._aisles: dict[RowEnd, Track] = {}

    def sense(self, reading: Reading) -> None:
        self._observer.sense(reading)

    def step(self, now_s: float) -> Assessment:
        """Call it every `PERIOD_S` of the recording."""
        reason = self._observer.update(now_s, driven=False, slipping=False)
        estimate, row = self._observer.estimate, None
        if estimate.retreat is not None:
            reason = reason or estimate.retreat.reason
        pose = estimate.pose
        if pose is not None and estimate.aligned and (place := self._ground.row_at(pose.point)):
            row, forward = place.row, (pose.facing / place.along).real > 0
            if self._is_blocked(RowEnd(row, NEAR if forward else 1 - NEAR), pose):
                reason = reason or Watchdog.OBSTACLE
        seen, offset = estimate.rows_seen, estimate.gps_offset
        return Assessment(pose, estimate.aligned, row, reason, seen, offset, estimate.fix_quality)

    def _is_blocked(self, entry: RowEnd, pose: Pose) -> bool:
        if entry not in self._aisles:
            self._aisles[entry] = Track(self._ground.aisle(entry).tolist())
        aisle, monitor = self._aisles[entry], self._observer.monitor
        aisle.join(pose.point)
        middle = Pose.at(aisle.point_at(aisle.at_m), aisle.direction_at(aisle.at_m))
        monitor.look(aisle, middle, (), narrow=True)
        return math.isfinite(monitor.free_m) and monitor.free_m < aisle.at_m + _STOPPED_M
