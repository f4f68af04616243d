import numpy as np
import pytest

from tests.support import grid_problem, random_problem
from vineyard_planner.model.checker import check_routes
from vineyard_planner.model.graph import Visit
from vineyard_planner.model.route import Route
from vineyard_planner.model.timetable import timetable, walk
from vineyard_planner.solvers.single.greedy import choose, extend, go_home
from vineyard_planner.solvers.single.greedy_draft import Draft, best_within
from vineyard_planner.solvers.single.greedy_rewards import RemainingReward


def best_ratio(problem, robot, home_s):
    """Over every first visit, each timed by the model's own timetable."""
    graph, side = problem.graph, robot.start.side
    ratios = [0.0]
    for row in range(graph.rows):
        for depth in range(graph.reach[side, row] + 1):
            visit = Visit(row, side, depth)
            end = graph.exit_of(visit)
            stops = np.unique(walk(graph, robot.start, [visit], end).stops)
            stops = stops[problem.reward[stops] > 0]
            one_way = type(robot)(1e9, robot.start, end, robot.speed)
            time_s = timetable(problem, one_way, Route((visit,), stops)).end_s
            if time_s + home_s[end.side, end.row] <= robot.available_s:
                ratios.append(problem.reward[stops].sum() / time_s)
    return max(ratios)


@pytest.mark.parametrize("seed", range(12))
def test_the_step_has_the_best_ratio_of_all_visits(seed):
    problem = random_problem(seed, 30, 8, integer=False, service=seed % 2)
    problem.service_s[problem.graph.end_stops] += 0.1
    problem.reward[problem.graph.end_stop(problem.robots[0].start)] = 1.0
    problem.service_s[problem.graph.end_stop(problem.robots[0].start)] = 5.0
    draft = Draft(problem, problem.robots[0])
    choice = choose(draft, RemainingReward(problem, problem.reward))
    assert choice.ratio == pytest.approx(best_ratio(problem, draft.robot, draft.home_s))


def test_a_draft_goes_on_with_another_reward():
    first, second = np.zeros((2, 6, 5))
    first[:3, 1:4], second[3:, 1:4] = 1.0, 1.0
    problem = grid_problem(first, 26)
    draft = Draft(problem, problem.robots[0])
    extend(draft, RemainingReward(problem, problem.reward), within_s=10)
    assert len(draft.serviced) == 6

    remaining = RemainingReward(problem, second.ravel())
    extend(draft, remaining)
    route = go_home(draft, remaining)
    assert check_routes(problem, [route]) == 6
    assert second.ravel()[route.serviced].sum() >= 6


def test_spare_time_goes_to_the_best_stops_that_fit():
    reward, service_s = np.array([8.0, 9.0, 1.0, 1.0]), np.array([2.0, 5.0, 1.0, 0.0])
    assert sorted(best_within(np.arange(4), reward, service_s, 3.0)) == [0, 2, 3]
