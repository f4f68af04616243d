from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from testbed.synthetic import reward_grid, sampling_grid
from tests.support import grid_problem, random_problem
from vineyard_planner.model.checker import check_routes
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.graph import NEAR, Visit
from vineyard_planner.model.options import Options
from vineyard_planner.model.route import Route
from vineyard_planner.solvers.biobjective.detours import with_detours
from vineyard_planner.solvers.registry import solve

WEIGHTED = ["hh", "hk", "wa"]
FLOORS = ["hh-floor", "bisect-hh", "bisect-hk", "bisect-wa"]
FIELD = replace(
    grid_problem(reward_grid(24, 30, 3), 300), second=sampling_grid(24, 30, 3, 0.04).ravel()
)


def two_reward_problem(seed):
    problem = random_problem(seed, rows=7, stops=8, integer=seed % 3, service=seed % 2)
    rng, stops = np.random.default_rng(seed), problem.graph.stops
    return replace(problem, second=rng.random(stops) * (rng.random(stops) < 0.4))


def shares(problem, options):
    solution = solve(problem, options)
    first = check_routes(problem, solution.routes) / problem.reward.sum()
    return first, solution.collected(problem.second) / problem.second.sum()


@pytest.mark.parametrize("seed", range(60))
def test_every_weight_gives_a_sound_route(seed):
    problem = two_reward_problem(seed)
    for name, weight in product(WEIGHTED, (0, 0.6, 1)):
        solution = solve(problem, Options(name, weight=weight))
        assert check_routes(problem, solution.routes) == solution.collected(problem.reward)


@pytest.mark.parametrize("name", WEIGHTED)
def test_the_weight_trades_one_reward_for_the_other(name):
    irrigating, mixed = (shares(FIELD, Options(name, weight=weight)) for weight in (1, 0.4))
    assert irrigating[0] == pytest.approx(shares(FIELD, Options("gpr"))[0])
    assert mixed[0] < irrigating[0]
    assert mixed[1] > irrigating[1]


@pytest.mark.parametrize("name", FLOORS)
def test_either_reward_can_have_the_floor(name):
    assert shares(FIELD, Options(name, min_second=0.5))[1] >= 0.5
    first, second = shares(FIELD, Options(name, min_reward=0.3))
    assert first >= 0.3
    assert second > shares(FIELD, Options("wa", weight=1))[1]


@pytest.mark.parametrize("name", FLOORS)
def test_a_missed_floor_is_said(name):
    with pytest.raises(InputError, match=r"no route that meets the floor of 0\.99"):
        solve(FIELD, Options(name, min_second=0.99))


@pytest.mark.parametrize("spare_s", [0, 3, 6, 11, 17])
def test_the_knapsack_picks_the_best_dips(spare_s):
    wanted = np.random.default_rng(spare_s).random((4, 6))
    wanted[:, [0, -1]] = 0
    problem = grid_problem(wanted, 6 + spare_s)
    route = with_detours(problem, Route((Visit(3, NEAR, 0),)), problem.reward)
    best = max(
        wanted.cumsum(axis=1)[range(4), depths].sum()
        for depths in product(range(5), repeat=4)
        if 2 * sum(depths) <= spare_s
    )
    assert check_routes(problem, [route]) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(60))
def test_detours_keep_within_the_budget(seed):
    problem = two_reward_problem(seed)
    (tour,) = solve(
        replace(problem, reward=problem.reward * (problem.reward > 8)), Options("gpr")
    ).routes
    wanted = problem.second.copy()
    wanted[tour.serviced] = 0
    assert check_routes(problem, [with_detours(problem, tour, wanted)]) >= check_routes(
        problem, [tour]
    )
