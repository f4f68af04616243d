"""Maps full of ties, which the dense tables are for, and the limit on work."""

from dataclasses import replace

import numpy as np
import pytest

from testbed.hard_grids import KINDS, hard_grid
from testbed.plain_table import optimum_by_budget
from tests.support import grid_problem
from vineyard_planner.model.checker import check_routes
from vineyard_planner.model.graph import RowEnd
from vineyard_planner.model.options import Options
from vineyard_planner.model.progress import quiet
from vineyard_planner.solvers.single import exact
from vineyard_planner.solvers.single.exact import best_route
from vineyard_planner.solvers.single.ladder import dense, labels, search
from vineyard_planner.solvers.single.ladder.convolution import Kernels
from vineyard_planner.solvers.single.ladder.row_arrays import reachable_rows


@pytest.fixture
def no_head_start(monkeypatch):
    """The tables must find the optimum themselves, and deepen many times."""
    monkeypatch.setattr(search, "fitted", lambda *_: [])
    monkeypatch.setattr(labels, "_DENSE_BENDS_PER_WIDTH", 0)


def proven(problem):
    best = best_route(problem, problem.robots[0])
    assert check_routes(problem, [best.route]) == pytest.approx(best.reward)
    assert best.upper_bound == best.reward
    return best.reward


@pytest.mark.parametrize("kind", KINDS)
def test_matches_the_plain_table(kind, no_head_start):
    grid = hard_grid(kind, (20, 60), 3)
    table = optimum_by_budget(grid, 700)
    for budget_s in (95, 330, 700):
        assert proven(grid_problem(grid, budget_s)) == pytest.approx(table[budget_s]), budget_s


@pytest.mark.parametrize("kind", KINDS)
def test_matches_the_labels_with_service_and_any_goal(kind, monkeypatch):
    for seed, budget_s in enumerate((170, 640)):
        problem = grid_problem(hard_grid(kind, (12, 40), seed), budget_s, service_s=1 + 2 * seed)
        robot = replace(problem.robots[0], start=RowEnd(4, 0), goal=RowEnd(2 + seed, seed))
        problem = replace(problem, robots=(robot,))
        with monkeypatch.context() as patch:
            patch.setattr(search, "_MOST_DENSE_CELLS", 0)
            wanted = proven(problem)
        with monkeypatch.context() as patch:
            patch.setattr(search, "fitted", lambda *_: [])
            assert proven(problem) == pytest.approx(wanted), seed


def test_tables_too_large_for_memory_leave_the_search_to_the_labels(monkeypatch, no_head_start):
    monkeypatch.setattr(dense, "_MOST_CELLS", 0)
    grid = hard_grid("zones", (12, 40), 0)
    assert proven(grid_problem(grid, 200)) == pytest.approx(optimum_by_budget(grid, 200)[-1])


@pytest.mark.parametrize("cells", [30, 1200])
@pytest.mark.parametrize("period", [0, 3])
def test_a_kernel_applies_each_of_its_options(cells, period):
    rng = np.random.default_rng(cells)
    straight, interleaved = 2 * np.arange(23), np.flatnonzero(np.arange(60) % 3 != 2)
    groups = [
        (straight, np.minimum(0.3 * straight, 9 - 0.1 * straight)),
        (interleaved, 0.2 * interleaved - interleaved % 3),
        (np.arange(15), rng.random(15)),
        (np.zeros(1, dtype=int), np.ones(1)),
    ]
    group = np.repeat(np.arange(len(groups)), [len(offsets) for offsets, _ in groups])
    kernels = Kernels(group, *map(np.concatenate, zip(*groups, strict=True)), period, 10.0)
    table = np.where(rng.random(cells) < 0.2, 5 * rng.random(cells), -np.inf)
    for number, (offsets, worths) in enumerate(groups):
        wanted = np.full(cells + offsets[-1], -np.inf)
        for offset, worth in zip(offsets, worths, strict=True):
            part = wanted[offset : offset + cells]
            part[:] = np.maximum(part, table + worth)
        assert kernels.of(number).apply(table) == pytest.approx(wanted)
    assert [len(kernels.of(number).runs) for number in range(3)] == [2, 2 if period else 0, 0]


def test_a_full_size_zone_map_is_proven_with_a_tenth_of_the_work_allowed():
    problem = grid_problem(hard_grid("zones and a far patch", (240, 502), 1), 30_000)
    finder = search.Search(reachable_rows(problem, problem.robots[0]), quiet)
    finder.improve(0.0)
    optimum = pytest.approx(211_421.27, abs=1e-3)  # From the plain table.
    assert (finder.upper_bound, check_routes(problem, [finder.best.route])) == (optimum, optimum)
    assert finder.work.share < 0.1


def test_the_limit_on_work_gives_a_true_gap_that_repeats_and_a_time_limit_lifts_it(monkeypatch):
    grid = hard_grid("smooth", (20, 60), 3)
    problem, optimum = grid_problem(grid, 330), optimum_by_budget(grid, 330)[-1]
    monkeypatch.setattr(exact, "MOST_WORK", 1.0)
    first, again = (exact.solve(problem, Options()) for _ in range(2))
    assert check_routes(problem, first.routes) <= optimum < first.upper_bound
    assert "give a --time-limit" in first.notes[0]
    assert (first.routes[0].visits, first.upper_bound) == (
        again.routes[0].visits,
        again.upper_bound,
    )
    longer = exact.solve(problem, Options(time_limit_s=600))
    assert (longer.upper_bound, longer.notes) == (pytest.approx(optimum), ())
