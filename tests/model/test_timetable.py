import numpy as np

from vineyard_planner.model.graph import FAR, NEAR, AisleGraph, RowEnd, Visit
from vineyard_planner.model.problem import Problem, Robot
from vineyard_planner.model.route import Route
from vineyard_planner.model.timetable import timetable

# Stops 0-2, 3-6 and 7-8.
GRAPH = AisleGraph.from_rows([[2, 4], [2, 6, 8], [10]], [[2, 2], [4, 6]], turn_s=2)
ROBOT = Robot(100, RowEnd(0, NEAR), RowEnd(1, NEAR), speed=2, ready_s=1)
PROBLEM = Problem(GRAPH, np.ones(9), np.full(9, 0.5), (ROBOT,))
ROUTE = Route((Visit(0, NEAR, 2), Visit(1, FAR, 2), Visit(2, FAR, 1)), np.array([5, 6]), (0, 3, 0))


def test_turns_service_waits_and_speed_add_up():
    table = timetable(PROBLEM, ROBOT, ROUTE)
    assert table.stops.tolist() == [0, 1, 2, 6, 5, 4, 5, 6, 8, 7, 3]
    assert table.arrive_s.tolist() == [1, 3, 6, 8, 16.5, 20, 23, 28, 31, 38, 39]
    assert table.depart_s.tolist() == [1, 3, 6, 11.5, 17, 20, 23, 28, 31, 38, 39]
    assert np.flatnonzero(table.serviced).tolist() == [3, 4]


def test_a_row_is_held_from_leaving_an_end_to_reaching_one():
    holds = timetable(PROBLEM, ROBOT, ROUTE).row_holds(GRAPH)
    assert holds == [(0, 1, 6), (1, 11.5, 28), (2, 31, 38)]


def test_an_empty_route_stays_at_the_depot():
    robot = Robot(0, RowEnd(1, FAR), RowEnd(1, FAR))
    table = timetable(PROBLEM, robot, Route())
    assert (table.stops.tolist(), table.end_s, table.row_holds(GRAPH)) == ([6], 0, [])
