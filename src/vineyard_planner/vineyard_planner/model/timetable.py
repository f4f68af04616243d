"""A route spelled out stop by stop, with its times."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vineyard_planner.model.arrays import BoolArray, FloatArray, IntArray
from vineyard_planner.model.errors import CheckError
from vineyard_planner.model.graph import NEAR, AisleGraph, RowEnd, Visit
from vineyard_planner.model.problem import Problem, Robot
from vineyard_planner.model.route import Route


@dataclass(frozen=True, eq=False)
class Timetable:
    """A line for every stop that a robot passes, planned or driven."""

    stops: IntArray
    arrive_s: FloatArray
    depart_s: FloatArray
    serviced: BoolArray

    @property
    def end_s(self) -> float:
        return float(self.depart_s[-1])

    def delayed(self, by_s: float) -> "Timetable":
        return replace(self, arrive_s=self.arrive_s + by_s, depart_s=self.depart_s + by_s)

    def row_holds(self, graph: AisleGraph) -> list[tuple[int, float, float]]:
        """Each row that the robot goes into, with the times at which it takes and frees it.

        A row that a driven timetable ends in is held to that end.
        """
        rows, index = graph.row_of[self.stops], graph.index_of[self.stops]
        at_end = (index == 0) | (index == graph.lengths[rows])
        ends = np.union1d(np.flatnonzero(at_end), [len(rows) - 1])
        same_row = rows[ends[:-1]] == rows[ends[1:]]
        enter, leave = ends[:-1][same_row], ends[1:][same_row]
        spans = (rows[enter], self.depart_s[enter], self.arrive_s[leave])
        return list(zip(*(part.tolist() for part in spans), strict=True))


@dataclass(frozen=True, eq=False)
class Walk:
    """The stops that a list of visits passes, in order, and the moves between them."""

    stops: IntArray
    drive_s: FloatArray
    """The edge that leads to each stop; 0 for the first."""
    entries: IntArray
    """For each visit, the index into `stops` of the row end that it leaves."""
    exits: IntArray
    """For each visit, the index of the row end where it comes out."""

    @property
    def first_arrivals(self) -> BoolArray:
        first = np.zeros(len(self.stops), dtype=bool)
        first[np.unique(self.stops, return_index=True)[1]] = True
        return first


def walk(graph: AisleGraph, start: RowEnd, visits: Sequence[Visit], goal: RowEnd) -> Walk:
    stops = [np.array([graph.end_stop(start)])]
    drive_s = [np.zeros(1)]
    entries, exits = [], []
    at, last = start, 0
    for visit in (*visits, Visit(*goal, 0)):
        if visit.side != at.side or not graph.has_end(visit.entry):
            raise CheckError(f"no headland leads from {at} to {visit.entry}")
        if not 0 <= visit.depth <= graph.lengths[visit.row]:
            raise CheckError(f"row {visit.row} has no stop {visit.depth} edges deep")
        step = 1 if visit.row >= at.row else -1
        rows = np.arange(at.row, visit.row + step, step)
        stops.append(graph.end_stops[at.side, rows[1:]])
        drive_s.append(graph.headland_s[at.side, np.minimum(rows[:-1], rows[1:])])
        last += len(rows) - 1
        entries.append(last)

        inward = graph.stops_of(visit)
        edges_s = graph.edge_s[inward[1:] if visit.side == NEAR else inward[:-1]]
        stops.append(inward[1:])
        drive_s.append(edges_s)
        last += visit.depth
        if not graph.is_pass(visit):
            stops.append(inward[-2::-1] if visit.depth else inward[:0])
            drive_s.append(edges_s[::-1])
            last += visit.depth
        exits.append(last)
        at = graph.exit_of(visit)
    return Walk(
        np.concatenate(stops),
        np.concatenate(drive_s),
        np.array(entries[:-1], dtype=np.int64),
        np.array(exits[:-1], dtype=np.int64),
    )


def timetable(problem: Problem, robot: Robot, route: Route) -> Timetable:
    path = walk(problem.graph, robot.start, route.visits, robot.goal)
    move_s = path.drive_s.copy()
    in_row = path.exits > path.entries
    move_s[path.entries[in_row] + 1] += problem.graph.turn_s
    move_s[path.exits[in_row]] += problem.graph.turn_s

    serviced = path.first_arrivals & np.isin(path.stops, route.serviced)
    stay_s = np.where(serviced, problem.service_s[path.stops], 0.0)
    if route.waits_s:
        np.add.at(stay_s, path.entries, route.waits_s)
    depart_s = robot.ready_s + np.cumsum(move_s / robot.speed + stay_s)
    return Timetable(path.stops, depart_s - stay_s, depart_s, serviced)


def holds(problem: Problem, robot: Robot, route: Route) -> list[tuple[Visit, float, float]]:
    """Each visit that goes into a row, with the times at which it takes and frees the row."""
    visits = [visit for visit in route.visits if visit.depth]
    spans = timetable(problem, robot, route).row_holds(problem.graph)
    return [(visit, *span[1:]) for visit, span in zip(visits, spans, strict=True)]
