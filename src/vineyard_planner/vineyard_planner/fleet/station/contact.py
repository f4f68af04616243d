"""Tells a robot that is out of radio range as planned from one that is overdue."""

from enum import Enum
from typing import NamedTuple

import numpy as np

from vineyard_planner.fleet.radio_range import metres_from_depot
from vineyard_planner.fleet.robot.robot_plan import robot_plan_of, ways_home
from vineyard_planner.fleet.station.roster import FleetRoster, Heard
from vineyard_planner.model.graph import RowEnd

_SURE_SHARE, _SURE_M = 0.7, 15.0
"""A robot is sure to be heard within this share of the radio's range, and this near in any case."""
_SLOWER = 1.25
_CHARGING_SLOWER, _SWAP_S = 1.5, 600.0


class Contact(str, Enum):
    NEVER_HEARD = "never heard"
    IN_TOUCH = "in touch"
    OUT_OF_RANGE = "out of range"
    CHARGING = "off while charging"
    PARKED = "parked"
    OVERDUE = "overdue"
    RELEASED = "released"
    OTHER_PROTOCOL = "other protocol"


class Silence(NamedTuple):
    contact: Contact
    due_in_s: float | None = None
    """Until it is overdue. Negative once it is."""


class ContactWatch:
    def __init__(self, roster: FleetRoster, radio_range_m: float | None) -> None:
        """With no range given, each robot's is taken to end where it was last heard."""
        self._roster, self._durable, self._range_m = roster, roster.durable, radio_range_m
        self._away_s: dict[int, tuple[int, float]] = {}
        """By robot: the last state's sequence number, and how long a silence may follow it."""

    def judge(self, robot: int, now_s: float, elapsed_s: float) -> Silence:
        roster, durable = self._roster, self._durable
        silence_s = roster.silence_s(robot, now_s)
        if robot in durable.released:
            return Silence(Contact.RELEASED)
        if roster.is_in_touch(robot, now_s):
            return Silence(Contact.IN_TOUCH)
        if robot not in durable.identities:
            return Silence(Contact.NEVER_HEARD)
        if roster.is_done(robot):
            return Silence(Contact.PARKED)
        expected, allowed_s = Contact.OUT_OF_RANGE, roster.timing.lost_s
        if not roster.is_on_a_trip(robot) or self._is_between_trips(robot):
            expected = Contact.CHARGING
            allowed_s += _CHARGING_SLOWER * roster.plan(0).recharge_s + _SWAP_S
        elif not durable.reserved.get(robot):
            allowed_s = roster.timing.stale_s
        else:
            budget_s = roster.trip_plan(robot).problem.robots[robot].budget_s
            departed_s = durable.assignments[robot].departed_s or 0.0
            away_s = departed_s + budget_s - (elapsed_s - silence_s)
            if robot in roster.heard:
                away_s = min(away_s, self._expected_silence_s(roster.heard[robot], departed_s))
            allowed_s += max(0.0, away_s)
        due_in_s = allowed_s - silence_s
        return Silence(expected if due_in_s > 0 else Contact.OVERDUE, due_in_s)

    def _is_between_trips(self, robot: int) -> bool:
        """A replan gives a robot that is charging an empty trip before its next."""
        roster = self._roster
        empty = roster.trip_plan(robot).routes[robot].is_empty
        return empty and roster.trips_left(robot) > 0 and not self._durable.rows_of(robot)

    def _expected_silence_s(self, heard: Heard, departed_s: float) -> float:
        state = heard.state
        if self._away_s.get(state.robot, (None,))[0] != state.sequence:
            self._away_s[state.robot] = state.sequence, _SLOWER * self._back_in_s(heard, departed_s)
        return self._away_s[state.robot][1]

    def _back_in_s(self, heard: Heard, departed_s: float) -> float:
        """From the last state until the robot's route brings it well within range."""
        state, plan = heard.state, self._roster.trip_plan(heard.state.robot)
        metres = metres_from_depot(plan.map)
        sure_m = max(_SURE_M, _SURE_SHARE * (self._range_m or metres[state.stop]))
        if metres[state.stop] <= sure_m and self._range_m:
            return 0.0
        if not self._roster.follows(state):
            return np.inf
        if state.booked_from_s == np.inf:
            driven = robot_plan_of(plan, state.robot)
            ways = ways_home(driven.graph, driven.robot.goal, ())
            return state.ready_in_s + ways.time_from(RowEnd(state.end_row, state.end_side))
        table, planned_s = plan.timetables[state.robot], state.booked_from_s - state.booked_in_s
        if len(there_s := table.arrive_s[table.stops == state.stop]):
            planned_s = float(there_s[np.abs(there_s - planned_s).argmin()])
        (near,) = np.nonzero((table.arrive_s > planned_s) & (metres[table.stops] <= sure_m))
        back_s = float(table.arrive_s[near[0]]) if len(near) else table.end_s
        trip_s = state.elapsed_s - departed_s if state.elapsed_s >= 0 else planned_s
        return back_s - min(planned_s, trip_s)
