import numpy as np
import pytest

from tests.support import grid_problem, random_problem
from vineyard_planner.model.checker import check_routes
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.options import Options
from vineyard_planner.solvers.registry import solve


def reward_by(name, problem, **settings):
    return check_routes(problem, solve(problem, Options(name, settings=settings)).routes)


@pytest.mark.parametrize("seed", range(40))
def test_the_integer_programme_and_the_exact_solver_agree(seed):
    problem = random_problem(seed, service=seed % 2)
    assert reward_by("ip", problem) == reward_by("exact", problem)


@pytest.mark.parametrize("seed", range(30))
def test_the_heuristics_are_sound_and_near_the_best(seed):
    problem = random_problem(seed, integer=False, service=seed % 2)
    bound = solve(problem, Options("exact")).upper_bound
    assert 0.85 * bound <= reward_by("s-algorithm", problem, trials="300") <= bound + 1e-9
    assert 0.7 * bound <= reward_by("gls", problem) <= bound + 1e-9


@pytest.mark.parametrize("seed", range(16))
def test_team_plans_pass_the_checker_and_stay_below_the_programmes_bound(seed):
    problem = random_problem(seed, rows=3, stops=4, robots=2, integer=seed % 3, service=seed % 2)
    solution = solve(problem, Options("team-ip"))
    rewards = [check_routes(problem, solution.routes), reward_by("gls", problem)]
    assert max(*rewards, reward_by("pgpr", problem)) <= solution.upper_bound + 1e-9


@pytest.mark.parametrize(
    ("name", "robots", "instead"),
    [("ip", 1, "exact"), ("s-algorithm", 1, "exact"), ("team-ip", 2, "team"), ("gls", 2, "team")],
)
def test_a_field_is_refused_with_the_solver_to_use(name, robots, instead):
    with pytest.raises(InputError, match=f"would not finish.*--solver {instead}"):
        solve(grid_problem(np.ones((100, 100)), 500, robots), Options(name))


def test_an_integer_programme_cut_short_says_so_and_is_no_worse_than_gpr():
    problem = grid_problem(np.random.default_rng(0).random((10, 14)), 60)
    solution = solve(problem, Options("ip", time_limit_s=1e-6))
    reward = check_routes(problem, solution.routes)
    assert reward_by("gpr", problem) <= reward <= reward_by("exact", problem)
    assert solution.upper_bound >= reward_by("exact", problem) - 1e-9
    assert "time limit" in solution.notes[0]
