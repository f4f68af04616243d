"""Finding north: a short straight creep shows GPS which way the robot faces."""

import math

from vineyard_planner.drive.control.track import ARRIVED_M, Track
from vineyard_planner.drive.navigation.maneuver import Maneuver, ManeuverInput
from vineyard_planner.drive.safety.beacon import TrafficState
from vineyard_planner.model.orders import Report
from vineyard_planner.model.site.geometry import Pose

CREEP_M = 0.85
"""Short enough that a robot at a row end stays out of the row."""
_PAUSE_S = 3.0
_PATIENCE_S = 45.0
_REST_S = 30.0
"""Before it tries again."""


class Alignment(Maneuver):
    """Creeps to and fro on one line, pausing for fixes at each end, for as long as it is kept."""

    narrow = True
    aim_m = None
    most_m_s = 0.6

    def __init__(self, pose: Pose, backward: bool, in_row: bool, now_s: float) -> None:
        far = pose.point + (-CREEP_M if backward else CREEP_M) * pose.facing
        self.track = self._creep = Track([pose.point, far], backward)
        self._arrived_s = self._last_s = now_s
        self._tried_s = 0.0
        if in_row:
            self.state, self.granted_m = TrafficState.IN_ROW, math.inf

    def advance(self, moment: ManeuverInput) -> list[Report]:
        # Time that is spent stopped for a fault, such as no GPS, does not count.
        self._tried_s += min(max(moment.now_s - self._last_s, 0.0), 1.0)
        self._last_s = moment.now_s
        resting = self._tried_s % (_PATIENCE_S + _REST_S) > _PATIENCE_S
        self.trouble = "GPS motion does not show which way the robot faces" if resting else ""
        if self.track is not None:
            self.track.follow(moment.pose.point)
            if self.track.left_m < ARRIVED_M or moment.held_s > _PAUSE_S:
                self.track, self._arrived_s = None, moment.now_s
        elif moment.now_s - self._arrived_s > _PAUSE_S:
            self.track = self._creep = Track(self._creep.points[::-1], not self._creep.backward)
            self.track.follow(moment.pose.point)
        return []
