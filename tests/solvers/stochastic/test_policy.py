import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.stats import gamma

from testbed.synthetic import reward_grid
from tests.solvers.stochastic.runs import drive, sampling_error
from tests.support import grid_problem, random_problem
from vineyard_planner.model.checker import check_routes
from vineyard_planner.model.delays import Delays
from vineyard_planner.model.errors import CancelledError, InputError
from vineyard_planner.model.files import plan_from_bytes, plan_to_bytes
from vineyard_planner.model.graph import RowEnd
from vineyard_planner.model.options import Options
from vineyard_planner.model.policy import policy_fault
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.sim.events.simulate import simulate
from vineyard_planner.solvers.planning import Mission, make_plan
from vineyard_planner.solvers.single.exact import best_route
from vineyard_planner.solvers.stochastic.policy import best_policies, solve
from vineyard_planner.solvers.stochastic.upper_bound import robot_by_robot_bound

RUNS = 20_000
NOISY = Delays(0.7)


@cache
def noisy_case(risk, budget_s, delays=NOISY):
    problem = grid_problem(reward_grid(16, 24, budget_s), budget_s)
    solution, chances = best_policies(problem, Options(risk=risk, delays=delays))
    runs = drive(problem, problem.robots[0], solution.policies[0], delays, RUNS)
    return problem, solution, chances, runs


CASES = [(0.01, 110), (0.05, 150), (0.1, 230)]


@pytest.mark.parametrize("case", [*CASES, (0.05, 150, Delays(0.2, 0.3))])
def test_the_forecast_is_what_continuous_runs_show(case):
    _, solution, _, runs = noisy_case(*case)
    forecast = solution.forecasts[0]
    assert forecast.risk <= case[0]
    assert 0.7 * forecast.risk <= runs.late <= forecast.risk + sampling_error(forecast.risk, RUNS)
    assert runs.reward.mean() == pytest.approx(forecast.reward, rel=0.004)
    assert runs.reward.mean() <= solution.upper_bound


@pytest.mark.parametrize(("risk", "budget_s"), CASES)
def test_it_beats_the_best_fixed_route_with_the_same_risk(risk, budget_s):
    problem, _, _, runs = noisy_case(risk, budget_s)
    edges = np.arange(1, budget_s)
    safe = edges[gamma.sf(budget_s - 0.3 * edges, edges, scale=0.7) <= risk].max()
    fixed = best_route(problem, replace(problem.robots[0], budget_s=float(safe)))
    assert runs.reward.mean() > 1.01 * fixed.reward


def test_early_runs_go_further_than_the_route_and_late_ones_less_far():
    problem, solution, chances, runs = noisy_case(0.05, 150)
    assert runs.reward.min() < solution.collected(problem.reward) < runs.reward.max()
    assert runs.shortcut.any()
    assert chances @ problem.reward == pytest.approx(solution.forecasts[0].reward)


def test_a_full_size_policy_keeps_99_percent_of_the_optimum():
    problem, delays = grid_problem(reward_grid(274, 216, 5), 14_700), Delays(0.25)
    solution = solve(problem, Options(risk=0.05, delays=delays))
    runs = drive(problem, problem.robots[0], solution.policies[0], delays, 3000)
    assert runs.late <= 0.05 + sampling_error(0.05, 3000)
    assert runs.reward.mean() >= 0.99 * best_route(problem, problem.robots[0]).upper_bound


@pytest.mark.parametrize("seed", range(30))
def test_the_bound_holds_in_the_models_full_shape(seed):
    problem = random_problem(seed, rows=6, stops=8, integer=seed % 2, service=seed % 3 == 0)
    robot = replace(problem.robots[0], budget_s=3 * problem.robots[0].budget_s ** 0.85 + 15)
    problem = replace(problem, robots=(robot,))
    delays = Delays(*[(1, 0), (0.5, 0), (0.01, 0), (0.2, 0.3), (0, 0)][seed % 5])
    risk = (0.03, 0.1, 0.3, 0.9)[seed % 4]
    solution = solve(problem, Options(risk=risk, delays=delays))
    (policy,), (forecast,) = solution.policies, solution.forecasts

    assert policy_fault(problem, [policy]) is None
    assert forecast.risk <= risk
    assert forecast.reward <= solution.upper_bound
    runs = drive(problem, robot, policy, delays, 4000)
    assert runs.late <= forecast.risk + sampling_error(forecast.risk, 4000)
    assert runs.reward.mean() == pytest.approx(forecast.reward, rel=0.03)
    bound = robot_by_robot_bound(problem, risk, delays, solution.routes).reward
    assert runs.reward.mean() <= bound + 4 * runs.reward.std() / np.sqrt(4000)
    at_mean = drive(problem, robot, policy, Delays(), 1)
    assert at_mean.reward[0] == check_routes(problem, solution.routes)
    assert not at_mean.shortcut[0]


def test_with_no_delays_it_is_the_exact_route():
    problem = grid_problem(reward_grid(8, 12, 0), 50)
    (forecast,) = solve(problem, Options(risk=0.0)).forecasts
    assert forecast.risk == 0
    assert forecast.reward == pytest.approx(best_route(problem, problem.robots[0]).reward)


@pytest.mark.parametrize(("risk", "budget_s"), [(0.0, 1), (0.05, 0), (0.05, 1)])
def test_the_plan_is_empty_where_no_vine_fits_at_mean_times(risk, budget_s):
    problem = grid_problem(reward_grid(8, 12, 0), budget_s)
    solution = solve(problem, Options(risk=risk, delays=NOISY))
    assert (solution.routes[0].visits, solution.forecasts[0].risk) == ((), 0)


@pytest.mark.parametrize(("risk", "budget_s", "robots"), [(0, 50, 1), (0.01, 4, 1), (0.01, 4, 2)])
def test_a_risk_too_small_for_any_vine_is_refused_with_one_that_will_do(risk, budget_s, robots):
    problem = grid_problem(reward_grid(8, 12, 0), budget_s, robots)
    with pytest.raises(InputError, match="cannot be met") as refusal:
        solve(problem, Options(risk=risk, delays=NOISY))
    least = float(re.search(r"had is (\S+)\. ", str(refusal.value))[1])
    assert least >= gamma.sf(budget_s - 0.6, 2, scale=0.7)
    solution = solve(problem, Options(risk=least, delays=NOISY))
    assert check_routes(problem, solution.routes) > 0


def test_no_risk_at_all_is_refused_however_long_the_budget():
    with pytest.raises(InputError, match="any risk above 0"):
        solve(grid_problem(reward_grid(4, 6, 0), 5000), Options(risk=0.0, delays=NOISY))


def test_a_risk_too_small_to_sample_is_still_bounded():
    problem = grid_problem(reward_grid(8, 12, 0), 150)
    solution = solve(problem, Options(risk=1e-15, delays=NOISY))
    edges = sum(map(problem.graph.visit_s, solution.routes[0].visits))
    assert edges > 0
    assert gamma.sf(150 - 0.3 * edges, edges, scale=0.7) <= solution.forecasts[0].risk <= 1e-15


def test_an_impossible_risk_is_refused_with_the_least_which_is_then_accepted():
    robot = Robot(14.0, RowEnd(0, 1), RowEnd(0, 0))
    problem = replace(grid_problem(reward_grid(4, 12, 0), 0), robots=(robot,))
    with pytest.raises(InputError, match="cannot be met") as refusal:
        solve(problem, Options(risk=0.01, delays=NOISY))
    least = float(re.search(r"had is (\S+)\. ", str(refusal.value))[1])
    assert least == pytest.approx(gamma.sf(14 - 3.3, 11, scale=0.7), rel=0.02)
    assert solve(problem, Options(risk=least, delays=NOISY)).forecasts[0].risk <= least


def test_a_solve_can_be_cancelled_late():
    def progress(fraction, step):
        if step == "proving the risk":
            raise CancelledError

    with pytest.raises(CancelledError):
        solve(grid_problem(reward_grid(6, 8, 0), 40), Options(risk=0.1, delays=NOISY), progress)


def test_the_real_executor_does_what_a_stored_plan_predicts():
    grid = VineyardMap.from_grid(reward_grid(8, 12, 3))
    mission = Mission((Robot(60.0, grid.depot, grid.depot),))
    plan = make_plan(grid, mission, Options(risk=0.1, delays=NOISY))
    summary = simulate(plan_from_bytes(plan_to_bytes(plan), "plan"), 1500)
    assert summary.failure_rate <= plan.predicted_risk + sampling_error(0.1, 1500)
    assert summary.mean_reward == pytest.approx(plan.reward, rel=0.015)
