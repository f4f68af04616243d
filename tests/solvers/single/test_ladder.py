"""The paths that only large or awkward problems take, forced onto problems that can be checked."""

from dataclasses import replace

import numpy as np
import pytest

from testbed.plain_table import optimum_by_budget
from tests.solvers.single import brute_force
from tests.support import grid_problem, random_problem
from vineyard_planner.model.checker import check_routes
from vineyard_planner.model.graph import RowEnd
from vineyard_planner.model.progress import quiet
from vineyard_planner.solvers.biobjective.floor_route import floor_route
from vineyard_planner.solvers.single.exact import best_route
from vineyard_planner.solvers.single.ladder import fronts, region, row_arrays, search

ROWS, STOPS = 24, 90
_ACROSS = np.sin(np.linspace(0, np.pi, STOPS))
FIELDS = {
    "flat": lambda rng: np.full((ROWS, STOPS), 0.37),
    "nearly flat": lambda rng: 1 + 0.01 * rng.random((ROWS, STOPS)),
    "coin": lambda rng: rng.integers(0, 2, (ROWS, STOPS)),
    "sparse": lambda rng: rng.random((ROWS, STOPS)) * (rng.random((ROWS, STOPS)) < 0.02),
    "rich middle": lambda rng: np.tile(_ACROSS**4, (ROWS, 1)),
    "rich ends": lambda rng: np.tile(1 - _ACROSS, (ROWS, 1)),
    "rich far rows": lambda rng: np.outer(np.arange(ROWS) ** 3, rng.random(STOPS)),
}


@pytest.fixture
def cramped(monkeypatch):
    """A search with one label at first, tiny chunks, and a split at every chance."""
    monkeypatch.setattr(search, "FIRST_WIDTH", 1)
    monkeypatch.setattr(search, "_SLOW", ((0, 0.0),))
    monkeypatch.setattr(search, "fitted", lambda *_: [])
    monkeypatch.setattr(region, "_LEAST_ROWS_APART", 1)
    monkeypatch.setattr(fronts, "_CHUNK", 5)


@pytest.mark.parametrize("name", FIELDS)
def test_matches_the_plain_table_on_awkward_fields(name):
    grid = FIELDS[name](np.random.default_rng(0)).astype(float)
    table = optimum_by_budget(grid, 1500)
    for budget_s in (61, 150, 290, 700, 1500):
        problem = grid_problem(grid, budget_s)
        best = best_route(problem, problem.robots[0])
        assert check_routes(problem, [best.route]) == pytest.approx(table[budget_s]), budget_s
        assert best.upper_bound == best.reward


def test_the_plain_table_matches_brute_force():
    for seed in range(12):
        grid = np.random.default_rng(seed).integers(0, 9, (3, 4)).astype(float)
        problem = grid_problem(grid, 2 + seed)
        wanted = brute_force.optimum(problem, problem.robots[0])[0]
        assert optimum_by_budget(grid, 2 + seed)[-1] == wanted


@pytest.mark.parametrize("service", [False, True])
def test_splitting_and_widening_lose_no_route(cramped, service):
    for seed in range(100, 130):
        problem = random_problem(seed, rows=4, stops=5, integer=seed % 2, service=service)
        best = best_route(problem, problem.robots[0], tolerance=0.0)
        wanted = brute_force.optimum(problem, problem.robots[0])[0]
        assert check_routes(problem, [best.route]) == wanted == best.upper_bound, seed


def test_a_narrow_search_never_claims_too_low_a_bound(cramped):
    for seed in range(200, 230):
        problem = random_problem(seed, rows=4, stops=5, service=seed % 2)
        best = best_route(problem, problem.robots[0], width=1)
        assert best.upper_bound >= brute_force.optimum(problem, problem.robots[0])[0], seed


def test_splitting_loses_no_route_under_a_floor(cramped):
    for seed in range(300, 330):
        problem = random_problem(seed, rows=3, stops=5, integer=seed % 3, service=seed % 2)
        second = np.random.default_rng(seed).integers(0, 4, problem.graph.stops).astype(float)
        problem = replace(problem, second=second)
        pairs = brute_force.outcomes(problem, problem.robots[0])
        floor = 0.8 * max(sample for _, sample in pairs)
        route, bound = floor_route(problem, problem.robots[0], floor, quiet)
        wanted = max(reward for reward, sample in pairs if sample >= floor)
        assert check_routes(problem, [route]) == wanted == pytest.approx(bound), seed
        assert second[route.serviced].sum() >= floor, seed


def test_splitting_by_passes_loses_no_route(cramped, monkeypatch):
    """The two rewards lie in different rows, and the floor asks for some of each."""
    monkeypatch.setattr(search, "_SLOW_SWAP", 0.0)
    quotas = []
    with_quota = region.Region._with_quota
    monkeypatch.setattr(
        region.Region, "_with_quota", lambda *given: quotas.append(given) or with_quota(*given)
    )
    for seed in range(20):
        rng = np.random.default_rng(seed)
        lean = rng.random((5, 1))
        first, second = (np.rint(9 * share * rng.random((5, 3))) for share in (lean, 1 - lean))
        problem = replace(grid_problem(first, 12 + 2 * (seed % 4)), second=second.ravel())
        goal = RowEnd(seed % 5, int(seed % 3 == 0))
        problem = replace(problem, robots=(replace(problem.robots[0], goal=goal),))
        pairs = brute_force.outcomes(problem, problem.robots[0])
        floor = rng.uniform(0.6, 1) * max(sample for _, sample in pairs)
        route, bound = floor_route(problem, problem.robots[0], floor, quiet)
        wanted = max(reward for reward, sample in pairs if sample >= floor)
        assert check_routes(problem, [route]) == wanted == pytest.approx(bound), seed
    assert len(quotas) > 10


def test_a_block_too_large_for_a_tally_is_still_solved(monkeypatch):
    monkeypatch.setattr(row_arrays, "MOST_CELLS", 0)
    grid = np.random.default_rng(1).random((10, 20))
    problem = grid_problem(grid, 111)
    assert best_route(problem, problem.robots[0]).reward == pytest.approx(
        optimum_by_budget(grid, 111)[-1]
    )


@pytest.mark.parametrize("amounts", [2, 3])
def test_thinning_keeps_a_match_for_everything_that_it_drops(amounts):
    rng = np.random.default_rng(amounts)
    group, values = rng.integers(0, 5, 600), rng.integers(0, 30, (amounts, 600)).astype(float)
    kept = fronts.undominated(group, values)
    better = values * np.array([-1, 1, 1])[:amounts, None]
    matched = (better[:, kept, None] >= better[:, None]).all(axis=0) & (group[kept, None] == group)
    assert matched.any(axis=0).all()
    assert len(kept) < 200
