from dataclasses import replace

import numpy as np
import pytest

from tests.support import grid_problem, random_problem
from vineyard_planner.model.checker import check_routes
from vineyard_planner.model.graph import FAR, NEAR, Visit
from vineyard_planner.model.options import Options
from vineyard_planner.model.route import Route
from vineyard_planner.solvers.registry import solve
from vineyard_planner.solvers.team.deconflict import deconflict


@pytest.mark.parametrize("integer", [True, False])
@pytest.mark.parametrize("overrun", [1, 2])
def test_clashing_and_overlong_routes_become_sound(integer, overrun):
    for seed in range(20):
        problem = random_problem(seed, 5, 7, 2 + seed % 4, integer, service=seed % 3 > 0)
        longer = (replace(robot, budget_s=overrun * robot.budget_s) for robot in problem.robots)
        alone = [solve(replace(problem, robots=(r,)), Options("gpr")).routes[0] for r in longer]
        reward = check_routes(problem, deconflict(problem, alone))
        if overrun == 1:
            assert reward >= problem.reward[alone[0].serviced].sum()


def test_a_sound_plan_loses_nothing():
    for seed in range(20):
        problem = random_problem(seed, 6, 7, 3, integer=False, service=seed % 2)
        routes = solve(problem, Options("sgpr")).routes
        assert check_routes(problem, deconflict(problem, routes)) >= check_routes(problem, routes)


def test_a_robot_waits_and_gives_up_the_tip_of_its_dip():
    problem = grid_problem([[0, 1, 1, 1, 1, 1, 0]], 10, robots=2)
    first = Route((Visit(0, NEAR, 1),), np.array([1]))
    second = Route((Visit(0, NEAR, 5),), np.arange(1, 6))
    _, route = deconflict(problem, [first, second])
    assert (route.visits, route.waits_s) == ((Visit(0, NEAR, 4),), (2.0,))
    assert route.serviced.tolist() == [2, 3, 4]


def test_a_tour_is_driven_backwards_to_spare_a_wait():
    problem = grid_problem([[0, 1, 1, 0]] * 2, 8, robots=2)
    dip = Route((Visit(0, NEAR, 1),), np.array([1]))
    lap = Route((Visit(0, NEAR, 3), Visit(1, FAR, 3)), np.array([2, 5, 6]))
    routes = deconflict(problem, [dip, lap])
    assert routes[1].visits == (Visit(1, NEAR, 3), Visit(0, FAR, 3))
    assert check_routes(problem, routes) == 4


def test_the_poorest_services_go_first():
    problem = grid_problem([[0, 5, 1, 7, 0], [0, 2, 6, 8, 0]], 10 + 4 * 3, service_s=3)
    lap = Route((Visit(0, NEAR, 4), Visit(1, FAR, 4)), np.flatnonzero(problem.reward))
    assert check_routes(problem, deconflict(problem, [lap])) == 5 + 7 + 6 + 8
