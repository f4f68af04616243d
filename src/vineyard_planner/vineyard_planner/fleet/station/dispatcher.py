"""Moves each robot on to its next trip, and says when it may set off."""

import math

from vineyard_planner.fleet.messages import Act, RobotState
from vineyard_planner.fleet.station.roster import FleetRoster


class Dispatcher:
    def __init__(self, roster: FleetRoster, wait_for_send_off: bool) -> None:
        self._roster, self._durable = roster, roster.durable
        self._wait_for_send_off = wait_for_send_off
        self._sent_off_s: dict[int, float] = {}

    def finish(self, state: RobotState) -> None:
        """The robot has parked, and all of its log has come."""
        roster, durable, robot = self._roster, self._durable, state.robot
        if not durable.has_finished(robot):
            durable.write("finished", robot, state.edition)
            if roster.plan(0).shift and self._left_vines(robot):
                durable.write("leftovers")
        edition, trip, departed_s = durable.assignments[robot]
        if edition < roster.latest.number:
            roster.assign(robot, roster.latest.number, 0, departed_s)
        elif roster.trips_left(robot):
            self._sent_off_s.pop(robot, None)
            roster.assign(robot, edition, trip + 1, None)

    def send_off(self, robot: int, now_s: float) -> None:
        self._sent_off_s[robot] = now_s

    def is_sent_off(self, robot: int, now_s: float) -> bool:
        """The word lapses, so that it cannot move a robot that somebody has gone back to."""
        return now_s - self._sent_off_s.get(robot, -math.inf) < min(self._roster.timing.lost_s, 1e9)

    def is_waiting(self, robot: int, now_s: float) -> bool:
        """Whether the robot is parked before its assigned trip, and in touch."""
        roster = self._roster
        if not roster.is_in_touch(robot, now_s):
            return False
        state = roster.heard[robot].state
        return state.charging and roster.follows(state)

    def clear(self, robot: int, now_s: float, elapsed_s: float) -> bool:
        """Whether the robot may set off. The first time that it may is journalled."""
        durable = self._durable
        if not self.is_waiting(robot, now_s) or robot in durable.released:
            return False
        state, departed_s = self._roster.heard[robot].state, durable.assignments[robot].departed_s
        first = durable.departures[robot] == (departed_s is not None)
        by_itself = state.charged and (first or not self._wait_for_send_off)
        if state.retired or not (
            by_itself or (state.able_to_depart and self.is_sent_off(robot, now_s))
        ):
            return False
        if departed_s is None:
            durable.write("depart", robot, elapsed_s)
        return True

    def _left_vines(self, robot: int) -> bool:
        left = set(self._roster.stops(robot).tolist())
        mine = frozenset(left)
        for act, _, stops in self._durable.logs[robot]:
            if act == Act.FAILED:
                left.update(mine.intersection(stops))
            elif act != Act.BLOCKED:
                left.difference_update(stops)
        return bool(left)
