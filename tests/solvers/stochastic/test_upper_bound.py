from math import inf

import numpy as np
import pytest

from tests.solvers.stochastic.runs import drive
from tests.support import grid_problem, random_problem
from vineyard_planner.model.delays import Delays
from vineyard_planner.model.graph import Visit
from vineyard_planner.model.policy import HOME, Policy, Rule, Step
from vineyard_planner.solvers.single.exact import best_route
from vineyard_planner.solvers.stochastic.upper_bound import mean_reward_bound


def test_it_covers_a_policy_that_beats_the_deterministic_optimum():
    problem, delays = grid_problem([[0] + [1] * 60 + [0]], 41), Delays(1.0)
    dip = Step(Visit(0, 0, 60), np.full(60, 30.0), 1, "")
    finish = Step(Visit(0, 0, 0), None, HOME, "")
    policy = Policy.from_rules(np.arange(1, 61), [[Rule(inf, dip)], [Rule(inf, finish)]])
    runs = drive(problem, problem.robots[0], policy, delays, 2000)
    optimum = best_route(problem, problem.robots[0]).reward
    assert optimum < runs.reward.mean() <= mean_reward_bound(problem, runs.late, delays)


@pytest.mark.parametrize("seed", range(12))
def test_it_is_at_least_what_any_one_robot_collects_at_mean_times(seed):
    problem = random_problem(seed, robots=1 + seed % 3, integer=False, service=seed % 2)
    best = max(best_route(problem, robot).reward for robot in problem.robots)
    assert best <= mean_reward_bound(problem, 0.0, Delays(0.3)) <= problem.reward.sum() * (1 + 1e-6)


def test_it_is_close_on_a_long_route():
    problem = grid_problem(np.random.default_rng(0).uniform(1, 2, (60, 20)), 600)
    optimum = best_route(problem, problem.robots[0]).reward
    assert mean_reward_bound(problem, 0.05, Delays(0.25)) < 1.03 * optimum
