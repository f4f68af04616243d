"""Driving in a row: on to a stop, through to the other end, or back out."""

import cmath
import math
from bisect import bisect_right
from itertools import accumulate, pairwise

from vineyard_planner.drive.control.track import ARRIVED_M, Track
from vineyard_planner.drive.navigation.maneuver import Maneuver, ManeuverInput, length_of
from vineyard_planner.drive.safety.beacon import TrafficState
from vineyard_planner.drive.safety.claim import AHEAD_M, APART_M
from vineyard_planner.model.graph import RowEnd
from vineyard_planner.model.orders import AtRowEnd, AtStop, Report
from vineyard_planner.model.site.geometry import Pose
from vineyard_planner.model.site.ground import MOUTH_M, Ground

_CROSS_TRACK_LIMITS_M = (0.35, 0.5)
"""In the narrowest aisle and in a wide one."""
_BODY_M = 0.5
"""From the robot's centre to the middle of a trellis that it all but touches."""
_TOUCHING_M = 0.38
_HYSTERESIS_M = 0.1
_PAUSE_S = 4.0
_EDGING_M_S = 0.3
_AIM_M = 0.9
_STEEPEST_RAD = 0.2
_LINING_UP_AIM_M, _LINING_UP_M_S, _IN_LINE_M = 0.45, 0.5, 0.1
_OTHER_AISLE_M = 1.2
_PAST_END_M = 0.5
_KEEP_MOUTH_M = 6.0
"""This near a row end, the robot claims it, so that it never has to wait to come out."""
_OVERSHOOT_M = 0.35
_LINED_UP_M = 0.4


class RowManeuver(Maneuver):
    """Lasts from one row end to the next, through any number of orders."""

    state = TrafficState.IN_ROW
    narrow = True

    def __init__(self, ground: Ground, entry: RowEnd, pose: Pose) -> None:
        self.entry = entry
        self._stops: list[complex] = ground.aisle(entry).tolist()
        self._marks_m = [0.0, *accumulate(abs(b - a) for a, b in pairwise(self._stops))]
        self._last_depth = len(self._stops) - 1
        least_m, most_m = _CROSS_TRACK_LIMITS_M
        self._limit_m = min(max(ground.half_width_m(entry.row) - _BODY_M, least_m), most_m)
        self._touching_m = ground.half_width_m(entry.row) - _TOUCHING_M
        self._off_since_s = math.inf
        self._inward = True
        self._line = Track(self._stops)
        self._line.join(pose.point)
        self.granted_m = self._line.length_m - APART_M
        facing = pose.facing / self._line.direction_at(self._line.at_m)
        # A robot found in the row keeps whichever way it faces: there is no room to turn.
        self._line.backward = self._line.at_m > MOUTH_M and abs(cmath.phase(facing)) > cmath.pi / 2
        self.depth = max(0, bisect_right(self._marks_m, self._line.at_m + _OVERSHOOT_M) - 1)
        """Of the last stop that the robot was at."""
        self._target = self.depth
        self.done = self._entered = True

    @property
    def at_m(self) -> float:
        """From the entry."""
        return self._line.at_m if self._inward else self._line.length_m - self._line.at_m

    @property
    def on_aisle(self) -> bool:
        within = -_PAST_END_M < self.at_m < self._line.length_m + _PAST_END_M
        return within and self._line.cross_track_m < _LINED_UP_M

    @property
    def entering(self) -> bool:
        return self._inward and not self.done and self.at_m < MOUTH_M / 2

    @property
    def astray(self) -> bool:
        """Too far to one side to steer into the row, or now known to be in another."""
        return self._line.cross_track_m > (_LINED_UP_M if self.entering else _OTHER_AISLE_M)

    @property
    def is_out(self) -> bool:
        return self.done and self._target in (0, self._last_depth)

    def go_to(self, depth: int) -> None:
        self._target, self.done = min(max(depth, 0), self._last_depth), False
        self._entered = True

    @property
    def misaligned(self) -> bool:
        """In the row's mouth, with room to back off and come in straighter."""
        in_mouth = self._inward and not self.done and _OVERSHOOT_M < self.at_m < 2 * MOUTH_M
        return in_mouth and self.depth == 0 and self._line.cross_track_m > _IN_LINE_M / 2

    def faces_in(self, pose: Pose) -> bool:
        return (pose.facing / self._line.direction_at(self._line.at_m)).real > 0.8

    def back_off(self) -> None:
        """Leave the mouth of a row that was never entered, so with nothing to report."""
        self.go_to(0)
        self._entered = False

    def advance(self, moment: ManeuverInput) -> list[Report]:
        self._line.follow(moment.pose.point)
        if self.done:
            return []
        beyond_m = (self.at_m - self._marks_m[self._target]) * (1 if self._inward else -1)
        if beyond_m > _OVERSHOOT_M:
            self._inward = not self._inward
            self._line = Track(self._line.points[::-1], not self._line.backward)
            self._line.join(moment.pose.point)
        goal_m = self._marks_m[self._target]
        self._line.goal_m = goal_m if self._inward else self._line.length_m - goal_m
        self.track = self._line

        self._keep_to_the_middle(moment.now_s)
        reports = [] if self.trouble else self._progress()
        return reports if self._entered else []

    def _keep_to_the_middle(self, now_s: float) -> None:
        """Far off the middle, stop until the estimate has held for a while, and then edge back."""
        off_m = self._line.cross_track_m
        in_vines = MOUTH_M < self.at_m < self._line.length_m - MOUTH_M
        if off_m < self._limit_m - _HYSTERESIS_M or not in_vines:
            self._off_since_s = math.inf
        elif off_m > self._limit_m:
            self._off_since_s = min(self._off_since_s, now_s)
        off = self._off_since_s <= now_s
        stands = off and (now_s - self._off_since_s < _PAUSE_S or off_m > self._touching_m)
        self.trouble = "too far off the middle of the aisle" if stands else ""
        self.most_m_s = _EDGING_M_S if off else math.inf
        if self._inward and self.at_m < 1.2 * MOUTH_M:  # There is still room to swing.
            self.aim_m = _LINING_UP_AIM_M
            self.most_m_s = _LINING_UP_M_S if off_m > _IN_LINE_M else math.inf
        else:  # A sharp turn back would swing the tail into the trellis.
            self.aim_m = max(_AIM_M, off_m / _STEEPEST_RAD)

    def _progress(self) -> list[Report]:
        if self._line.left_m < ARRIVED_M:
            self.depth, self.done, self.track = self._target, True, None
            if self._target in (0, self._last_depth):
                side = self.entry.side if self._target == 0 else 1 - self.entry.side
                return [AtRowEnd(RowEnd(self.entry.row, side))]
            return [AtStop(self.entry, self.depth)]
        step, was = (1 if self._inward else -1), self.depth
        while (self._target - self.depth) * step > 1:
            if (self._marks_m[self.depth + step] - self.at_m) * step > ARRIVED_M:
                break
            self.depth += step
        return [] if self.depth == was else [AtStop(self.entry, self.depth)]

    def wanted_m(self, track: Track) -> float:
        near_end = track.length_m - track.at_m < _KEEP_MOUTH_M
        return track.length_m if near_end else track.at_m + AHEAD_M

    def announcement(self, point: complex, asked_m: float) -> tuple[list[complex], float]:
        """The robot may be sent out of either end, so the route takes in each that is near."""
        line = self._line
        if self.track is None:
            near_end = line.length_m - line.at_m < _KEEP_MOUTH_M
            route = [point, line.points[-1]] if near_end else [point]
            claim_m = length_of(route)
        else:
            route, claim_m = super().announcement(point, asked_m)
        if line.at_m < _KEEP_MOUTH_M:
            route = [point, line.points[0], *route]
            claim_m += 2 * abs(point - line.points[0])
        return route, claim_m
