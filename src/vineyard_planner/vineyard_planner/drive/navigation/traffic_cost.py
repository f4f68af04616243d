"""What other robots and obstacles add to the time of a link, so that routes go round them."""

import math
from collections.abc import Sequence

from vineyard_planner.drive.safety.beacon import TrafficState
from vineyard_planner.drive.safety.claim import APART_M
from vineyard_planner.drive.safety.obstacle_monitor import BERTH_M
from vineyard_planner.drive.safety.peers import Peer, Rank, Stretch, distance_to
from vineyard_planner.model.site.geometry import distance_to_segment, unit

_BERTH_M = APART_M + 0.03
_STANDING_S = 15.0
_MOUTH_S = 10.0
_ONCOMING_S = 4.0
_UNKNOWN_S = 60.0
_BLIND_EXIT_S = 12.0
_LAST_HEARD_S = 1.0
_PASSING_M = 3.0


class TrafficCost:
    """What lies on the goal itself costs nothing: there is no way round that."""

    def __init__(
        self,
        peers: Sequence[Peer],
        obstacles: Sequence[complex],
        rank: Rank,
        sighted: bool,
        goal: complex | None,
        blind_exits: Sequence[complex] = (),
        keep_right: bool = False,
    ) -> None:
        """To `keep_right` is to go round no obstacle by its left."""
        self._on_left = obstacles if keep_right else ()
        spots = [(point, BERTH_M + 0.2, _UNKNOWN_S) for point in obstacles]
        spots += [(point, _BERTH_M, _BLIND_EXIT_S) for point in blind_exits]
        self._oncoming: list[Stretch] = []
        for peer in peers:
            if peer.silent:
                # A robot beyond the radio's range moves on, and the scanner finds one that has not.
                cost_s = _LAST_HEARD_S if sighted else math.inf
                places = peer.claim if sighted else peer.possible_occupancy
                spots += [(point, _BERTH_M, cost_s) for point in _along(places)]
            elif peer.fixed:
                spots.append((peer.point, _BERTH_M, math.inf))
            elif peer.state == TrafficState.IN_ROW:
                spots += [(point, _BERTH_M, _MOUTH_S) for point in _along(peer.route)]
            else:
                if peer.standing:
                    spots.append((peer.point, _BERTH_M, _STANDING_S))
                if peer.rank < rank:
                    self._oncoming.append(peer.route)
        self._spots = [spot for spot in spots if goal is None or abs(spot[0] - goal) >= spot[1]]

    def __call__(self, here: complex, there: complex) -> float:
        cost_s, length_m = 0.0, abs(there - here)
        for point, berth_m, spot_s in self._spots:
            from_m = abs(point - here)
            if spot_s > cost_s and from_m < length_m + berth_m:
                closest_m = distance_to_segment(point, here, there)
                if closest_m < min(berth_m, from_m):
                    cost_s = spot_s
        for point in self._on_left:
            seen = (point - here) / unit(there - here)
            if 0 < seen.real <= length_m and -_PASSING_M < seen.imag < 0:
                cost_s = max(cost_s, _UNKNOWN_S)
        middle = (here + there) / 2
        for route in self._oncoming:
            against = [(a, b) for a, b in route if ((b - a) * (there - here).conjugate()).real < 0]
            if against and min(distance_to(p, against) for p in (middle, there)) < _BERTH_M:
                cost_s += _ONCOMING_S
        return cost_s


def _along(stretch: Stretch) -> list[complex]:
    points = [stretch[0][0]]
    for start, end in stretch:
        parts = max(1, math.ceil(abs(end - start)))
        points += [start + (end - start) * n / parts for n in range(1, parts + 1)]
    return points
