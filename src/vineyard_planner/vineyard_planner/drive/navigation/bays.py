"""Choosing where to stand, and choosing again when that place is lost."""

from collections.abc import Sequence

from vineyard_planner.drive.navigation.maneuver import ManeuverInput
from vineyard_planner.drive.safety.beacon import TrafficState
from vineyard_planner.drive.safety.claim import APART_M
from vineyard_planner.drive.safety.peers import Peer, Peers
from vineyard_planner.model.site.geometry import Pose, unit
from vineyard_planner.model.site.lanes import Lanes

_GIVE_UP_S = 15.0
"""Held up for this long, a robot tries another bay."""


class Bays:
    """For one maneuver. Any robot may wait in an empty parking place, until its owner comes."""

    def __init__(self, lanes: Lanes, peers: Peers) -> None:
        self._bays, self._peers = lanes.bays or lanes.passing_lane, peers
        self._chosen: Pose | None = None
        self._chosen_s = 0.0
        self._given_up: set[Pose] = set()

    def to_wait(self, mouth: complex, moment: ManeuverInput, ticket: int | None) -> Pose:
        """Near `mouth`, and short of it for choice. The ticket is None once it has arrived."""

        def gives_way(peer: Peer) -> bool:
            earlier = ticket is not None and ticket < peer.beacon.ticket
            return earlier and peer.state == TrafficState.DRIVING

        rivals = [peer for peer in self._peers.around if not gives_way(peer)]
        if self._chosen is None or _is_taken(self._chosen, rivals) or self._gives_up(moment):
            self._choose(mouth + 0.5 * unit(moment.pose.point - mouth), moment, ())
        return self._chosen or moment.pose

    def to_park(self, home: Pose, homes: Sequence[Pose], moment: ManeuverInput) -> Pose:
        """Its own place, unless something that will not move keeps the robot from it."""
        if self._chosen is None:
            self._chosen, self._chosen_s = home, moment.now_s
        elif moment.blocked and self._gives_up(moment):
            self._choose(moment.pose.point, moment, homes)
        return self._chosen

    def _gives_up(self, moment: ManeuverInput) -> bool:
        if min(moment.held_s, moment.now_s - self._chosen_s) < _GIVE_UP_S or self._chosen is None:
            return False
        self._given_up.add(self._chosen)
        return True

    def _choose(self, near: complex, moment: ManeuverInput, others: Sequence[Pose]) -> None:
        bays = sorted(set(self._bays) - self._given_up - set(others))
        bays.sort(key=lambda bay: abs(bay.point - near))
        free = (bay for bay in bays if not _is_taken(bay, self._peers.around))
        self._chosen, self._chosen_s = next(free, self._chosen), moment.now_s


def _is_taken(bay: Pose, peers: Sequence[Peer]) -> bool:
    return any(abs(bay.point - peer.route[-1][1]) < APART_M for peer in peers)
