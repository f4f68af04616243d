import csv
from dataclasses import replace

import numpy as np
import pytest

from tests.solvers.single.brute_force import optimum
from tests.support import grid_problem, outside_data, random_problem
from vineyard_planner.model.checker import check_routes
from vineyard_planner.model.errors import CancelledError, InputError
from vineyard_planner.model.graph import FAR, NEAR, RowEnd, Visit
from vineyard_planner.model.options import Options
from vineyard_planner.model.problem import Robot
from vineyard_planner.solvers.registry import solve

METHODS = ("gpr", "greedy-row")


def planned(problem, method="gpr"):
    routes = solve(problem, Options(method)).routes
    return routes[0], check_routes(problem, routes)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("integer", [True, False])
@pytest.mark.parametrize("service", [True, False])
def test_routes_are_sound_in_the_whole_model(method, integer, service):
    rewards = [
        planned(random_problem(seed, 7, 8, 1, integer, service), method)[1] for seed in range(40)
    ]
    assert np.count_nonzero(rewards) > 30


def test_gpr_comes_near_the_optimum_of_small_problems():
    problems = [random_problem(seed, 3, 5, service=seed % 2) for seed in range(40)]
    best = sum(optimum(problem, problem.robots[0])[0] for problem in problems)
    assert 0.9 * best < sum(planned(problem)[1] for problem in problems) <= best


def test_gpr_dips_for_a_rich_vine_where_greedy_row_must_cross():
    problem = grid_problem([[0, 1, 1, 1, 1, 0], [0, 9, 0, 0, 0, 0], [0, 9, 0, 0, 0, 0]], 12)
    route, reward = planned(problem)
    assert route.visits[:2] == (Visit(1, NEAR, 1), Visit(2, NEAR, 1))
    assert reward == 20
    route, reward = planned(problem, "greedy-row")
    assert route.visits == (Visit(1, NEAR, 5), Visit(0, FAR, 5))
    assert reward == 13


def test_row_ends_on_the_way_are_collected():
    assert planned(grid_problem([[1, 0, 0], [2, 0, 0], [4, 8, 0]], 6))[1] == 15


def test_a_split_row_is_reached_from_the_far_headland():
    problem = grid_problem([[0, 0, 0, 0], [0, 0, 5, 0]], 100)
    split = replace(problem.graph, reach=np.array([[3, 1], [3, 1]]))
    assert planned(replace(problem, graph=split))[1] == 5


def test_poor_vines_are_passed_by_when_service_takes_time():
    problem = grid_problem([[0, 1, 1, 1, 9, 1, 9, 0]] * 2, 20 + 4 * 10, service_s=10)
    assert planned(problem)[1] == 36


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("budget_s", "reward"), [(0, 0), (1e12, 12)])
def test_extreme_budgets(method, budget_s, reward):
    problem = grid_problem([[0, 1, 3, 0]] * 3, budget_s, service_s=2)
    route, collected = planned(problem, method)
    assert collected == reward
    assert bool(route.visits) == bool(reward)


def test_a_goal_out_of_reach_is_refused():
    robot = Robot(3, RowEnd(0, NEAR), RowEnd(0, FAR))
    with pytest.raises(InputError, match="Raise the budget"):
        planned(replace(grid_problem(np.ones((2, 6)), 0), robots=(robot,)))


def test_it_can_be_cancelled_midway():
    def progress(fraction, step):
        if fraction > 0.2:
            raise CancelledError

    with pytest.raises(CancelledError):
        solve(grid_problem(np.ones((20, 9)), 100), Options("gpr"), progress)


def test_gpr_matches_the_reference_on_field_maps():
    table = outside_data("reward_maps/optima.csv")
    grids = {}
    for line in csv.DictReader(table.read_text().splitlines()):
        if line["file"] not in grids:
            grids[line["file"]] = np.loadtxt(table.parent / line["file"], delimiter=",")
        _, reward = planned(grid_problem(grids[line["file"]], float(line["budget"])))
        assert reward == pytest.approx(float(line["gpr"]), rel=1e-3)
