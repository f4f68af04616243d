from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse.csgraph import floyd_warshall

from tests.support import random_problem
from vineyard_planner.model.graph import RowEnd
from vineyard_planner.model.route import Route
from vineyard_planner.model.shortest_paths import ShortestPaths
from vineyard_planner.model.timetable import timetable


@pytest.mark.parametrize("seed", range(25))
def test_ways_are_the_shortest_and_take_their_stated_time(seed):
    problem = random_problem(seed, rows=7, stops=3, integer=False)
    graph, robot, avoid = problem.graph, problem.robots[0], {seed % problem.graph.rows}
    times = np.zeros((2, graph.rows, 2, graph.rows))
    for row in range(graph.rows):
        times[0, row, 1, row] = graph.pass_s[row] * (graph.passable[row] and row not in avoid)
        for side in (0, 1) if row else ():
            times[side, row, side, row - 1] = graph.headland_s[side, row - 1]
    shortest = floyd_warshall(times.reshape(2 * graph.rows, -1), directed=False)

    ways = ShortestPaths(graph, robot.goal, avoid)
    assert ways.time_s.ravel() == pytest.approx(
        shortest[robot.goal.side * graph.rows + robot.goal.row]
    )
    for side, row in np.argwhere(np.isfinite(ways.time_s)).tolist():
        driver = replace(robot, start=RowEnd(row, side), speed=1, ready_s=0)
        route = Route(tuple(ways.passes_from(driver.start)))
        assert timetable(problem, driver, route).end_s == pytest.approx(ways.time_s[side, row])
