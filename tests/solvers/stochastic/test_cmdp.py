from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import gamma

from testbed.synthetic import reward_grid
from tests.solvers.stochastic.runs import drive
from tests.support import grid_problem, random_problem
from vineyard_planner.model.checker import check_routes
from vineyard_planner.model.delays import Delays
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.options import Options
from vineyard_planner.model.policy import policy_fault
from vineyard_planner.solvers.general.instance import Instance
from vineyard_planner.solvers.general.s_algorithm import SSettings
from vineyard_planner.solvers.stochastic import cmdp
from vineyard_planner.solvers.stochastic.markov.general import GeneralTerrain
from vineyard_planner.solvers.stochastic.markov.method import solve_cmdp
from vineyard_planner.solvers.stochastic.markov.policies import evaluate, value_iteration
from vineyard_planner.solvers.stochastic.markov.settings import CmdpSettings


@cache
def square(seed, budget=3.0):
    rng = np.random.default_rng(seed)
    points = rng.random((40, 2))
    cost = np.linalg.norm(points[:, None] - points, axis=2)
    return Instance(cost, rng.random(40), 0, 1, budget)


def answer_for(instance, risk=0.05, path=None, **settings):
    terrain = GeneralTerrain(instance, 0.5, np.random.default_rng(0), SSettings(trials=30))
    return solve_cmdp(terrain, risk, CmdpSettings(**settings), np.random.default_rng(1), path=path)


@pytest.mark.parametrize("method", ["illinois", "bisection"])
@pytest.mark.parametrize("seed", range(6))
def test_the_lagrangian_method_agrees_with_the_linear_programme(seed, method):
    settings = {"intervals": 8, "branches": 0, "shortcuts": (5, np.inf)[seed % 2], "epsilon": 0.01}
    risk = (0.01, 0.05, 0.1)[seed % 3]
    exact = answer_for(square(seed), risk, method="lp", **settings)
    found = answer_for(square(seed), risk, method=method, **settings)
    assert exact.reward - 0.01 <= found.reward <= exact.reward + 1e-5
    assert found.risk == pytest.approx(risk) == exact.risk


@pytest.mark.parametrize("compound", [1, 2])
def test_transitions_are_the_mean_over_the_interval_left(compound):
    line = Instance(np.abs(np.arange(6.0)[:, None] - np.arange(6)), np.ones(6), 0, 5, 9.0)
    model = answer_for(line, 0.5, [1, 2, 3, 4], intervals=3, spacing="uniform", compound=compound)
    time = gamma(compound, loc=0.5 * compound, scale=0.5)
    found = model.cmdp.actions[1].transitions[0]
    for left, entered in product(range(3), repeat=2):
        chance, _ = quad(
            lambda t, end=3 * entered: time.cdf(end + 3 - t) - time.cdf(end - t),
            3 * left,
            3 * left + 3,
        )
        assert found[left, entered] == pytest.approx(chance / 3, abs=1e-5)
    assert found[0, 0] > 0


def test_one_sweep_finds_the_best_of_all_policies():
    model = answer_for(square(0, 1.6), 0.9, [5, 9, 7], intervals=2, spacing="uniform").cmdp
    options = [product(range(len(actions.to)), repeat=2) for actions in model.actions]
    policies = [evaluate(model, np.array(choices)) for choices in product(*options)]
    best = value_iteration(model, 0.3, 0.7)
    most = max(0.3 * policy.reward - 0.7 * policy.risk for policy in policies)
    assert 0.3 * best.reward - 0.7 * best.risk == pytest.approx(most)


def test_fine_intervals_predict_continuous_time():
    answer = answer_for(square(2), intervals=120)
    reward, late = answer.simulate(40_000, np.random.default_rng(0))
    assert late == pytest.approx(0.05, abs=0.008)
    assert reward == pytest.approx(answer.reward, rel=0.01)


def test_the_heuristic_keeps_the_goal_and_the_best_ranked_shortcuts():
    answer, instance = answer_for(square(1), shortcuts=3), square(1)
    path = [0, *(places[0] for places in answer.tree.places[1:-1])]
    ranks = [
        instance.reward[path[j:]].sum() / instance.cost[0, path[j]] for j in range(1, len(path))
    ]
    assert answer.cmdp.actions[0].to.tolist() == [*sorted(np.argsort(ranks)[-2:] + 1), len(path)]
    assert answer.reward <= answer_for(square(1)).reward + 0.01


def test_adaptive_intervals_lie_where_arrivals_fall_and_combined_ones_gain():
    uniform, adaptive, combined = (
        [answer_for(square(seed), intervals=8, spacing=spacing) for seed in range(4)]
        for spacing in ("uniform", "adaptive", "combined")
    )
    widths = [np.median(np.diff(answers[0].cmdp.edges[4])) for answers in (adaptive, uniform)]
    assert widths[0] < widths[1] / 4
    assert sum(a.reward for a in combined) > sum(a.reward for a in uniform)


def test_branches_gain_and_never_collect_again_what_their_trunk_has():
    plain, grown = (answer_for(square(3), spacing="uniform", branches=count) for count in (0, 5))
    assert grown.reward > plain.reward + 0.01
    for vertex in range(grown.tree.goal):
        visited = [places[0] for places in grown.tree.lineage(vertex)]
        assert len({0, 1, *visited}) == len(visited) + 2


def test_an_impossible_risk_is_refused_with_the_least():
    instance = replace(square(0), budget=1.5 * square(0).cost[0, 1])
    for method in ("lp", "illinois"):
        with pytest.raises(InputError, match=r"the least that can be had is 0\.136"):
            answer_for(instance, path=[], method=method)


@pytest.mark.parametrize("settings", [{}, {"compound": "2"}, {"branches": "3"}])
def test_an_aisle_policy_does_what_its_model_predicts(settings):
    problem, delays = grid_problem(reward_grid(12, 14, 0), 110), Delays(0.6)
    options = Options(risk=0.1, delays=delays, settings={"intervals": "100", **settings})
    solution = cmdp.solve(problem, options)
    runs = drive(problem, problem.robots[0], solution.policies[0], delays, 8000)
    assert runs.late == pytest.approx(solution.forecasts[0].risk, abs=0.02)
    assert runs.reward.mean() == pytest.approx(solution.forecasts[0].reward, rel=0.02)


@pytest.mark.parametrize("seed", range(12))
def test_aisle_plans_are_sound_in_the_models_full_shape(seed):
    problem = random_problem(seed, rows=7, stops=8, integer=seed % 2, service=seed % 3 == 0)
    settings = {
        "intervals": str(1 + seed),
        "branches": str(seed % 3),
        "compound": str(1 + seed % 2),
    }
    solution = cmdp.solve(problem, Options(risk=0.6, delays=Delays(0.3, 0.1), settings=settings))
    assert policy_fault(problem, solution.policies) is None
    assert check_routes(problem, solution.routes) <= solution.upper_bound


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"intervals": "100000"}, "--solver policy"),
        ({"intervals": "400", "method": "lp"}, "--solver policy"),
        ({"method": "simplex"}, "illinois, bisection, lp"),
        ({"shortcuts": "1"}, "at least 2"),
        ({"branches": "2.5"}, "whole number"),
        ({"branches": "nan"}, "whole number"),
    ],
)
def test_bad_or_oversize_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        cmdp.solve(grid_problem(reward_grid(12, 14, 0), 110), Options(risk=0.1, settings=settings))
