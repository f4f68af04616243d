from dataclasses import replace

import numpy as np
import pytest

from testbed.synthetic import reward_grid, sampling_grid
from tests.solvers.single import brute_force
from tests.solvers.stochastic.runs import drive, sampling_error
from tests.support import grid_problem, random_problem
from vineyard_planner.model.checker import check_routes
from vineyard_planner.model.delays import Delays
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.graph import RowEnd
from vineyard_planner.model.options import Options
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.progress import quiet
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.solvers import registry
from vineyard_planner.solvers.biobjective.floor_route import floor_route
from vineyard_planner.solvers.bounds import upper_bound
from vineyard_planner.solvers.planning import Mission, make_plan
from vineyard_planner.solvers.single.exact import best_route
from vineyard_planner.solvers.team.joint import QUICK, plan_team

RISK = {"risk": 0.1, "delays": Delays(0.5)}
REFUSERS = {"s-algorithm", "ip", "team-ip", "gls", "hk", "bisect-hk"}


def forward(problem):
    return replace(problem, forward_only=True)


def field_plan(robots=1, **options):
    field = VineyardMap.from_grid(reward_grid(7, 9, 1), sampling_grid(7, 9, 1, 0.3))
    fleet = (Robot(49.0 - 8 * robots, field.depot, field.depot),) * robots
    return make_plan(field, Mission(fleet, forward_only=True), Options(**options))


def has_dips(plan):
    visits = [visit for route in plan.routes for visit in route.visits]
    depths = [visit.depth for visit in visits] + [d for p in plan.policies for d in p.steps[:, 2]]
    return not set(depths) <= {0, 8}


@pytest.mark.parametrize("service", [False, True])
def test_one_robot_gets_the_optimum_of_brute_force(service):
    for seed in range(50):
        problem = forward(random_problem(seed, 5, 3, integer=seed % 2, service=service))
        best = best_route(problem, problem.robots[0], tolerance=0.0)
        wanted = brute_force.optimum(problem, problem.robots[0])[0]
        assert check_routes(problem, [best.route]) == wanted == best.upper_bound, seed


def test_a_row_is_driven_up_and_back_where_two_dips_would_have_covered_it():
    problem = forward(grid_problem([[0, 1, 1, 0]] * 3, 16))
    assert check_routes(problem, [best_route(problem, problem.robots[0]).route]) == 6


def test_a_floor_gets_the_optimum_of_brute_force():
    for seed in range(15):
        problem = forward(random_problem(seed, 4, 3, service=seed % 2))
        second = np.random.default_rng(seed).integers(0, 4, problem.graph.stops).astype(float)
        problem = replace(problem, second=second)
        pairs = brute_force.outcomes(problem, problem.robots[0])
        floor = 0.8 * max(sample for _, sample in pairs)
        route, bound = floor_route(problem, problem.robots[0], floor, quiet)
        wanted = max(reward for reward, sample in pairs if sample >= floor)
        assert check_routes(problem, [route]) == wanted == pytest.approx(bound), seed


def test_teams_are_sound_and_within_their_bound():
    for seed in range(12):
        problem = forward(random_problem(seed, 7, 6, 2 + seed % 3, seed % 2, seed % 3 == 0))
        reward = check_routes(problem, plan_team(problem, seed, effort=QUICK))
        assert reward <= upper_bound(problem) + 1e-9, seed


@pytest.mark.parametrize(
    ("robots", "options"),
    [
        (1, RISK),
        (1, {"min_reward": 0.3, **RISK}),
        (2, RISK),
        (2, {"weight": 0.5}),
        (2, {"min_second": 0.4}),
    ],
)
def test_the_default_solvers_plan_no_dips(robots, options):
    plan = field_plan(robots, **options)
    assert plan.reward > 0
    assert not has_dips(plan)


@pytest.mark.parametrize("name", registry.SOLVERS)
def test_each_solver_honours_it_or_refuses(name):
    needs = registry.SOLVERS[name].needs[:1]
    options = RISK if needs == ("risk",) else dict.fromkeys(needs, 0.2)
    if name in REFUSERS:
        with pytest.raises(InputError, match=f"{name} cannot take --forward-only. Use --solver"):
            field_plan(solver=name, **options)
    else:
        plan = field_plan(solver=name, **options)
        assert plan.reward > 0
        assert not has_dips(plan)


def test_a_policy_keeps_to_its_risk_and_its_bound():
    problem = forward(grid_problem(reward_grid(14, 8, 2), 84))
    solution = registry.solve(problem, Options(**RISK))
    runs = drive(problem, problem.robots[0], solution.policies[0], RISK["delays"], 4000)
    assert runs.late <= solution.forecasts[0].risk + sampling_error(0.1, 4000)
    assert runs.reward.mean() == pytest.approx(solution.forecasts[0].reward, rel=0.01)
    assert runs.reward.mean() <= solution.upper_bound


def test_a_risk_too_small_for_two_passes_is_refused():
    problem = forward(grid_problem(np.ones((3, 9)) * [0, *[1] * 7, 0], 0))
    problem = replace(problem, robots=(Robot(16.5, RowEnd(0, 0), RowEnd(0, 0)),))
    with pytest.raises(InputError, match=r"the least that can be had is 0\.3"):
        registry.solve(problem, Options(**RISK))
