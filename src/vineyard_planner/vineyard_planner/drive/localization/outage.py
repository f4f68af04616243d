"""How far a robot may go by dead reckoning, with no fix to steer by and no rows in sight."""

from vineyard_planner.drive.localization.kalman import POSITION, Kalman
from vineyard_planner.model.site.ground import Ground
from vineyard_planner.model.site.husky import Husky

_TRACKING_M = 0.15
"""For the steering's own error, and half a trunk."""
_SIGMAS = 3.0
_WATCHED_M = 1.0
"""More is allowed where the scanner would see a trellis before the robot touched it."""
_LONGEST_M = 10.0
"""However sure the filter is: without a fix, it cannot know that the wheels slip."""


class Room:
    """How far the robot can be from the middle of the nearest aisle, and touch nothing."""

    def __init__(self, ground: Ground, husky: Husky) -> None:
        self._ground, self._body_m = ground, husky.width_m / 2 + _TRACKING_M
        self._by_row: dict[int, float] = {}

    def at(self, point: complex) -> float:
        row = (self._ground.row_at(point) or self._ground.nearest_end(point)).row
        if row not in self._by_row:
            self._by_row[row] = self._ground.half_width_m(row) - self._body_m
        return self._by_row[row]


class Outage:
    def __init__(self, scanner: bool) -> None:
        self._extra_m = _WATCHED_M * scanner
        self.last_known = self.farthest = 0j
        self.exhausted = False
        """The error could now reach a trellis. It shrinks again on the way back."""
        self.lost = False
        """It has gone back, and found no fix there either."""
        self._rolled_m: float | None = None
        self._out_m = 0.0

    def update(self, kalman: Kalman, room: Room, fresh: bool, reckoning: bool) -> None:
        """`fresh`: the place has just been measured. `reckoning`: it has not been for a while."""
        rolled_m = kalman.reckoned.rolled_m
        if fresh or self._rolled_m is None:
            self.last_known, self._rolled_m = kalman.pose.point, rolled_m
        if not reckoning:
            self.exhausted = self.lost = False
            return
        gone_m, pose = rolled_m - self._rolled_m, kalman.pose
        if self.exhausted:
            self.lost = gone_m > 2 * self._out_m + 2.0
        else:
            error_m = _SIGMAS * kalman.sigma(POSITION, 1j * pose.facing)
            room_m = room.at(pose.point) + self._extra_m
            self.exhausted = gone_m > _LONGEST_M or error_m > room_m
            self._out_m, self.farthest = gone_m, pose.point
