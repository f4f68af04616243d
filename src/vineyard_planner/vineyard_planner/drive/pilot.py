"""Readings, beacons, orders and the time go in; wheel commands, reports and a beacon come out."""

import cmath
import gc
import math
from typing import NamedTuple

from vineyard_planner.drive.control.follower import AIM_M, Follower
from vineyard_planner.drive.control.track import ARRIVED_M, Track
from vineyard_planner.drive.navigation.maneuver import Maneuver, ManeuverInput
from vineyard_planner.drive.navigation.navigator import Navigator
from vineyard_planner.drive.observer import Observer
from vineyard_planner.drive.readings import Reading
from vineyard_planner.drive.rig import PERIOD_S, Rig
from vineyard_planner.drive.safety.beacon import Beacon, TrafficState
from vineyard_planner.drive.safety.claim import Claim, giving_way
from vineyard_planner.drive.safety.peers import Peers, planned_mouths, rank_of
from vineyard_planner.drive.safety.watchdog import Watchdog
from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.errors import require
from vineyard_planner.model.graph import RowEnd
from vineyard_planner.model.orders import AtRowEnd, AtStop, Order, Parked, Report
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.site.geometry import Pose
from vineyard_planner.model.site.ground import ground_of
from vineyard_planner.model.site.parking import parking_places, starting_places

_BEACON_S = 1.0
_BEACON_IN_COMPANY_S = 0.2
_WARY_M_S = 0.4
_CRAWL_M_S = 0.3
_BEYOND_LAST_FIX_M = 0.5
_DRIFT_M = 0.03
"""The robot goes no faster than a doubtful yaw would carry it this far sideways in a second."""


class PilotOutput(NamedTuple):
    speed_m_s: float
    turn_rad_s: float
    reports: tuple[Report, ...]
    beacon: Beacon | None
    reason: str
    """Why the robot is held up; empty if it is not."""


def freeze_garbage_collection() -> None:
    """Before a pilot's first step. A full collection over the libraries' and the map's objects
    would pause a step for 60 ms."""
    gc.unfreeze()
    gc.collect()
    gc.freeze()


class Pilot:
    def __init__(self, plan: Plan, number: int, rig: Rig) -> None:
        robots, ground = plan.fleet, ground_of(plan.map)
        require(0 <= number < len(robots), f"the plan has robots 0 to {len(robots) - 1}")
        self._number = number
        starts = starting_places(plan.map, robots)
        places = starts[number], parking_places(plan.map, robots)[number]
        self._observer = Observer(rig, ground, places, at_row_end=len(robots) == 1)
        self._estimate, self._monitor = self._observer.estimate, self._observer.monitor
        self._peers = Peers(number, starts, ground, planned_mouths(plan))
        self._navigator = Navigator(plan, number, self._estimate, self._peers, self._monitor)
        self._claim = Claim(self._peers)
        self._follower = Follower(rig.husky, robots[number].speed)
        self._watchdog = Watchdog()
        self._beacon_s = -math.inf

    @property
    def pose(self) -> Pose | None:
        return self._estimate.pose

    @property
    def pose_covariance(self) -> FloatArray:
        """Of x, y and yaw."""
        return self._estimate.covariance

    @property
    def fix_quality(self) -> str:
        """In a few plain words."""
        return self._estimate.fix_quality

    @property
    def rows_seen(self) -> bool:
        return self._estimate.rows_seen

    def presume_entry(self, entry: RowEnd) -> None:
        """Before the first step after a restart: the journal has the robot in this row."""
        self._estimate.presume_entry(entry)

    def locate(self) -> AtRowEnd | AtStop | Parked | None:
        """On a headland, the nearest row end. None until there is a pose."""
        if self.pose is None or not self._estimate.settled:
            return None
        return self._navigator.locate(self.pose)

    def sense(self, reading: Reading) -> None:
        self._observer.sense(reading)

    def hear(self, beacon: Beacon) -> None:
        self._peers.hear(beacon)

    def order(self, order: Order) -> None:
        if order != self._navigator.order:
            self._watchdog = Watchdog()
        self._navigator.take(order)

    def step(self, now_s: float) -> PilotOutput:
        """Call it every `PERIOD_S`, also while the robot is parked: others wait for its echo."""
        navigator, follower, watchdog = self._navigator, self._follower, self._watchdog
        if self._estimate.turn_rad_s is not None:
            follower.observe(self._estimate.turn_rad_s)
        robots = [peer.point for peer in self._peers.around if not peer.silent]
        fault = self._observer.update(now_s, follower.driving, follower.slipping, robots)
        self._peers.update(now_s, None if self.pose is None else self.pose.point)
        reports: list[Report] = []
        if self.pose is not None and self._estimate.settled and not fault:
            held = watchdog.held_s(now_s), watchdog.blocked, self._estimate.turn_slide
            reports = navigator.advance(ManeuverInput(now_s, self.pose, follower.braking_m, *held))
        pose, move = self.pose, None if navigator.idle else navigator.move
        fault = fault or ("" if move is None else move.trouble)
        outage = "" if fault or pose is None else self._outage(move, pose)
        fault = fault or outage
        if fault:
            move = None

        beacon = None
        new_track = self._claim.move_to(None if move is None else move.track)
        if pose is not None and (new_track or self._beacon_is_due(now_s, move)):
            beacon = self._beacon(now_s, pose, move)

        hold_up = ""
        if fault or pose is None:
            follower.stop()
        elif move is None:
            follower.rest()
        elif move.track is None:
            hold_up = self._stand(move, pose)
        else:
            hold_up = self._drive(move, move.track, pose)

        if navigator.busy:
            point = None if pose is None else pose.point
            reports += watchdog.watch(now_s, fault, hold_up, point, local=bool(outage))
        twist = follower.speed_m_s, follower.turn_rad_s
        return PilotOutput(*twist, tuple(reports), beacon, fault or hold_up)

    def _outage(self, move: Maneuver | None, pose: Pose) -> str:
        """Why not to drive on, where dead reckoning allows only the way back."""
        retreat = self._estimate.retreat
        if retreat is None:
            return ""
        if move is None or move.track is None:
            return retreat.reason
        onward = move.track.direction_at(move.track.at_m)
        going_back = ((retreat.to - pose.point) / onward).real > -_BEYOND_LAST_FIX_M
        return (
            ""
            if going_back and ((retreat.from_ - retreat.to) / onward).real < 0
            else retreat.reason
        )

    def _stand(self, move: Maneuver, pose: Pose) -> str:
        if move.facing is None:
            self._follower.rest()
            return Watchdog.NO_WAY if move.cut_off else ""
        self._monitor.look(Track([pose.point]), pose, self._peers.around, narrow=False)
        if self._monitor.hemmed_in:
            self._follower.stop()
            return Watchdog.OBSTACLE
        self._follower.face(cmath.phase(move.facing / pose.facing))
        return ""

    def _drive(self, move: Maneuver, track: Track, pose: Pose) -> str:
        """Steer along the track, and say what holds the robot up, if anything does."""
        monitor, follower = self._monitor, self._follower
        monitor.look(track, pose, self._peers.around, move.narrow, move.aim_m or AIM_M)
        if monitor.hemmed_in:
            follower.stop()
            return Watchdog.OBSTACLE
        in_row = move.state == TrafficState.IN_ROW
        cleared_m = self._claim.cleared_m(move.granted_m, in_row)
        most_m_s = min(
            move.most_m_s, self._estimate.most_m_s, _WARY_M_S if monitor.wary else math.inf
        )
        if self._estimate.aligned and self._estimate.drift:
            drift_m = _DRIFT_M if move.narrow else 2 * _DRIFT_M
            most_m_s = min(most_m_s, max(_CRAWL_M_S, drift_m / self._estimate.drift))
        onward = (-1 if track.backward else 1) * pose.facing * (follower.braking_m + ARRIVED_M)
        crowded_by = self._claim.crowded_by(pose.point, pose.point + onward, in_row)
        if crowded_by is not None:
            most_m_s = 0.0
        free_m, aim_m = min(cleared_m, monitor.free_m), move.aim_m
        follower.follow(track, pose, self._estimate.creep, free_m, most_m_s, aim_m)

        if crowded_by is not None:
            return giving_way(crowded_by)
        stuck_m = min(track.at_m + 2 * ARRIVED_M, track.goal_m - ARRIVED_M / 2)
        if monitor.free_m < stuck_m and (monitor.free_m <= cleared_m or not self._claim.reason):
            return Watchdog.OBSTACLE
        if cleared_m < stuck_m:
            return self._claim.reason or Watchdog.UNANSWERED
        return ""

    def _beacon_is_due(self, now_s: float, move: Maneuver | None) -> bool:
        driving = move is not None and move.track is not None
        busy = self._peers.in_company or (driving and bool(self._peers.around))
        period_s = _BEACON_IN_COMPANY_S if busy else _BEACON_S
        return not 0 <= now_s - self._beacon_s < period_s - PERIOD_S / 2

    def _beacon(self, now_s: float, pose: Pose, move: Maneuver | None) -> Beacon:
        self._beacon_s = now_s
        if move is not None:
            state, ticket = move.state, move.ticket
            if move.track is not None:
                sighted = self._monitor.sees(move.track.backward)
                rank = rank_of(state, ticket, self._number)
                self._claim.ask(now_s, move.wanted_m(move.track), rank, sighted)
            route, claim_m = move.announcement(pose.point, self._claim.asked_m)
        else:
            state, ticket = (
                TrafficState.PARKED if self._navigator.parked else TrafficState.STOPPED,
                0,
            )
            claim_m = self._follower.braking_m
            coasting = pose.facing * math.copysign(claim_m, self._follower.speed_m_s)
            route = [pose.point, pose.point + coasting]
        flat = tuple(value for point in route for value in (point.real, point.imag))
        return Beacon(self._number, now_s, flat, claim_m, ticket, int(state), self._peers.stamps_s)
