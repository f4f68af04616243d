"""The other robots, as their beacons tell of them."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from vineyard_planner.drive.safety.beacon import Beacon, TrafficState
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.site.geometry import Points, Pose, distance_to_segment
from vineyard_planner.model.site.ground import Ground, ground_of

ROUTE_M = 12.0
"""How much of its way a robot announces."""
SILENT_S = 5.0

Rank = tuple[int, int, int]
Stretch = list[tuple[complex, complex]]

_COURTESY_M = 8.0
_NEAR_M = 14.0
"""Two robots' claims cannot meet from further apart than this."""
_FASTEST_M_S = 2.0


def rank_of(state: int, ticket: int, robot: int) -> Rank:
    """The lower goes first."""
    return (
        {TrafficState.IN_ROW.value: 0, TrafficState.DRIVING.value: 1}.get(state, 2),
        ticket,
        robot,
    )


def distance_to(point: complex, stretch: Stretch) -> float:
    return min([distance_to_segment(point, start, end) for start, end in stretch])


def planned_mouths(plan: Plan) -> list[Points]:
    """For each robot, the row ends that it backs out of, on any trip."""
    ground, graph = ground_of(plan.map), plan.problem.graph
    ends: list[set[complex]] = [set() for _ in plan.fleet]
    for trip in plan.trips:
        dips = (visit for visit in plan.routes[trip.route].visits if not graph.is_pass(visit))
        ends[trip.robot].update(ground.end(dip.entry) for dip in dips if dip.depth)
    return [np.array(list(points), dtype=complex) for points in ends]


class Peer:
    def __init__(self, beacon: Beacon, heard_s: float, ground: Ground) -> None:
        self.beacon, self.heard_s, self._ground = beacon, heard_s, ground
        self.state = beacon.state
        self.point = complex(*beacon.route[:2])
        self.rank = rank_of(beacon.state, beacon.ticket, beacon.robot)
        self.silent = False

    @property
    def fixed(self) -> bool:
        """It will not step aside."""
        return self.state in (TrafficState.STOPPED, TrafficState.PARKED)

    @property
    def standing(self) -> bool:
        return self.beacon.claim_m < 0.5

    @cached_property
    def route(self) -> Stretch:
        return self._first(math.inf)

    @cached_property
    def soon(self) -> Stretch:
        """What robots of a later rank leave free for it."""
        return self._first(max(_COURTESY_M, self.beacon.claim_m))

    @cached_property
    def claim(self) -> Stretch:
        return self._first(self.beacon.claim_m)

    @cached_property
    def possible_occupancy(self) -> Stretch:
        """Where it may be once it is silent: in its claim, or at either end of its row."""
        last = self.claim[-1][1]
        in_row, end = self._ground.row_at(last), self._ground.nearest_end(last)
        if self.fixed and in_row is None:
            return self.claim
        if in_row is None and abs(self._ground.end(end) - last) > 1.0:
            return self.claim
        ends = self._ground.ends[:, end.row if in_row is None else in_row.row].tolist()
        return self.claim + [(point, point) for point in ends]

    def _first(self, length_m: float) -> Stretch:
        route = self.beacon.route
        stretch = []
        for start, end in pairwise(map(complex, route[::2], route[1::2])):
            if length_m <= 0:
                break
            span_m = abs(end - start)
            stretch.append((start, start + (end - start) * min(1.0, length_m / (span_m or 1))))
            length_m -= span_m
        return stretch or [(self.point, self.point)]


class Peers:
    """A robot that has not been heard yet is taken to stand at its starting place."""

    def __init__(
        self, number: int, starts: Sequence[Pose], ground: Ground, mouths: Sequence[Points]
    ) -> None:
        """`mouths` has, for each robot, the row ends that it is planned to come out of."""
        self._mouths = mouths
        self._number, self._ground = number, ground
        self._inbox = [
            Beacon(other, -math.inf, start[:2], 0.0, 0, TrafficState.STOPPED, ())
            for other, start in enumerate(starts)
        ]
        self._peers: dict[int, Peer] = {}
        self._count = len(starts)
        self.around: list[Peer] = []
        """Those whose announced routes could meet this robot's, and all that are silent."""
        self.answered_s = math.inf
        """This robot's last beacon that all who could be near are known to have heard."""
        self.in_company = False

    def hear(self, beacon: Beacon) -> None:
        route = beacon.route
        whole = len(route) >= 2 and len(route) % 2 == 0 and math.isfinite(sum(route))
        if whole and 0 <= beacon.robot < self._count and math.isfinite(beacon.claim_m):
            self._inbox.append(beacon)

    def update(self, now_s: float, point: complex | None) -> None:
        for beacon in self._inbox:
            last = self._peers.get(beacon.robot)
            # After a silence, an earlier stamp means that the sender's clock was set back.
            newer = last is None or last.silent or beacon.stamp_s > last.beacon.stamp_s
            if newer and beacon.robot != self._number:
                self._peers[beacon.robot] = Peer(beacon, now_s, self._ground)
        self._inbox.clear()

        self.around, self.answered_s, self.in_company = [], math.inf, False
        for peer in self._peers.values():
            age_s = now_s - peer.heard_s
            peer.silent = age_s > SILENT_S
            apart_m = 0.0 if point is None else abs(peer.point - point)
            if peer.silent or apart_m < 2 * ROUTE_M:
                self.around.append(peer)
            if peer.silent:
                continue
            if apart_m - _FASTEST_M_S * age_s < _NEAR_M or not peer.beacon.heard:
                heard = peer.beacon.heard[self._number : self._number + 1]
                echo_s = heard[0] if heard and heard[0] <= now_s else -math.inf
                self.answered_s = min(self.answered_s, echo_s)
            self.in_company |= apart_m < _NEAR_M + 4 and not peer.fixed

    @property
    def unheard(self) -> list[Peer]:
        """The silent robots that may still be at work, anywhere."""
        return [p for p in self.around if p.silent and p.state != TrafficState.PARKED]

    def blind_exits(self, point: complex) -> list[complex]:
        """The row ends near `point` that a silent robot may back out of, with no warning."""
        ends = (self._mouths[peer.beacon.robot] for peer in self.unheard)
        return [end for of in ends for end in of[np.abs(of - point) < 2 * ROUTE_M].tolist()]

    @property
    def stamps_s(self) -> tuple[float, ...]:
        peers = self._peers
        return tuple(peers[n].beacon.stamp_s if n in peers else 0.0 for n in range(self._count))

    @property
    def tickets(self) -> list[int]:
        driving = (
            p for p in self._peers.values() if p.state == TrafficState.DRIVING and not p.silent
        )
        return [0, *(peer.beacon.ticket for peer in driving)]

    @property
    def in_majority(self) -> bool:
        """Or else sure that all whom it cannot hear are parked. Robot 0 breaks a tie."""
        silent = [number for number, peer in self._peers.items() if peer.silent]
        lead = self._count - 2 * len(silent)
        parked = all(self._peers[number].state == TrafficState.PARKED for number in silent)
        return parked or lead > 0 or (lead == 0 and 0 not in silent)
