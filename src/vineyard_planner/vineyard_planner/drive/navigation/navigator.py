"""Turns each of the executor's orders into maneuvers, from wherever the robot is."""

import cmath
import math
from functools import partial

import numpy as np

from vineyard_planner.drive.localization.estimate import Estimate
from vineyard_planner.drive.navigation.alignment import Alignment
from vineyard_planner.drive.navigation.bays import Bays
from vineyard_planner.drive.navigation.headland_maneuver import Destination, HeadlandManeuver
from vineyard_planner.drive.navigation.maneuver import Maneuver, ManeuverInput
from vineyard_planner.drive.navigation.roadmap import roadmap_of
from vineyard_planner.drive.navigation.row_maneuver import RowManeuver
from vineyard_planner.drive.safety.beacon import TrafficState
from vineyard_planner.drive.safety.obstacle_monitor import ObstacleMonitor
from vineyard_planner.drive.safety.peers import Peers
from vineyard_planner.model.graph import FAR, NEAR, SIDES, RowEnd
from vineyard_planner.model.orders import (
    AtRowEnd,
    AtStop,
    Halt,
    Order,
    Park,
    Parked,
    Report,
    ToRowEnd,
    ToStop,
)
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.site.geometry import Pose
from vineyard_planner.model.site.ground import ground_of
from vineyard_planner.model.site.lanes import lanes_of
from vineyard_planner.model.site.parking import parking_places

_IN_AISLE_RAD = 0.06
"""How nearly a robot that is found in a row points along it."""
_HOME_M = 0.5
_LOOK_S, _LONG_LOOK_S = 2.0, 45.0
_TRIES, _STUCK_S = 2, 3.0
_NOSED_IN_M = 0.4
"""Finding north may leave a robot in a row's mouth, from where it must back off to turn."""


class Navigator:
    def __init__(
        self, plan: Plan, number: int, estimate: Estimate, peers: Peers, monitor: ObstacleMonitor
    ) -> None:
        robots = plan.fleet
        self._ground, self._number, self._goal = ground_of(plan.map), number, robots[number].goal
        self._homes = parking_places(plan.map, robots)
        self._home = self._homes[number]
        self._estimate, self._peers, self._monitor = estimate, peers, monitor
        # Made now, since on a large block they take longer than a control period.
        self._roadmaps = [roadmap_of(lanes_of(self._ground, side)) for side in SIDES]
        self._ground.row_at(self._home.point)
        self.order: Order = Halt()
        self.move: Maneuver | None = None
        self.parked = False
        self._stale = False
        """The maneuver is not yet the one for the order."""
        self._final = False
        """The maneuver's last report is the order's."""
        self._tries = self._looks = 0
        self._looked_s = math.inf
        self._counting_rows = False
        """The maneuver was chosen while the aisle was in doubt."""

    @property
    def idle(self) -> bool:
        return isinstance(self.order, Halt) or self.parked

    @property
    def busy(self) -> bool:
        """There is still driving to do for the order."""
        move = self.move
        return not self.idle and (self._stale or move is None or not move.done or bool(move.track))

    def take(self, order: Order) -> None:
        if order != self.order:
            self.order, self._stale, self.parked = order, True, False
            self._tries = 0

    def advance(self, moment: ManeuverInput) -> list[Report]:
        if self.idle:
            if not isinstance(self.move, RowManeuver):
                self.move = None
            return []
        if isinstance(self.order, Park) and self._stale and self._is_home(moment.pose):
            self.parked, self.move = True, None
            return [Parked()]
        if not self._estimate.aligned:
            if self.move is None:
                self.move = self._alignment(moment)
                return []
            return self.move.advance(moment)
        doubt = self._estimate.aisle_in_doubt
        move = self.move
        if isinstance(move, RowManeuver) and (move.astray or (move.entering and doubt)):
            self.move, self._stale = None, True
        elif isinstance(move, RowManeuver) and self._tries_again(move, moment):
            move.back_off()
            self._final = False
        self._stale |= doubt != self._counting_rows and isinstance(move, HeadlandManeuver)
        if self._stale or isinstance(self.move, Alignment):
            self._stale = False
            self.move = self._next_move(moment.pose)
        assert self.move is not None
        reports = self.move.advance(moment)
        if self.move.done and self._counting_rows and isinstance(self.order, ToStop | ToRowEnd):
            self.move.trouble = "the scan does not show which aisle is which"
            self._looked_s = min(self._looked_s, moment.now_s)
            if moment.now_s - self._looked_s > (_LOOK_S if self._looks < 3 else _LONG_LOOK_S):
                self._stale, self._looks, self._looked_s = True, self._looks + 1, math.inf
        elif self.move.done and not self._final:
            self._stale = True
        self.parked = Parked() in reports
        return reports

    def locate(self, pose: Pose) -> AtRowEnd | AtStop | Parked:
        place = self._ground.row_at(pose.point)
        if place is None:
            at_home = self._is_home(pose)
            return Parked() if at_home else AtRowEnd(self._ground.nearest_end(pose.point))
        entry = RowEnd(place.row, NEAR if (pose.facing / place.along).real > 0 else FAR)
        stops = self._ground.aisle(entry)
        depth = int(np.abs(stops - pose.point).argmin())
        return AtStop(entry, max(1, min(depth, len(stops) - 2)))

    def _tries_again(self, move: RowManeuver, moment: ManeuverInput) -> bool:
        """What blocks a robot that comes in askew may be the end post."""
        again = (
            self._tries < _TRIES and moment.blocked and moment.held_s > _STUCK_S and move.misaligned
        )
        self._tries += again
        return again

    def _is_home(self, pose: Pose) -> bool:
        return abs(pose.point - self._home.point) < _HOME_M and (
            (pose.facing / self._home.facing).real > 0.9
        )

    def _alignment(self, moment: ManeuverInput) -> Alignment:
        pose, backward = moment.pose, False
        place = self._ground.row_at(pose.point)
        if place is not None:
            entry = self._row_order(pose).entry
            self._estimate.presume(
                cmath.phase(place.along * (1 if entry.side == NEAR else -1)), _IN_AISLE_RAD
            )
            pose = self._estimate.pose or pose
            backward = self._row_order(pose).depth <= RowManeuver(self._ground, entry, pose).depth
        return Alignment(pose, backward, place is not None, moment.now_s)

    def _row_order(self, pose: Pose) -> ToStop:
        """For a robot in a row: its order if that is for this row, or else the way out."""
        at = self.locate(pose)
        entry = self.move.entry if isinstance(self.move, RowManeuver) else None
        entry = entry or (at.entry if isinstance(at, AtStop) else self._goal)
        if isinstance(self.order, ToStop) and self.order.entry.row == entry.row:
            return self.order
        backing_out = self._order_end().side == entry.side
        return ToStop(entry, 0 if backing_out else int(self._ground.graph.lengths[entry.row]))

    def _order_end(self) -> RowEnd:
        if isinstance(self.order, Park | Halt):
            return self._goal
        return self.order.entry if isinstance(self.order, ToStop) else self.order.end

    def _next_move(self, pose: Pose) -> Maneuver:
        order, move, end = self.order, self.move, self._order_end()
        in_row = isinstance(move, RowManeuver) and not move.is_out
        self._counting_rows = False
        if in_row or (self._ground.row_at(pose.point) is not None and not self._crept_in()):
            return self._row_move(self._row_order(pose), pose)
        self._counting_rows = self._estimate.aisle_in_doubt
        if self._counting_rows and isinstance(order, ToStop | ToRowEnd):
            return self._to_edge_of_block(end.side, pose)
        if isinstance(order, ToStop) and RowManeuver(self._ground, end, pose).on_aisle:
            return self._row_move(order, pose)
        nosed = RowManeuver(self._ground, self._ground.nearest_end(pose.point), pose)
        if nosed.on_aisle and nosed.at_m > _NOSED_IN_M and nosed.faces_in(pose):
            if order == ToRowEnd(nosed.entry):
                return self._along_headland(end, Destination(lambda *_: pose, AtRowEnd(end)), True)
            nosed.back_off()
            self._final = False
            return nosed
        return self._headland_move(order, end)

    def _headland_move(self, order: Order, end: RowEnd) -> HeadlandManeuver:
        if isinstance(order, ToStop | ToRowEnd):
            mouth = Pose.at(self._ground.end(end), self._ground.inward(end))
            report = AtRowEnd(end) if isinstance(order, ToRowEnd) else None
            return self._along_headland(
                end, Destination(lambda *_: mouth, report), report is not None
            )
        bays, near = Bays(lanes_of(self._ground, end.side), self._peers), self._ground.end(end)
        if isinstance(order, Park):
            home = Destination(
                lambda at, _: bays.to_park(self._home, self._homes, at), Parked(), True
            )
            return self._along_headland(end, home, True)
        return self._along_headland(end, Destination(partial(bays.to_wait, near), None, True), True)

    def _to_edge_of_block(self, side: int, pose: Pose) -> HeadlandManeuver:
        """There the rows stop, so the robot can count them from the first.

        If that view does not settle it, the robot tries one from further out, and one further in.
        """
        last, look = self._ground.graph.rows - 1, self._looks % 3
        inset = min(2 * (look == 2), last)
        edges = RowEnd(inset, side), RowEnd(last - inset, side)
        edge = min(edges, key=lambda end: abs(self._ground.end(end) - pose.point))
        view = Pose.at(self._ground.end(edge), self._ground.inward(edge))
        lane = lanes_of(self._ground, side).passing_lane
        if look == 1 and lane:
            view = min(lane[0], lane[-1], key=lambda place: abs(place.point - pose.point))
        return self._along_headland(edge, Destination(lambda *_: view), False)

    def _crept_in(self) -> bool:
        return isinstance(self.move, Alignment) and self.move.state != TrafficState.IN_ROW

    def _row_move(self, order: ToStop, pose: Pose) -> RowManeuver:
        move = self.move
        if not isinstance(move, RowManeuver) or move.entry != order.entry or move.is_out:
            move = RowManeuver(self._ground, order.entry, pose)
        move.go_to(order.depth)
        self._final = order == self.order
        return move

    def _along_headland(
        self, end: RowEnd, destination: Destination, final: bool
    ) -> HeadlandManeuver:
        self._final = final
        roadmap = self._roadmaps[end.side]
        track = self.move.track if isinstance(self.move, HeadlandManeuver) else None
        return HeadlandManeuver(
            roadmap, destination, self._number, self._peers, self._monitor, track
        )
