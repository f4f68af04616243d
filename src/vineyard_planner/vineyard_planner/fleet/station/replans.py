"""A replan, as the coordinator sees it: what can be handed over, and who takes up the new plan.

The operator's replan reroutes the robots that are in touch, once they have given their rows back.
One that is at work out of range keeps its trip. An automatic replan disturbs no trip at all, and
changes only the later trips of a shift.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from vineyard_planner.fleet.messages import RobotState
from vineyard_planner.fleet.shares import stops_of
from vineyard_planner.fleet.station.accounts import carry_doubt, mission_record
from vineyard_planner.fleet.station.roster import FleetRoster
from vineyard_planner.fleet.station.state import Doubt
from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.graph import RowEnd
from vineyard_planner.model.handover import Handover
from vineyard_planner.model.io.record import Outcome
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.shortest_paths import ShortestPaths

_LAPSES_S = 300.0
_SOLVING_S = 3.0
_SPARE = 1.2
"""A robot gets new work only with this many times what its way home takes, reserve included."""
_MORE_TRIPS = 2
"""A shift of as many trips as it takes may grow to this many times its first plan's."""


@dataclass
class _Replan:
    began_s: float
    order: int | None
    """The operator's, which asks for the rows back. None for an automatic replan."""
    handover: Handover | None = None
    unable: Collection[int] = ()
    cut_trips: int = 0


class Replans:
    def __init__(self, roster: FleetRoster) -> None:
        self._roster, self._durable = roster, roster.durable
        self._present: _Replan | None = None

    @property
    def handover(self) -> Handover | None:
        return self._present.handover if self._present else None

    def is_under_way(self, now_s: float) -> bool:
        return self._present is not None and now_s < self._present.began_s + _LAPSES_S

    def reroutes(self, now_s: float) -> bool:
        """No row is given out meanwhile."""
        present = self._present
        return present is not None and present.order is not None and self.is_under_way(now_s)

    def frozen(self, now_s: float) -> Collection[int]:
        handover = self.handover
        if handover is None or not self.is_under_way(now_s):
            return ()
        return frozenset(self._roster.robots) - handover.kept

    def is_due(self, unable: frozenset[int]) -> bool:
        """Whether a shift's later trips should be planned again."""
        durable, roster = self._durable, self._roster
        if roster.plan(0).shift is None:
            return False
        to_make = [robot for robot in roster.robots if self._later_trips(robot) > 0]
        if all(robot in unable for robot in to_make):
            return False
        changed = unable ^ durable.planned_without
        return durable.cut_trips > durable.cut_trips_replanned or not changed.isdisjoint(to_make)

    def begin(self, order: int | None, now_s: float) -> None:
        self._present = _Replan(now_s, order)

    def cancel(self, unable: frozenset[int]) -> None:
        """One that has failed is not tried again until there is new cause."""
        if self._present is not None and self._present.order is None:
            self._durable.write("replanned", self._durable.cut_trips, sorted(unable))
        self._present = None

    def hand_over(self, unable: frozenset[int], now_s: float, elapsed_s: float) -> Handover | None:
        """None while robots in touch have yet to give back their rows or send their logs."""
        present, roster = self._present, self._roster
        assert present is not None
        if present.handover is None:
            awaited = [r for r in roster.robots if roster.is_in_touch(r, now_s)]
            ready = [robot for robot in awaited if self._has_given_back(robot, present.order)]
            if (
                present.order
                and ready != awaited
                and now_s < present.began_s + roster.timing.stale_s
            ):
                return None
            present.unable, present.cut_trips = unable, self._durable.cut_trips
            present.handover = self._handover(ready, unable, now_s, elapsed_s)
        return present.handover

    def prepare_install(self, plan: Plan, now_s: float) -> None:
        """Checks the new plan, and journals who is to take it up before it is kept.

        A crash between the two is then put right by `complete_install`.
        """
        roster, durable, present = self._roster, self._durable, self._present
        if present is None or present.handover is None or not self.is_under_way(now_s):
            raise InputError("no replan is under way, or it has lapsed. Ask for it again.")
        _require_kept(present.handover, plan, roster.latest.plan)
        kept = present.handover.kept
        durable.write(
            "installing", roster.latest.number + 1, [r for r in roster.robots if r not in kept]
        )
        durable.write("replanned", present.cut_trips, sorted(present.unable))

    def complete_install(self) -> None:
        roster, durable = self._roster, self._durable
        if durable.installing is None:
            return
        edition, robots = durable.installing
        if edition == roster.latest.number:
            for robot in roster.robots:
                if robot in robots or not roster.is_on_a_trip(robot):
                    self._reassign(robot)
        durable.write("installed")
        self._present = None

    def catch_up(self, state: RobotState) -> None:
        """Only the latest plan is published, so a robot that missed its own must take that."""
        if (
            state.edition
            < self._durable.assignments[state.robot].edition
            < self._roster.latest.number
        ):
            self._reassign(state.robot)

    def _reassign(self, robot: int) -> None:
        roster, durable = self._roster, self._durable
        edition = roster.latest.number
        if roster.is_on_a_trip(robot) or durable.rows_of(robot):
            carry_doubt(roster, robot, Doubt(durable.tickets.get(robot, 0), edition, ()))
        roster.assign(robot, edition, 0, durable.assignments[robot].departed_s or 0.0)

    def _has_given_back(self, robot: int, order: int | None) -> bool:
        durable, state = self._durable, self._roster.heard[robot].state
        if order is None or len(durable.logs[robot]) < state.log_lines:
            return False
        in_step = state.order >= order and state.reservation == durable.reservations[robot]
        return in_step or not durable.reserved.get(robot)

    def _later_trips(self, robot: int) -> int:
        """How many more the robot may set off on."""
        first = self._roster.plan(0)
        assert first.shift is not None
        most = first.trip_count * (_MORE_TRIPS if first.shift.until_done else 1)
        return max(0, most - self._durable.departures[robot])

    def _handover(
        self, ready: Collection[int], unable: frozenset[int], now_s: float, elapsed_s: float
    ) -> Handover:
        roster, durable, shift = self._roster, self._durable, self._roster.plan(0).shift
        rerouted = [robot for robot in ready if self._can_be_rerouted(robot)]
        kept = frozenset(
            robot
            for robot in roster.robots
            if robot not in rerouted and self._keeps_its_trip(robot, robot in ready, now_s)
        )
        require(shift or rerouted, "no robot is in touch and able to drive")
        others = (robot for robot in roster.robots if robot not in rerouted)
        lost = (robot for robot in others if not shift or robot in unable)
        closed = tuple(sorted(durable.closed.union(*map(durable.rows_of, lost))))
        done = [entry.stop for entry in mission_record(roster) if entry.outcome != Outcome.FAILED]
        handover = Handover(
            tuple(
                self._from_here(robot, closed, now_s, elapsed_s)
                if robot in rerouted
                else _with_no_time(roster.trip_plan(robot).problem.robots[robot])
                for robot in roster.robots
            ),
            np.unique(np.concatenate([np.array(done, np.int64), *map(roster.stops, kept)])),
            closed,
            kept,
        )
        if shift is None:
            return handover
        return handover._replace(
            trip_limits=tuple(1 + self._later_trips(r) * (r not in unable) for r in roster.robots),
            later_budgets_s=tuple(robot.budget_s for robot in roster.plan(0).fleet),
            recharge_s=shift.recharge_s,
            until_done=shift.until_done,
        )

    def _can_be_rerouted(self, robot: int) -> bool:
        """A robot that has parked may go out again, unless it has been charging since."""
        roster, state = self._roster, self._roster.heard[robot].state
        parked = roster.plan(0).shift and (state.finished or state.charging)
        return not (parked or state.stuck or state.retired)

    def _keeps_its_trip(self, robot: int, gave_back: bool, now_s: float) -> bool:
        roster, durable = self._roster, self._durable
        if not roster.is_on_a_trip(robot) or robot in durable.released:
            return False
        if gave_back:
            return roster.heard[robot].state.charging  # It may be setting off at this moment.
        return roster.is_in_touch(robot, now_s) or bool(durable.reserved.get(robot))

    def _from_here(
        self, number: int, closed: Collection[int], now_s: float, elapsed_s: float
    ) -> Robot:
        roster = self._roster
        plan, (state, at_s) = roster.trip_plan(number), roster.heard[number]
        robot, start = plan.problem.robots[number], RowEnd(state.end_row, state.end_side)
        graph = replace(plan.problem.graph, reach=plan.map.graph.reach)
        trip_s = elapsed_s - (self._durable.assignments[number].departed_s or 0.0)
        ready_s = trip_s + max(_SOLVING_S, at_s + state.ready_in_s - now_s)
        home_s = ShortestPaths(graph, robot.goal, closed).time_from(start) / robot.speed
        if math.isfinite(home_s) and ready_s + _SPARE * (home_s + robot.reserve_s) < state.budget_s:
            return replace(robot, budget_s=state.budget_s, start=start, ready_s=ready_s)
        return _with_no_time(robot)


def _with_no_time(robot: Robot) -> Robot:
    return replace(robot, start=robot.goal, ready_s=robot.budget_s)


def _require_kept(handover: Handover, plan: Plan, old: Plan) -> None:
    same_map = np.array_equal(plan.map.graph.offsets, old.map.graph.offsets)
    require(same_map, "the new plan is for another map")
    require(len(plan.fleet) == len(handover.robots), "the new plan must keep every robot")
    given = np.concatenate([stops_of(plan, route) for route in range(len(plan.routes))])
    again = np.intersect1d(given, handover.done)
    require(not plan.problem.reward[again].any(), "the new plan adjusts some vines again")
