"""An aisle graph as a general graph, and a general path as a route."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.sparse.csgraph import dijkstra

from vineyard_planner.model.arrays import IntArray
from vineyard_planner.model.graph import FAR, NEAR, SIDES, AisleGraph, Visit
from vineyard_planner.model.problem import Problem, Robot
from vineyard_planner.model.route import Route
from vineyard_planner.solvers.general.instance import Instance
from vineyard_planner.solvers.general.network import Network


def network(problem: Problem, robot: Robot) -> Network:
    """A vertex a stop. The turns are paid on the first and last edge of each row."""
    graph = problem.graph
    later = np.flatnonzero(graph.index_of > 0)
    row, index = graph.row_of[later], graph.index_of[later]
    from_far = graph.lengths[row] - index + 1
    is_open = (index <= graph.reach[NEAR, row]) | (from_far <= graph.reach[FAR, row])
    row_s = graph.edge_s[later] + graph.turn_s * ((index == 1).astype(int) + (from_far == 1))

    one = np.concatenate([later[is_open] - 1, graph.end_stops[:, :-1].ravel()])
    other = np.concatenate([later[is_open], graph.end_stops[:, 1:].ravel()])
    cost = np.concatenate([row_s[is_open], graph.headland_s.ravel()]) / robot.speed
    return Network(
        np.concatenate([one, other]),
        np.concatenate([other, one]),
        np.tile(cost, 2),
        problem.reward,
        problem.service_s,
        graph.end_stop(robot.start),
        graph.end_stop(robot.goal),
        robot.available_s,
    )


class CompleteGraph:
    """The stops with a reward, joined by shortest paths. Then each robot's start and goal."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        arcs = network(problem, Robot(0.0, problem.robots[0].start, problem.robots[0].goal))
        matrix = arcs.matrix(arcs.cost)
        wanted = np.flatnonzero(problem.reward > 0)
        ends = [problem.graph.end_stop(e) for r in problem.robots for e in (r.start, r.goal)]
        self._stops = np.concatenate([wanted, ends])
        drive_s, self._before = dijkstra(matrix, indices=self._stops, return_predecessors=True)
        drive_s = drive_s[:, self._stops]

        self._reward = np.append(problem.reward[wanted], np.zeros(len(ends)))
        # Half of a service on the way in and half on the way out keeps the costs symmetric.
        half_s = np.append(problem.service_s[wanted], np.zeros(len(ends))) / 2
        service_s = half_s[:, None] + half_s
        np.fill_diagonal(service_s, 0.0)
        self.instances = [
            Instance(
                np.minimum(drive_s / robot.speed + service_s, 2 * robot.available_s + 1),
                self._reward,
                len(wanted) + 2 * number,
                len(wanted) + 2 * number + 1,
                robot.available_s,
            )
            for number, robot in enumerate(problem.robots)
        ]

    def route(self, path: Sequence[int]) -> Route:
        stops = [int(self._stops[path[0]])]
        for vertex, following in pairwise(path):
            way = [int(self._stops[following])]
            while way[-1] != stops[-1]:
                way.append(int(self._before[vertex, way[-1]]))
            stops += way[-2::-1]
        return route_through(self._problem.graph, stops, np.sort(self._stops[list(path[1:-1])]))


def route_through(graph: AisleGraph, stops: Sequence[int], serviced: IntArray) -> Route:
    """The route that passes these neighbouring stops, less any to and fro inside a row."""
    side_of = {int(stop): side for side in SIDES for stop in graph.end_stops[side]}
    ends = [place for place, stop in enumerate(stops) if stop in side_of]
    visits = []
    for place, following in pairwise(ends):
        entry, row = stops[place], int(graph.row_of[stops[place]])
        if graph.row_of[stops[following]] == row:
            depth = max(abs(stop - entry) for stop in stops[place : following + 1])
            visits.append(Visit(row, side_of[entry], depth))
        elif place and stops[place - 1] == stops[following]:
            visits.append(Visit(row, side_of[entry], 0))
    return Route(tuple(visits), serviced)
