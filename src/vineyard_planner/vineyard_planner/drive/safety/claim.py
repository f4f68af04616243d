"""The stretch of its track that a robot may drive. This is what keeps footprints apart.

A robot asks for a stretch only if it is clear of all the claims that it has heard, and drives it
only once every robot near has echoed the beacon that asked. Whoever echoes shows its own claim in
the same beacon, and keeps off this one from then on. So lost, late or reordered beacons can hold
a robot up, but cannot put two on one spot.
"""

import math
from collections import deque

from vineyard_planner.drive.control.track import Track
from vineyard_planner.drive.safety.beacon import TrafficState
from vineyard_planner.drive.safety.peers import Peer, Peers, Rank, Stretch, distance_to
from vineyard_planner.drive.safety.watchdog import Watchdog

APART_M = 1.55
"""Between two centres: both circles of turning, and a third of a metre for errors of position."""
AHEAD_M = 4.0

_ROWS_APART_M = 0.9
"""Two robots in rows do not turn, so they may pass closer."""
_CROWDED_M = 1.45
_STEP_M = 0.2


def giving_way(peer: Peer) -> str:
    if peer.fixed or peer.silent:
        return Watchdog.STOPPED_ROBOT
    return f"giving way to robot {peer.beacon.robot}"


class Claim:
    def __init__(self, peers: Peers) -> None:
        self._peers = peers
        self._track: Track | None = None
        self.asked_m = 0.0
        self._cleared_m = 0.0
        self._unanswered: deque[tuple[float, float]] = deque(maxlen=50)
        self.reason = ""
        """Why the claim reaches no further."""

    def move_to(self, track: Track | None) -> bool:
        """Whether the track is a new one."""
        if track is self._track:
            return False
        parent, shared_m = (track and track.branched_from) or (None, 0.0)
        if track is not None and parent is not None and parent is self._track:
            self._cut(shared_m)
        else:
            self._unanswered.clear()
            self.asked_m = self._cleared_m = 0.0 if track is None else track.at_m
        self._track = track
        return True

    def ask(self, stamp_s: float, want_m: float, rank: Rank, sighted: bool) -> None:
        """Reach for `want_m`, in the beacon about to be sent. `sighted`: a scanner watches."""
        in_row = rank[0] == 0
        if not (sighted or in_row or self._peers.in_majority):
            self.reason = "cut off from the fleet, with no scanner to drive by"
            return
        self.reason = ""
        for peer in self._peers.around:
            if peer.rank < rank and not peer.silent:
                # Both asked for the same ground at once.
                self._cut(self._free_m(peer, peer.claim, self._cleared_m, self.asked_m, in_row))
        for peer in self._peers.around:
            stretches = [peer.claim]
            if peer.silent:
                stretches = [] if sighted else [peer.possible_occupancy]
            elif peer.rank < rank and not self._is_on(peer.soon):
                stretches.append(peer.soon)
            for stretch in stretches:
                free_m = self._free_m(peer, stretch, self.asked_m, want_m, in_row)
                if free_m < want_m:
                    want_m, self.reason = free_m, giving_way(peer)
        self.asked_m = max(self.asked_m, want_m)
        self._unanswered.append((stamp_s, self.asked_m))

    def cleared_m(self, granted_m: float, in_row: bool) -> float:
        """How far the robot may drive. Up to `granted_m` it holds the row, and needs no echo."""
        answered_m = min(granted_m, self.asked_m)
        while self._unanswered and self._unanswered[0][0] <= self._peers.answered_s:
            answered_m = max(answered_m, self._unanswered.popleft()[1])
        if answered_m > self._cleared_m:
            for peer in self._peers.around:
                if not peer.silent:
                    answered_m = self._free_m(peer, peer.claim, self._cleared_m, answered_m, in_row)
            self._cleared_m = answered_m
        return self._cleared_m

    def crowded_by(self, point: complex, stopping_at: complex, in_row: bool) -> Peer | None:
        """The robot that this one would come too close to, because it is off its track."""
        for peer in self._peers.around:
            if not peer.silent and not (in_row and peer.state == TrafficState.IN_ROW):
                apart_m = abs(peer.point - stopping_at)
                if apart_m < _CROWDED_M and apart_m < abs(peer.point - point):
                    return peer
        return None

    def _cut(self, at_m: float) -> None:
        if at_m < self.asked_m:
            self.asked_m, self._cleared_m = at_m, min(self._cleared_m, at_m)
            for index, (stamp_s, asked_m) in enumerate(list(self._unanswered)):
                self._unanswered[index] = stamp_s, min(asked_m, at_m)

    def _is_on(self, stretch: Stretch) -> bool:
        """A robot that is in another's way already does better to move on than to stop."""
        assert self._track is not None
        return distance_to(self._track.point_at(self.asked_m), stretch) < APART_M - _STEP_M

    def _free_m(
        self, peer: Peer, stretch: Stretch, from_m: float, to_m: float, in_row: bool
    ) -> float:
        """How far the track stays apart from `stretch`, or at least gets no closer to it."""
        assert self._track is not None
        apart_m = _ROWS_APART_M if in_row and peer.state == TrafficState.IN_ROW else APART_M
        along_m, last_m = from_m, math.inf
        if from_m < to_m:
            last_m = distance_to(self._track.point_at(from_m), stretch)
        while along_m < to_m:
            next_m = min(to_m, along_m + max(_STEP_M, last_m - apart_m))
            now_m = distance_to(self._track.point_at(next_m), stretch)
            if now_m < apart_m and (now_m < last_m or now_m < _ROWS_APART_M):
                return along_m
            along_m, last_m = next_m, now_m
        return to_m
