"""Driving along a headland, among other robots.

Claims keep robots apart; this keeps them moving. A robot routes round those that stand and out of
the way of those that go first. If it stands in the way of one of those and cannot get on, it
steps aside, and takes precedence over everyone for as long as that takes.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from vineyard_planner.drive.control.track import ARRIVED_M, Track
from vineyard_planner.drive.navigation.maneuver import Maneuver, ManeuverInput
from vineyard_planner.drive.navigation.roadmap import AT_PLACE_M, Roadmap
from vineyard_planner.drive.navigation.traffic_cost import TrafficCost
from vineyard_planner.drive.safety.beacon import TrafficState
from vineyard_planner.drive.safety.claim import APART_M
from vineyard_planner.drive.safety.obstacle_monitor import ObstacleMonitor
from vineyard_planner.drive.safety.peers import ROUTE_M, Peer, Peers, distance_to, rank_of
from vineyard_planner.model.orders import Report
from vineyard_planner.model.site.geometry import Pose, angle_between
from vineyard_planner.model.site.travel_times import CRUISE_M_S

_THINK_S = 0.6
_NO_WAY_S = 3.0
_WORTH_S = 1.5
"""What another way must save, so that a robot does not dither."""
_STEP_ASIDE_S = 1.5
_INSIST_S = 4.0
_KEEP_RIGHT_S, _STAGGER_S = 6.0, 1.5
_STRAYED_M = 0.5
_NEAR_BAY_M = 0.75
_FACING_RAD = 0.15
_MOST_SLIDE_M = 0.5
_TURNED_IN_RAD = 0.8
"""The rest of the turn into a row is made while setting off."""


@dataclass(frozen=True)
class Destination:
    choose: Callable[[ManeuverInput, int | None], Pose]
    """Asked again and again, with the ticket of a robot under way, since a bay may be lost."""
    report: Report | None = None
    is_bay: bool = False
    """The robot need not stand on the very spot."""


class HeadlandManeuver(Maneuver):
    def __init__(
        self,
        roadmap: Roadmap,
        destination: Destination,
        number: int,
        peers: Peers,
        monitor: ObstacleMonitor,
        under_way: Track | None,
    ) -> None:
        self._roadmap, self._destination = roadmap, destination
        self._number, self._peers, self._monitor = number, peers, monitor
        self.ticket = self._own_ticket = max(peers.tickets) + 1
        self.track = under_way
        self._goal: Pose | None = None
        self._there = self._aside = False
        self._patient = True
        self._uphill = 0j
        self._think_s = -math.inf

    def advance(self, moment: ManeuverInput) -> list[Report]:
        if self.track is not None:
            self.track.follow(moment.pose.point)
            if self.track.left_m < ARRIVED_M or self.track.cross_track_m > _STRAYED_M:
                self.track, self._think_s = None, -math.inf
        if moment.now_s >= self._think_s:
            self._think_s = moment.now_s + _THINK_S
            self._think(moment)
        if not self._there or self._aside or self._goal is None:
            self.facing = None
            return []
        askew = angle_between(moment.pose.facing, self._goal.facing)
        facing_rad = _FACING_RAD if self._destination.is_bay else _TURNED_IN_RAD
        self.facing = self._goal.facing if askew > facing_rad else None
        if self.done or self.facing is not None:
            return []
        self.done, self.state = True, TrafficState.WAITING
        return [] if self._destination.report is None else [self._destination.report]

    def _think(self, moment: ManeuverInput) -> None:
        ticket = self.ticket if self.state == TrafficState.DRIVING else None
        point, goal = moment.pose.point, self._destination.choose(moment, ticket)
        changed, self._goal = goal != self._goal, goal
        if self._aside and (self.track is None or not self._ahead_of_me()):
            self._aside, self.ticket, changed = False, self._own_ticket, True
        apart_m = min(abs(goal.point - point), abs(goal.point + self._uphill - point))
        if self._destination.is_bay and moment.held_s > _INSIST_S and apart_m < _NEAR_BAY_M:
            self.track, self._there = None, True  # A neighbour stands a little askew.
        at_goal_m = _NEAR_BAY_M if self._there and not changed else AT_PLACE_M
        there = self.track is None and apart_m < at_goal_m
        self._there, self.cut_off = there, False
        if (
            self.state == TrafficState.WAITING
        ):  # If it has to move again, it joins the back of the queue.
            self.ticket = self._own_ticket = max(self._peers.tickets) + 1
        self.state = TrafficState.WAITING if there and self.done else TrafficState.DRIVING

        stuck = self.state == TrafficState.WAITING or moment.held_s > _STEP_ASIDE_S
        if stuck and (self._aside or self._in_the_way(point)) and self._step_aside(moment):
            return
        if not there and not self._aside:
            self._route(moment, goal.point, changed or self.track is None)

    def _route(self, moment: ManeuverInput, goal: complex, afresh: bool) -> None:
        costs = self._costs(moment, goal)
        start, facing, branch_m = self._start(moment)
        keep_s, track = math.inf, self.track
        short = track is not None and abs(track.points[-1] - goal) > 2 * _MOST_SLIDE_M
        afresh |= track is not None and short and track.left_m < ROUTE_M
        if self.track is not None and not afresh:
            from_m = self.track.at_m if branch_m is None else branch_m
            soon = [start, *self.track.corners(from_m, min(from_m + ROUTE_M, self.track.goal_m))]
            if not moment.held_s and not any(costs(*link) for link in pairwise(soon)):
                return
            rest = [start, *self.track.corners(from_m, self.track.goal_m)]
            keep_s = self._roadmap.time_s(rest, facing, costs, branch_m is not None)
        way = self._roadmap.way(start, facing, goal, costs, branch_m is not None)
        if way is None:
            self._think_s = moment.now_s + _NO_WAY_S
            if afresh:
                self.track, self.cut_off = None, True
            return
        way_s = self._roadmap.time_s([start, *way], facing, costs, branch_m is not None)
        if track is not None and way and short:  # The two end at different horizons.
            way_s += (abs(way[-1] - goal) - abs(track.points[-1] - goal)) / CRUISE_M_S
        if way_s < keep_s - _WORTH_S or moment.held_s > _INSIST_S:
            self._take(start, branch_m, self._ending_uphill(start, way, moment.turn_slide))

    def _ending_uphill(self, start: complex, way: list[complex], slide: complex) -> list[complex]:
        """The turn into a row slides the robot downhill, so it stops that far uphill of the row."""
        if self._goal is None or self._destination.is_bay or way[-1:] != [self._goal.point]:
            return way
        facing, before = self._goal.facing, [start, *way][-2]
        across_m = (slide / facing).imag * angle_between(way[-1] - before, facing)
        self._uphill = -1j * facing * min(max(across_m, -_MOST_SLIDE_M), _MOST_SLIDE_M)
        return [*way[:-1], way[-1] + self._uphill]

    def _step_aside(self, moment: ManeuverInput) -> bool:
        routes = [peer.route for peer in self._ahead_of_me()]
        others = [peer.claim for peer in self._peers.around if not peer.silent]

        def is_refuge(place: complex) -> bool:
            return all(distance_to(place, route) > APART_M + 0.1 for route in routes + others)

        start, facing, branch_m = self._start(moment)
        way = self._roadmap.way(start, facing, is_refuge, self._costs(moment, None))
        if not way:
            return False
        if self._aside and moment.held_s > _INSIST_S:
            self.ticket = min(self._peers.tickets) - 1
        self._aside, self._there, self.state = True, False, TrafficState.DRIVING
        self._take(start, branch_m, way)
        return True

    def _ahead_of_me(self) -> list[Peer]:
        rank = rank_of(self.state, self._own_ticket, self._number)
        return [
            p
            for p in self._peers.around
            if p.rank < rank and p.state <= TrafficState.IN_ROW and not p.silent
        ]

    def _in_the_way(self, point: complex) -> bool:
        return any(distance_to(point, peer.soon) < APART_M + 0.05 for peer in self._ahead_of_me())

    def _costs(self, moment: ManeuverInput, goal: complex | None) -> TrafficCost:
        rank = rank_of(TrafficState.DRIVING, self.ticket, self._number)
        obstacles, sighted = self._monitor.obstacles(moment.now_s), self._monitor.sees(False)
        # Robots that cannot talk would dodge into each other. So each keeps right, and one that has
        # no room on its right waits for the other. No two wait equally long.
        patience_s = _KEEP_RIGHT_S + _STAGGER_S * (self._number % 6)
        self._patient &= moment.held_s < patience_s
        keep_right = self._patient and bool(self._peers.unheard)
        exits = self._peers.blind_exits(moment.pose.point)
        return TrafficCost(self._peers.around, obstacles, rank, sighted, goal, exits, keep_right)

    def _start(self, moment: ManeuverInput) -> tuple[complex, complex, float | None]:
        """Where a new way can begin, the heading there, and how far along the track that is."""
        if self.track is None or moment.braking_m < 0.02:
            point = moment.pose.point
            return point if moment.held_s else self._roadmap.snap(point), moment.pose.facing, None
        along_m = min(self.track.at_m + moment.braking_m + 0.4, self.track.leg_end_m)
        return self.track.point_at(along_m), self.track.direction_at(along_m - 1e-3), along_m

    def _take(self, start: complex, branch_m: float | None, way: list[complex]) -> None:
        if self.track is not None and branch_m is not None:
            self.track = self.track.branch(branch_m, way)
        elif self.track is None or self.track.points_ahead != way:
            self.track = Track([start, *way])
