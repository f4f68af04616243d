from dataclasses import replace

import numpy as np
import pytest

from testbed.synthetic import reward_grid
from tests.support import grid_problem, random_problem
from vineyard_planner.model.checker import check_routes
from vineyard_planner.model.errors import CancelledError, InputError
from vineyard_planner.model.graph import FAR, NEAR, RowEnd
from vineyard_planner.model.options import Options
from vineyard_planner.model.problem import Robot
from vineyard_planner.solvers.registry import solve
from vineyard_planner.solvers.team.sectioning import sections

every_method = pytest.mark.parametrize("method", ["sectioning", "sgpr", "pgpr"])


def reward_of(problem, method):
    return check_routes(problem, solve(problem, Options(method)).routes)


@every_method
@pytest.mark.parametrize("integer", [True, False])
@pytest.mark.parametrize("service", [True, False])
def test_plans_are_sound_in_the_whole_model(method, integer, service):
    problems = [random_problem(seed, 6, 7, 2 + seed % 6, integer, service) for seed in range(20)]
    assert np.count_nonzero([reward_of(problem, method) for problem in problems]) > 15


@every_method
def test_one_robot_gets_what_gpr_does(method):
    problem = grid_problem(reward_grid(12, 25, 0), 150)
    assert reward_of(problem, method) == reward_of(problem, "gpr")


@every_method
def test_a_huge_budget_collects_everything(method):
    problem = grid_problem(reward_grid(5, 9, 1), 1e9, robots=8, service_s=3)
    assert reward_of(problem, method) == pytest.approx(problem.reward.sum())


def crossing(*budgets_s):
    robots = tuple(Robot(budget_s, RowEnd(0, NEAR), RowEnd(0, FAR)) for budget_s in budgets_s)
    return replace(grid_problem([[0, 1, 1, 1, 0]], 0), robots=robots)


@pytest.mark.parametrize("method", ["sectioning", "sgpr", "pgpr", "team"])
def test_robots_take_turns_at_the_only_row(method):
    problem = crossing(12, 4, 8)
    routes = solve(problem, Options(method)).routes
    assert check_routes(problem, routes) == 3
    assert [sum(route.waits_s) for route in routes] == [8, 0, 4]
    with pytest.raises(InputError, match="Raise the budget"):
        solve(crossing(7, 7), Options(method))


def test_sections_follow_the_reward_and_the_budgets():
    problem = grid_problem([[0, 3, 0]] * 2 + [[0, 1, 0]] * 6, 10, robots=2)
    assert sections(problem).tolist() == [0, 0, 1, 1, 1, 1, 1, 1]
    robots = (replace(problem.robots[0], budget_s=30), problem.robots[1])
    assert sections(replace(problem, robots=robots)).tolist() == [0, 0, 0, 0, 0, 1, 1, 1]


def test_parallel_gpr_shares_what_series_gpr_gives_to_one():
    problem = grid_problem(reward_grid(8, 10, 2), 1000, robots=2)
    series, parallel = (solve(problem, Options(method)).routes for method in ("sgpr", "pgpr"))
    assert not series[1].visits
    assert all(route.visits for route in parallel)


@pytest.mark.parametrize("method", ["sectioning", "sgpr", "pgpr", "team"])
def test_it_can_be_cancelled_midway(method):
    def progress(fraction, step):
        assert 0 <= fraction <= 1
        if fraction > 0.02:
            raise CancelledError

    with pytest.raises(CancelledError):
        solve(grid_problem(reward_grid(20, 15, 0), 70, robots=3), Options(method), progress)
