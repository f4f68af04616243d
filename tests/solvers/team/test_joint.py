from dataclasses import replace

import numpy as np
import pytest

from testbed.fields import block_map
from testbed.synthetic import reward_grid
from tests.solvers.single.brute_force import quickest_times
from tests.support import grid_problem, outside_data, random_problem
from vineyard_planner.model.checker import check_routes
from vineyard_planner.model.graph import AisleGraph, RowEnd
from vineyard_planner.model.options import Options
from vineyard_planner.model.problem import Problem, Robot
from vineyard_planner.model.progress import quiet
from vineyard_planner.model.timetable import timetable
from vineyard_planner.solvers.bounds import upper_bound
from vineyard_planner.solvers.planning import Mission, pose
from vineyard_planner.solvers.registry import solve
from vineyard_planner.solvers.team.bands import priced_bands
from vineyard_planner.solvers.team.joint import QUICK, plan_team, sketch_team
from vineyard_planner.solvers.team.passes import NOBODY, shared_passes
from vineyard_planner.solvers.team.precision import FINE, precision_for
from vineyard_planner.solvers.team.row_values import row_values


def greedy_reward(problem):
    return max(solve(problem, Options(name)).collected(problem.reward) for name in ("sgpr", "pgpr"))


def rows_of(route):
    return {visit.row for visit in route.visits if visit.depth}


@pytest.mark.parametrize("seed", range(24))
def test_plans_are_sound_and_lie_between_gpr_and_the_bound(seed):
    problem = random_problem(seed, 7, 7, 2 + seed % 5, seed % 2 == 0, service=seed % 3 == 0)
    reward = check_routes(problem, plan_team(problem, seed, effort=QUICK))
    assert greedy_reward(problem) <= reward <= upper_bound(problem) + 1e-9


@pytest.mark.parametrize("seed", range(8))
def test_small_grids_get_the_optimum(seed):
    rng = np.random.default_rng(seed)
    problem = grid_problem(rng.integers(0, 10, (4, 4)), int(rng.integers(6, 13)), robots=2)
    tours = list(quickest_times(problem, problem.robots[0]))
    best = max(
        sum(reward for stop, reward in enumerate(problem.reward) if stops >> stop & 1)
        for stops in {one | other for one in tours for other in tours}
    )
    assert check_routes(problem, plan_team(problem)) == best


def test_a_seed_gives_one_plan():
    problem = grid_problem(reward_grid(10, 12, 3), 40, robots=3)
    first, second = (plan_team(problem, 7, effort=0.2) for _ in range(2))
    assert [route.visits for route in first] == [route.visits for route in second]


@pytest.mark.parametrize("service_s", [0, 4])
def test_ample_time_is_shared_out_in_rows_of_their_own(service_s):
    problem = grid_problem(reward_grid(16, 20, 0), 1e6, robots=4, service_s=service_s)
    routes = solve(problem, Options()).routes
    assert check_routes(problem, routes) == pytest.approx(problem.reward.sum())
    assert sum(len(rows_of(route)) for route in routes) == 16
    ends_s = [timetable(problem, problem.robots[0], route).end_s for route in routes]
    assert max(ends_s) < 2 * min(ends_s)


def test_a_faster_robot_gets_more_to_do():
    problem = grid_problem(reward_grid(24, 20, 1), 100, robots=2)
    problem = replace(problem, robots=(replace(problem.robots[0], speed=3.0), problem.robots[1]))
    routes = plan_team(problem, effort=QUICK)
    assert check_routes(problem, routes) >= greedy_reward(problem)
    assert len(routes[0].serviced) > 2 * len(routes[1].serviced) > 0


def test_far_rows_go_to_one_robot_so_that_only_it_makes_the_trip():
    reward = np.zeros((30, 22))
    reward[[0, 1, 28, 29], 1:-1] = 1.0
    problem = grid_problem(reward, 100, robots=2)
    owner = shared_passes(problem, row_values(problem), lambda *_: None)[0]
    assert owner[28] == owner[29] != owner[0] == owner[1]
    assert NOBODY not in owner[[0, 28]]


@pytest.mark.parametrize(("budget_s", "reward"), [(0, 1), (1, 1), (50, 0)])
def test_with_nothing_to_gain_the_robots_stay_home(budget_s, reward):
    problem = grid_problem([[0, reward, 0]] * 3, budget_s, robots=2)
    assert not any(route.visits for route in plan_team(problem))


def test_a_time_limit_still_gives_what_gpr_does():
    problem = grid_problem(reward_grid(20, 25, 0), 120, robots=3)
    routes = solve(problem, Options(time_limit_s=1e-6)).routes
    assert check_routes(problem, routes) == greedy_reward(problem)


@pytest.mark.parametrize(("name", "robots", "budget_s"), [("1015", 4, 6400), ("1017", 10, 3000)])
def test_field_maps_gain_over_gpr(name, robots, budget_s):
    grid = np.loadtxt(outside_data(f"reward_maps/input-{name}.csv"), delimiter=",")
    problem = grid_problem(grid, budget_s, robots)
    assert check_routes(problem, plan_team(problem, effort=0.5)) > 1.04 * greedy_reward(problem)


def test_fifty_robots_collect_nearly_everything():
    grid = np.loadtxt(outside_data("reward_maps/input-1000.csv"), delimiter=",")
    problem = grid_problem(grid, 3000, 50)
    assert check_routes(problem, plan_team(problem)) > 0.98 * grid.sum()


def test_priced_bands_send_no_robot_further_than_its_trip_repays():
    reward = np.zeros((60, 12))
    reward[:8, 1:-1], reward[52:, 1:-1] = 1.0, 1.5
    problem = grid_problem(reward, 150, robots=2, service_s=2)
    owner, promised = priced_bands(problem, row_values(problem))
    assert set(owner[:8]) == {0, 1}
    assert check_routes(problem, plan_team(problem, effort=QUICK)) == pytest.approx(promised, 0.1)


def test_a_large_map_with_service_is_planned_roughly_and_still_beats_gpr():
    problem = grid_problem(reward_grid(100, 160, 1), 6000, robots=4, service_s=4)
    assert precision_for(problem) != FINE
    routes = plan_team(problem)
    reward = check_routes(problem, routes)
    assert max(greedy_reward(problem), 0.98 * upper_bound(problem, routes)) < reward
    assert check_routes(problem, sketch_team(problem, 0, quiet, None)) > 0.98 * reward


def test_a_small_fleet_shares_a_row_only_where_that_pays():
    """Two robots could each dip the one rich row from their own headland, one after the other."""
    graph = AisleGraph.from_rows([np.full(11, 15.0)] * 2, np.zeros((2, 1)), turn_s=1.0)
    near, far = RowEnd(0, 0), RowEnd(1, 1)
    robots = (Robot(122, near, near), Robot(244, far, far, ready_s=122))
    for rich, shared in ((1.05, False), (2.0, True)):
        reward = np.array([0, *[rich] * 10, 0, 0, *[1] * 10, 0])
        problem = Problem(graph, reward, np.zeros(graph.stops), robots)
        one, other = plan_team(problem, effort=0.3)
        assert bool(rows_of(one) & rows_of(other)) == shared


def test_a_small_fleet_keeps_to_its_own_rows_where_they_outrun_the_radio():
    """Two more dips, each into another's row, would add 3% that is lost beyond radio range."""
    field = block_map([250] * 8, seed=6, samples=60)
    fleet = (Robot(900.0, field.depot, field.depot),) * 3
    routes = plan_team(pose(field, Mission(fleet), False).problem, effort=0.3)
    assert sum(len(rows_of(route)) for route in routes) == len(set().union(*map(rows_of, routes)))
    assert all(route.visits for route in routes)
