from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from tests.solvers.single import brute_force
from tests.support import grid_problem, random_problem
from vineyard_planner.model.checker import check_routes
from vineyard_planner.model.options import Options
from vineyard_planner.model.progress import quiet
from vineyard_planner.solvers import registry
from vineyard_planner.solvers.bounds import team_stop_prices, upper_bound, work_for
from vineyard_planner.solvers.single.exact import best_route
from vineyard_planner.solvers.stop_prices import by_budget
from vineyard_planner.solvers.team.joint import plan_team


def team_optimum(problem):
    """With no row exclusion, which makes it the harder test of a bound."""
    stops = range(problem.graph.stops)
    worth = [stop for stop in stops if problem.reward[stop]]
    choices = []
    for robot in problem.robots:
        affordable = set()
        for seen, drive_s in brute_force.quickest_times(problem, robot).items():
            sets = {0: drive_s}
            for stop in (stop for stop in worth if seen >> stop & 1):
                more = {s | 1 << stop: t + problem.service_s[stop] for s, t in sets.items()}
                sets |= {s: t for s, t in more.items() if t <= robot.available_s + 1e-9}
            affordable |= set(sets)
        choices.append(
            [
                s
                for s in affordable
                if all(s | 1 << k not in affordable for k in worth if not s >> k & 1)
            ]
        )
    unions = {np.bitwise_or.reduce(sets) for sets in product(*choices)}
    return max(sum(problem.reward[stop] for stop in worth if union >> stop & 1) for union in unions)


@pytest.mark.parametrize("service", [False, True])
def test_bounds_one_robot_closely(service):
    for seed in range(25):
        problem = random_problem(seed, stops=4, integer=seed % 2, service=service)
        optimum = brute_force.optimum(problem, problem.robots[0])[0]
        assert optimum <= upper_bound(problem) <= optimum * 1.0021, seed


@pytest.mark.parametrize("one_depot", [False, True])
@pytest.mark.parametrize("service", [False, True])
def test_bounds_every_plan_of_a_mixed_team(service, one_depot):
    tight = 0
    for seed in range(30):
        problem = random_problem(
            seed, 3, 4, robots=2 + seed % 2, integer=seed % 3 == 0, service=service
        )
        if one_depot:
            depot = problem.robots[0].start
            robots = tuple(replace(robot, start=depot, goal=depot) for robot in problem.robots)
            problem = replace(problem, robots=robots)
        optimum, bound = team_optimum(problem), upper_bound(problem)
        assert optimum <= bound + 1e-9, seed
        tight += bound < problem.reward.sum()
    assert tight >= 10


def test_bounds_robots_that_cross_to_the_other_headland():
    for seed in range(30):
        ends = [random_problem(seed, 3, 4, integer=False)] * 2
        problem = replace(ends[0], robots=tuple(each.robots[0] for each in ends))
        assert team_optimum(problem) <= upper_bound(problem) + 1e-9, seed


def test_bounds_the_plans_of_larger_teams():
    for seed in range(10):
        problem = random_problem(seed, 12, 15, robots=5, integer=seed % 2, service=seed % 3 == 0)
        routes = registry.solve(problem, Options(solver="sgpr")).routes
        assert check_routes(problem, routes) <= upper_bound(problem) + 1e-9, seed


def test_charges_each_robot_its_own_trip_out():
    grid = np.zeros((60, 11))
    grid[40:, 1:-1] = 1.0
    team = grid_problem(grid, 110, robots=3)
    pooled = grid_problem(grid, 330)
    assert upper_bound(team) < 0.5 * best_route(pooled, pooled.robots[0]).reward


@pytest.mark.parametrize("forward_only", [False, True])
def test_stop_prices_bound_the_optimum_of_brute_force(forward_only):
    """Robots that differ a little in budget, so that one stands for another."""
    priced = 0
    for seed in range(16):
        problem = random_problem(seed, 4, 3, robots=2, integer=False, service=seed % 2)
        robot = problem.robots[0]
        robots = (robot, replace(robot, budget_s=robot.budget_s * 1.03))
        problem = replace(problem, robots=robots, forward_only=forward_only)
        if found := team_stop_prices(problem, (), quiet):
            finer = by_budget(found, work_for(problem, quiet))
            assert team_optimum(problem) - 1e-9 <= finer <= found.bound + 1e-9, seed
            priced += found.prices > 0 and finer < problem.reward.sum()
    assert priced >= 4


def test_a_team_that_works_a_far_patch_has_a_gap_under_two_percent():
    """Each robot has time for two passes after its trip, and not quite for four."""
    grid = np.zeros((50, 31))
    grid[30:, 1:-1] = np.linspace(2, 1, 20)[:, None]
    problem = grid_problem(grid, 170, robots=3)
    routes = plan_team(problem, effort=0.2)
    reward = check_routes(problem, routes)
    assert reward <= upper_bound(problem, routes) < 1.02 * reward
