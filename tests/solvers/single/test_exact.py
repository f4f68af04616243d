import csv
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from tests.solvers.single import brute_force
from tests.support import grid_problem, outside_data, random_problem
from vineyard_planner.model.checker import check_routes
from vineyard_planner.model.errors import CancelledError, InputError
from vineyard_planner.model.graph import FAR, NEAR, AisleGraph, RowEnd, Visit
from vineyard_planner.model.options import Options
from vineyard_planner.model.problem import Problem, Robot
from vineyard_planner.model.timetable import timetable
from vineyard_planner.solvers import registry
from vineyard_planner.solvers.single.exact import best_route, mixture_bound


def checked(problem, **options):
    """The best route, once the route checker agrees with what is claimed for it."""
    robot = problem.robots[0]
    best = best_route(problem, robot, **options)
    assert check_routes(problem, [best.route]) == pytest.approx(best.reward)
    assert timetable(problem, robot, best.route).end_s - robot.ready_s == pytest.approx(best.time_s)
    assert (problem.reward[best.route.serviced] > 0).all()
    return best


def collected(problem, solver):
    return check_routes(problem, registry.solve(problem, Options(solver=solver)).routes)


def uneven_block(seed, budget_s, service_s, rows=30, vines=60):
    """Real-valued times, a slanted far headland, a depot part way along, and two rich patches."""
    rng = np.random.default_rng(seed)
    edges = [
        rng.uniform(1.7, 2.0, length) for length in np.linspace(vines / 2, vines, rows, dtype=int)
    ]
    graph = AisleGraph.from_rows(edges, rng.uniform(3, 4, (2, rows - 1)), turn_s=4.3)
    reward = 0.2 * rng.random(graph.stops)
    for row, place in rng.random((2, 2)) * (rows, vines):
        reward += np.exp(-(((graph.row_of - row) / 4) ** 2) - ((graph.index_of - place) / 8) ** 2)
    depot = RowEnd(int(rng.integers(rows)), int(rng.integers(2)))
    return Problem(graph, reward, np.full(graph.stops, service_s), (Robot(budget_s, depot, depot),))


@pytest.mark.parametrize("service", [False, True])
@pytest.mark.parametrize("integer", [True, False])
def test_matches_brute_force_and_takes_the_quickest_best_route(integer, service):
    for seed in range(60):
        problem = random_problem(seed, rows=4, stops=4, integer=integer, service=service)
        reward, time_s = brute_force.optimum(problem, problem.robots[0])
        best = checked(problem, tolerance=0.0)
        assert (best.reward, best.upper_bound) == pytest.approx((reward, reward)), seed
        assert best.time_s == pytest.approx(time_s, rel=0 if integer else 0.01), seed


@pytest.mark.parametrize("service", [False, True])
def test_matches_the_integer_programme(service):
    for seed in range(8):
        problem = random_problem(seed, rows=6, stops=7, service=service)
        assert checked(problem).reward == pytest.approx(collected(problem, "ip")), seed


@pytest.mark.parametrize("name", ["1000", "1010", "1012", "1015", "1017"])
def test_matches_the_plain_tables_optima_of_the_field_maps(name):
    file = f"input-{name}.csv"
    grid = np.loadtxt(outside_data(f"reward_maps/{file}"), delimiter=",")
    with outside_data("reward_maps/optima.csv").open() as lines:
        optima = [line for line in csv.DictReader(lines) if line["file"] == file]
    assert optima
    for line in optima:
        best = checked(grid_problem(grid, float(line["budget"])))
        assert best.reward == pytest.approx(float(line["optimum"]), abs=0.006)
        assert best.upper_bound == best.reward


@pytest.mark.parametrize("service_s", [0.0, 6.5])
@pytest.mark.parametrize("budget_s", [90, 260, 700, 2500])
def test_real_times_are_within_half_a_percent_and_never_below_gpr(budget_s, service_s):
    for seed in range(2):
        problem = uneven_block(seed, budget_s, service_s)
        solution = registry.solve(problem, Options())
        reward = check_routes(problem, solution.routes)
        assert reward * (1 - 1e-9) <= solution.upper_bound <= reward * 1.00501
        assert reward >= collected(problem, "gpr") - 1e-9


def test_stops_only_at_the_vines_that_are_worth_the_time():
    problem = grid_problem([[0, 1, 9, 1, 8, 0]], budget_s=8 + 2 * 5, service_s=5)
    route = checked(problem).route
    assert route.visits == (Visit(0, NEAR, 4),)
    assert route.serviced.tolist() == [2, 4]


@pytest.mark.parametrize("budget_s", [202, 203, 260, 1090])
def test_a_flat_field_has_its_closed_form(budget_s):
    """Passes of 100 edges, two headland steps a further row, and one dip with what is left."""
    grid = np.ones((40, 101))
    grid[:, [0, -1]] = 0
    passes = 2 * ((budget_s + 2) // 204)
    dip = max(0, (budget_s - 102 * passes) // 2)
    best = checked(grid_problem(grid, budget_s))
    assert best.reward == best.upper_bound == 99 * passes + dip


def test_a_huge_budget_is_not_driven_for_nothing():
    grid = np.zeros((50, 40))
    grid[3, 5], grid[7, 2] = 1000.0, 1e-9
    best = checked(grid_problem(grid, 1e12))
    assert (len(best.route.serviced), best.time_s) == (2, 2 * (7 + 5 + 2))


def test_no_reward_means_the_quickest_way_to_the_goal():
    problem = grid_problem(np.zeros((5, 9)), 500)
    best = checked(replace(problem, robots=(Robot(500, RowEnd(1, NEAR), RowEnd(4, FAR)),)))
    assert (best.time_s, best.upper_bound) == (3 + 8, 0)


def test_a_goal_out_of_reach_is_refused():
    problem = grid_problem(np.ones((5, 9)), 10)
    with pytest.raises(InputError, match="cannot reach its goal"):
        best_route(problem, Robot(10, RowEnd(1, NEAR), RowEnd(4, FAR)))


@pytest.mark.parametrize("limit", [{"time_limit_s": 1e-9}, {"width": 128}, {"tolerance": 0.2}])
def test_a_search_cut_short_still_gives_a_sound_route_and_bound(limit):
    problem = uneven_block(1, 260, 6.5)
    optimum = checked(problem, tolerance=0.0).reward
    best = checked(problem, **limit)
    assert 0 < best.reward <= optimum + 1e-9 <= best.upper_bound + 2e-9


def test_can_be_cancelled_at_any_stage():
    problem, steps = uneven_block(1, 260, 6.5), []
    checked(problem, progress=lambda fraction, step: steps.append((fraction, step)))
    assert all(0 <= fraction <= 1 for fraction, _ in steps)
    assert len({step for _, step in steps}) == 4
    for last in {step for _, step in steps}:

        def cancel(fraction, step, last=last):
            if step == last:
                raise CancelledError

        with pytest.raises(CancelledError):
            best_route(problem, problem.robots[0], cancel)


@pytest.mark.parametrize("kept", [None, 0.5])
def test_the_mixture_bound_is_that_of_the_best_mixture_of_all_routes(kept):
    for seed in range(15):
        problem = random_problem(seed, rows=3, stops=4, integer=False, service=True)
        second = np.random.default_rng(seed).integers(0, 4, problem.graph.stops).astype(float)
        problem, robot = replace(problem, second=second), problem.robots[0]
        outcomes = brute_force.outcomes(problem, replace(robot, budget_s=1e6))
        (reward, sampled), time_s = np.array(list(outcomes)).T, np.array(list(outcomes.values()))
        floor = kept and kept * sampled[time_s <= robot.available_s].max()
        limits = [robot.available_s, -(floor or 0.0)]
        best = -linprog(-reward, [time_s, -sampled], limits, [np.ones(len(reward))], [1]).fun
        assert best - 1e-6 <= mixture_bound(problem, robot, floor) <= best * 1.001 + 1e-6, seed
