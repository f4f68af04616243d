"""The solvers `weighted` and `floor`, and the trade-off curve."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from testbed.synthetic import reward_grid, sampling_grid
from tests.solvers.single import brute_force
from tests.support import grid_problem, random_problem
from vineyard_planner.model.checker import check_routes
from vineyard_planner.model.delays import Delays
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.options import Options
from vineyard_planner.model.progress import quiet
from vineyard_planner.solvers import registry
from vineyard_planner.solvers.biobjective.blend import blend
from vineyard_planner.solvers.biobjective.blended import solve_blend
from vineyard_planner.solvers.biobjective.constraint import FloorConstraint
from vineyard_planner.solvers.biobjective.floor_under_risk import floor_under_risk
from vineyard_planner.solvers.biobjective.tradeoff import tradeoff_curve
from vineyard_planner.solvers.free_stops import with_free_stops

RISKY = {"risk": 0.05, "delays": Delays(0.5)}


def small(seed):
    problem = random_problem(seed, rows=3, stops=4, integer=seed % 4 < 3, service=seed % 2)
    rng = np.random.default_rng([seed, 1])
    second = rng.integers(1, 6, problem.graph.stops) * (rng.random(problem.graph.stops) < 0.5)
    return replace(problem, second=second.astype(float))


def field(rows, columns, budget_s, robots=1, share=0.02):
    problem = grid_problem(reward_grid(rows, columns, 3), budget_s, robots)
    return replace(problem, second=sampling_grid(rows, columns, 0, share).ravel())


def solved(problem, **options):
    """The solution, and the two rewards that its checked routes collect."""
    solution = with_free_stops(problem, registry.solve(problem, Options(**options)))
    return solution, check_routes(problem, solution.routes), solution.collected(problem.second)


def test_the_blend_weights_each_stop_s_share_of_the_first_reward():
    problem = replace(grid_problem([[1, 3]], 5), second=np.array([10.0, 0.0]))
    assert blend(problem, 0.8) == pytest.approx([0.8 * 0.25 + 0.2, 0.8 * 0.75])
    assert blend(replace(problem, second=np.zeros(2)), 0.8) == pytest.approx([0.2, 0.6])


@pytest.mark.parametrize("weight", [0.0, 0.3, 1.0])
def test_a_weight_gives_the_optimum_of_the_weighted_sum(weight):
    for seed in range(12):
        problem = small(seed)
        scale = np.array(
            [weight / (problem.reward.sum() or 1), (1 - weight) / (problem.second.sum() or 1)]
        )
        wanted = max(scale @ pair for pair in brute_force.outcomes(problem, problem.robots[0]))
        assert scale @ solved(problem, weight=weight)[1:] == pytest.approx(wanted), seed


@pytest.mark.parametrize("fraction", [0.0, 0.35, 0.7, 1.0])
@pytest.mark.parametrize("kept", [0, 1])
def test_a_floor_is_met_at_least_cost_or_refused_with_the_most_there_is(kept, fraction):
    option = ("min_reward", "min_second")[kept]
    for seed in range(12):
        problem = small(seed)
        total = (problem.reward, problem.second)[kept].sum()
        pairs = list(brute_force.outcomes(problem, problem.robots[0]))
        allowed = [pair[1 - kept] for pair in pairs if pair[kept] >= fraction * total - 1e-9]
        if allowed:
            solution, *rewards = solved(problem, **{option: fraction})
            assert rewards[kept] >= fraction * total - 1e-9, seed
            assert rewards[1 - kept] == max(allowed), seed
            assert not kept or solution.upper_bound == pytest.approx(max(allowed)), seed
            continue
        with pytest.raises(InputError, match="out of reach") as refusal:
            solved(problem, **{option: fraction})
        most = float(re.search(r"can be had is ([\d.]*\d)", str(refusal.value))[1])
        assert most == pytest.approx(max(pair[kept] for pair in pairs) / total, abs=2e-6), seed
        assert solved(problem, **{option: most})[1 + kept] >= most * total - 1e-9


def test_a_floor_finds_a_plan_that_no_weight_does():
    """There is time for one dip. The middle row is worse than a mixture of the other two."""
    first, second = np.zeros((2, 3, 12))
    first[:, 5], second[:, 5] = (10, 4, 0), (0, 4, 10)
    problem = replace(grid_problem(first, 14), second=second.ravel())
    assert solved(problem, min_second=4 / 14)[1:] == (4, 4)
    assert all(solved(problem, weight=weight)[1] != 4 for weight in (0.49, 0.5, 0.51))


@pytest.mark.parametrize(("budget_s", "fraction"), [(200, 0.12), (900, 0.45), (2000, 0.9)])
def test_a_floor_on_a_field_is_near_its_bound_and_never_below_chapter_5(budget_s, fraction):
    problem = field(60, 60, budget_s)
    solution, reward, second = solved(problem, min_second=fraction)
    assert second >= fraction * problem.second.sum()
    assert reward * (1 - 1e-9) <= solution.upper_bound <= 1.03 * reward
    for name in ("hh-floor", "bisect-hh", "bisect-hk", "bisect-wa"):
        with suppress(InputError):
            assert reward >= solved(problem, solver=name, min_second=fraction)[1] - 1e-9


@pytest.mark.parametrize(("seeds", "budget_s"), [((5, 8), 500), ((36, 136), 300)])
def test_a_floor_on_a_second_reward_at_every_vine_is_proven_within_3_percent(seeds, budget_s):
    """The two rewards peak in different rows, so the trade-off curve has deep dents."""
    first, second = (reward_grid(60, 60, seed) for seed in seeds)
    problem = replace(grid_problem(first, budget_s), second=second.ravel())
    by_chance, most = (solved(problem, weight=weight)[2] for weight in (1.0, 0.0))
    for part in (0.4, 0.6):
        floor = by_chance + part * (most - by_chance)
        solution, reward, sampled = solved(problem, min_second=floor / second.sum())
        assert sampled >= floor - 1e-6
        assert reward * (1 - 1e-9) <= solution.upper_bound <= 1.03 * reward
        assert not solution.notes


def test_under_a_risk_a_floor_in_a_dent_costs_no_more_than_it_must():
    """There is time for one dip. The middle row is worse than a mixture of the other two."""
    first, second = np.zeros((2, 3, 30))
    first[:, 8], second[:, 8] = (10, 4, 0), (0, 4, 10)
    problem = replace(grid_problem(first, 28), second=second.ravel())
    solution = registry.solve(problem, Options(min_second=3.9 / 14, **RISKY))
    assert solution.forecasts[0].reward == pytest.approx(4, abs=0.1)
    assert solution.collected(problem.second) == 4


@pytest.mark.parametrize("robots", [1, 2])
@pytest.mark.parametrize("kept", [0, 1])
def test_under_a_risk_a_floor_on_either_reward_is_met_for_little_more_than_at_fixed_times(
    robots, kept
):
    problem = field(20, 30, 160, robots, share=0.05)
    ends = [solved(problem, weight=weight)[1 + kept] for weight in (0.0, 1.0)]
    floor, values = np.mean(ends), (problem.reward, problem.second)
    constraint = {("min_reward", "min_second")[kept]: floor / values[kept].sum()}
    options = Options(risk=0.05, delays=Delays(0.1), **constraint)
    point = floor_under_risk(FloorConstraint.of(problem, options), options, quiet).point
    means = (point.reward, point.second)
    assert means[kept] >= floor
    assert means[1 - kept] >= 0.85 * solved(problem, **constraint)[2 - kept]
    assert max(forecast.risk for forecast in point.solution.forecasts) <= 0.05


def test_a_team_meets_a_floor_that_irrigation_alone_misses():
    problem = field(12, 20, 50, robots=3, share=0.08)
    total = problem.second.sum()
    _, _, by_chance = solved(problem, weight=1.0)
    _, least_reward, most = solved(problem, weight=0.0)
    floor = (by_chance + most) / 2
    assert by_chance < floor
    solution, reward, second = solved(problem, min_second=floor / total)
    assert second >= floor - 1e-9
    assert least_reward < reward <= solution.upper_bound
    with pytest.raises(InputError, match="out of reach"):
        solved(field(12, 20, 20, robots=3, share=0.08), min_second=1.0)


def test_under_a_risk_the_forecast_is_of_the_first_reward_and_the_floor_is_on_the_mean():
    problem = field(4, 7, 20, share=0.25)
    ends = [solve_blend(problem, Options(**RISKY), weight, quiet) for weight in (0.999, 0.001)]
    assert ends[0].second < ends[1].second
    for point in ends:
        assert point.solution.forecasts[0].reward == pytest.approx(point.reward)
        assert point.reward == pytest.approx(point.solution.collected(problem.reward), rel=0.3)
    fraction = (ends[0].second + ends[1].second) / 2 / problem.second.sum()
    solution = registry.solve(problem, Options(min_second=fraction, **RISKY))
    assert ends[1].reward <= solution.forecasts[0].reward < ends[0].reward
    assert solution.forecasts[0].reward <= solution.upper_bound
    assert solution.forecasts[0].risk <= 0.05


def test_the_curve_runs_from_one_optimum_to_the_other_with_no_plan_dominated():
    problem = field(20, 30, 200, share=0.05)
    curve = tradeoff_curve(problem, Options(), points=5)
    assert len(curve) == 5
    assert all(a.reward > b.reward and a.second < b.second for a, b in pairwise(curve))
    assert curve[0].reward == pytest.approx(solved(problem, weight=1.0)[1], rel=1e-3)
    assert curve[-1].second == pytest.approx(solved(problem, weight=0.0)[2], rel=1e-3)
    for point in curve:
        assert check_routes(problem, point.solution.routes) == pytest.approx(point.reward)


def test_rewards_that_agree_give_a_curve_of_one_plan():
    problem = grid_problem(reward_grid(6, 8, 0), 30)
    assert len(tradeoff_curve(replace(problem, second=2 * problem.reward), Options())) == 1
