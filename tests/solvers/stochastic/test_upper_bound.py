from dataclasses import replace
from math import inf

import numpy as np
import pytest
from scipy.optimize import linprog

from tests.solvers.single import brute_force
from tests.solvers.stochastic.best_policy import best_mean_reward
from tests.solvers.stochastic.runs import drive
from tests.support import grid_problem, random_problem
from vineyard_planner.model.delays import Delays
from vineyard_planner.model.graph import AisleGraph, RowEnd, Visit
from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Forecast, Solution
from vineyard_planner.model.policy import HOME, Policy, Rule, Step
from vineyard_planner.model.problem import Problem
from vineyard_planner.solvers import registry
from vineyard_planner.solvers.single.exact import best_route
from vineyard_planner.solvers.stochastic.upper_bound import (
    mean_reward_bound,
    robot_by_robot_bound,
    with_bound,
)


def test_it_covers_a_policy_that_beats_the_deterministic_optimum():
    problem, delays = grid_problem([[0] + [1] * 60 + [0]], 41), Delays(1.0)
    dip = Step(Visit(0, 0, 60), np.full(60, 30.0), 1, "")
    finish = Step(Visit(0, 0, 0), None, HOME, "")
    policy = Policy.from_rules(np.arange(1, 61), [[Rule(inf, dip)], [Rule(inf, finish)]])
    runs = drive(problem, problem.robots[0], policy, delays, 2000)
    optimum = best_route(problem, problem.robots[0]).reward
    assert optimum < runs.reward.mean() <= mean_reward_bound(problem, runs.late, delays)


@pytest.mark.parametrize("seed", range(12))
def test_with_no_risk_it_is_the_best_mixture_of_one_robots_routes(seed):
    problem = random_problem(seed, 3, 4, integer=False, service=seed % 2)
    robot = replace(problem.robots[0], reserve_s=0.0)
    outcomes = brute_force.outcomes(problem, replace(robot, budget_s=1e6))
    reward, time_s = np.array(list(outcomes))[:, 0], list(outcomes.values())
    best = -linprog(-reward, [time_s], [robot.available_s], [np.ones(len(reward))], [1]).fun
    bound = mean_reward_bound(replace(problem, robots=(robot,)), 0.0, Delays(0.3))
    assert best - 1e-6 <= bound <= best * 1.001 + 1e-6


def tight_bound(problem, risk, delays):
    routes = registry.solve(problem, Options("sgpr")).routes
    return robot_by_robot_bound(problem, risk, delays, routes).reward


@pytest.mark.parametrize("risk", [0.01, 0.2])
def test_robot_by_robot_it_covers_the_best_of_all_policies(risk):
    """A team can copy the policy of one robot, on rows of its own."""
    for seed, (share, budget_s) in enumerate([(1.0, 7), (0.5, 9), (0.2, 6)]):
        grid = np.random.default_rng(seed).integers(1, 9, (2, 4)) * [0, 1, 1, 1]
        problem = grid_problem(grid, budget_s, service_s=seed % 2)
        best = best_mean_reward(problem, share, risk)
        assert best > 0
        for robots in (1, 2):
            assert robots * best <= tight_bound(copied(problem, robots), risk, Delays(share)), seed


def copied(problem, robots):
    """The field once for each robot, too far apart for one to reach another's."""
    rows, columns = problem.graph.rows, problem.graph.lengths[0] + 1
    graph = AisleGraph.grid(rows * robots, columns)
    graph.headland_s[:, rows - 1 :: rows] = 1000.0
    homes = [RowEnd(rows * number, 0) for number in range(robots)]
    fleet = tuple(replace(problem.robots[0], start=home, goal=home) for home in homes)
    return Problem(
        graph, np.tile(problem.reward, robots), np.tile(problem.service_s, robots), fleet
    )


def test_robot_by_robot_it_covers_a_policy_that_gives_up_coming_home():
    problem, delays = grid_problem([[0] + [1] * 30 + [9] * 40 + [0]], 61), Delays(0.1)
    finish = Step(Visit(0, 0, 0), None, HOME, "")
    dips = [[Rule(inf, Step(Visit(0, 0, depth), None, 2, ""))] for depth in (29, 70)]
    policy = Policy.from_rules(np.arange(1, 71), [*dips, [Rule(inf, finish)]], {0: 0.9, 1: 0.1})
    runs = drive(problem, problem.robots[0], policy, delays, 4000)
    bound = tight_bound(problem, runs.late, delays)
    assert 1.7 * best_route(problem, problem.robots[0]).reward < runs.reward.mean() <= bound
    assert bound < 1.6 * runs.reward.mean()


def test_a_team_pays_each_trip_out_and_is_told_what_late_runs_add():
    grid = np.zeros((40, 11))
    grid[24:, 1:-1] = 1.0
    problem, delays = grid_problem(grid, 84, robots=2), Delays(0.25)
    routes = registry.solve(problem, Options("sgpr")).routes
    forecasts = tuple(Forecast(0.05, len(route.serviced)) for route in routes)
    solution = with_bound(problem, 0.05, delays, Solution(routes, forecasts=forecasts))
    assert solution.collected(problem.reward) < solution.upper_bound
    assert solution.upper_bound < 0.7 * mean_reward_bound(problem, 0.05, delays)
    assert "never coming home" in solution.notes[0]


def test_it_is_close_on_a_long_route():
    problem = grid_problem(np.random.default_rng(0).uniform(1, 2, (60, 20)), 600)
    optimum = best_route(problem, problem.robots[0]).reward
    assert mean_reward_bound(problem, 0.05, Delays(0.25)) < 1.03 * optimum
