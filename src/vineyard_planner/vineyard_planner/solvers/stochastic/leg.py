"""A leg: the driving between two decisions, and what it is worth and takes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vineyard_planner.model.arrays import BoolArray, FloatArray, IntArray
from vineyard_planner.model.delays import Delays
from vineyard_planner.model.graph import AisleGraph, RowEnd, Visit
from vineyard_planner.model.problem import Problem, Robot
from vineyard_planner.model.route import Route
from vineyard_planner.model.timetable import walk
from vineyard_planner.solvers.stochastic.duration import Duration


@dataclass(frozen=True, eq=False)
class ChanceConstrainedProblem:
    """One robot's problem, with a limit on its chance of being late. Named `ccp` in the code."""

    problem: Problem
    robot: Robot
    delays: Delays
    risk: float

    @cached_property
    def graph(self) -> AisleGraph:
        """In this robot's own times."""
        return self.problem.graph.at_speed(self.robot.speed)

    def drive(self, start: RowEnd, visits: Sequence[Visit], end: RowEnd) -> StopSequence:
        path = walk(self.graph, start, visits, end)
        turns = np.zeros(len(path.stops))
        in_row = path.exits > path.entries
        np.add.at(turns, np.append(path.entries[in_row] + 1, path.exits[in_row]), 1)
        return StopSequence(path.stops, path.drive_s, turns * self.graph.turn_s)

    def serviced_by(self, route: Route) -> BoolArray:
        serviced = np.zeros(self.graph.stops, dtype=bool)
        serviced[route.serviced] = True
        return serviced

    def whole(self, route: Route) -> Leg:
        """A fixed route as one leg."""
        drive = self.drive(self.robot.start, route.visits, self.robot.goal)
        return self.leg(drive, drive.first_at(self.serviced_by(route)))

    def leg(self, drive: StopSequence, serviced: BoolArray) -> Leg:
        """`serviced` tells for each of the drive's stops whether it is serviced there and then."""
        rows = self.graph.row_of[drive.stops]
        in_row = np.append(False, rows[1:] == rows[:-1])
        service_s = self.problem.service_s[drive.stops] * serviced
        done_s = np.cumsum(drive.edge_s + drive.turn_s + service_s)
        shared_s = np.bincount(rows[in_row], drive.edge_s[in_row]).astype(float)
        shared_s *= self.delays.row_share
        own_s = drive.edge_s * self.delays.share
        fixed_s = float(done_s[-1] - own_s.sum() - shared_s.sum())
        return Leg(
            Duration(max(fixed_s, 0.0), own_s[own_s > 0]),
            np.flatnonzero(shared_s),
            shared_s[shared_s > 0],
            drive.stops[serviced],
            done_s[serviced] / (done_s[-1] or 1.0),
        )


@dataclass(frozen=True, eq=False)
class StopSequence:
    """Stops in the order passed, with the edge and the turns that lead to each."""

    stops: IntArray
    edge_s: FloatArray
    turn_s: FloatArray

    def part(self, first: int, last: int) -> StopSequence:
        """From the `first` of its stops to the `last`."""
        later = slice(first + 1, last + 1)
        return StopSequence(
            self.stops[first : last + 1],
            np.append(0.0, self.edge_s[later]),
            np.append(0.0, self.turn_s[later]),
        )

    def first_at(self, wanted: BoolArray) -> BoolArray:
        """Where it first comes to each of the map's `wanted` stops."""
        first = np.zeros(len(self.stops), dtype=bool)
        first[np.unique(self.stops, return_index=True)[1]] = True
        return first & wanted[self.stops]


@dataclass(frozen=True, eq=False)
class Leg:
    own: Duration
    """Its time apart from the slowdowns that rows share."""
    rows: IntArray
    shared_s: FloatArray
    """The mean of that slowdown in each of `rows`."""
    serviced: IntArray
    done_at: FloatArray
    """The share of the leg's time that has gone when each of `serviced` is done."""

    @cached_property
    def duration(self) -> Duration:
        """Its whole time, for a robot that knows nothing yet of its rows."""
        if not len(self.rows):
            return self.own
        return Duration(self.own.fixed_s, np.append(self.own.scales_s, self.shared_s))
