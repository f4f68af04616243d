"""What the maneuvers have in common: finding north, driving a row, and driving a headland."""

import math
from dataclasses import dataclass
from itertools import pairwise

from vineyard_planner.drive.control.follower import AIM_M
from vineyard_planner.drive.control.track import Track
from vineyard_planner.drive.safety.beacon import TrafficState
from vineyard_planner.drive.safety.claim import AHEAD_M
from vineyard_planner.drive.safety.peers import ROUTE_M
from vineyard_planner.model.orders import Report
from vineyard_planner.model.site.geometry import Pose


@dataclass(slots=True)
class ManeuverInput:
    now_s: float
    pose: Pose
    braking_m: float
    held_s: float
    """How long other robots or an obstacle have kept this one standing."""
    blocked: bool
    """By something that will not step aside."""
    turn_slide: complex = 0j
    """How far the robot slides downhill, for each radian that it turns on the spot."""


class Maneuver:
    track: Track | None = None
    """None while there is nothing to drive."""
    facing: complex | None = None
    """Without a track, the way to turn."""
    state = TrafficState.DRIVING
    ticket = 0
    narrow = False
    """Between trellises, or may be."""
    aim_m: float | None = AIM_M
    """How far ahead on the track to steer at; None to go straight."""
    most_m_s = math.inf
    granted_m = -math.inf
    """The track is in a row that the robot holds, up to here."""
    done = False
    trouble = ""
    """Why it cannot go on."""
    cut_off = False
    """No way leads to its goal at present."""

    def advance(self, moment: ManeuverInput) -> list[Report]:
        raise NotImplementedError

    def wanted_m(self, track: Track) -> float:
        """How far along the track to claim."""
        return min(track.goal_m, track.at_m + AHEAD_M)

    def announcement(self, point: complex, asked_m: float) -> tuple[list[complex], float]:
        """The route to broadcast, and how much of it is claimed."""
        if self.track is None:
            return [point], 0.0
        at_m = self.track.at_m
        claimed = [point, *self.track.corners(at_m, asked_m)]
        rest = self.track.corners(max(at_m, asked_m), min(self.track.length_m, at_m + ROUTE_M))
        return claimed + rest, length_of(claimed)


def length_of(points: list[complex]) -> float:
    return sum(abs(b - a) for a, b in pairwise(points))
