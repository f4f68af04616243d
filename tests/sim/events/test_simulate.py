from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tests.fleet.plans import by_hand, plan_of
from tests.support import grid_problem
from vineyard_planner.model.delays import Delays
from vineyard_planner.model.graph import RowEnd
from vineyard_planner.model.plan import Solution
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.route import Route
from vineyard_planner.sim.events import workers
from vineyard_planner.sim.events.simulate import simulate


def test_the_failure_rate_is_that_of_the_closed_form():
    """Twenty edges that no shortcut can spare: half fixed, and half a gamma variable."""
    problem = grid_problem(np.zeros((21, 9)), 22)
    problem = replace(problem, robots=(Robot(22, RowEnd(20, 0), RowEnd(0, 0)),))
    plan = plan_of(problem, Solution((Route(),)))
    low, high = simulate(plan, 2000, delays=Delays(0.5)).failure_interval
    assert low < stats.gamma.sf(22, 20, loc=10, scale=0.5) < high < low + 0.04


def test_a_teams_failure_rate_is_its_worst_robots():
    plan = by_hand([(1, 0, 1)], [(2, 0, 8)], [(3, 0, 7)], budget_s=20)
    summary = simulate(plan, 100, delays=Delays(0.9))
    assert summary.robot_failure_rates[0] == 0
    assert 0 < summary.failure_rate == max(summary.robot_failure_rates)
    assert summary.failure_rate < summary.mission_failure_rate


@pytest.mark.parametrize("faults", [False, True])
def test_the_result_depends_on_the_seed_and_not_on_the_workers(faults, monkeypatch):
    monkeypatch.setattr(workers, "_ALONE_S", 1e-9)
    plan, options = by_hand([(1, 0, 8)], budget_s=18), {"delays": Delays(0.9), "faults": faults}
    alone = simulate(plan, 20, 1, **options)
    assert alone == simulate(plan, 20, 1, workers=2, **options) != simulate(plan, 20, 2, **options)


def test_the_interval_is_not_empty_when_no_run_is_late():
    """Wilson's, in closed form for a count of 0."""
    summary = simulate(by_hand([(1, 0, 1)]), 50)
    assert summary.failure_interval == pytest.approx((0, 1.96**2 / (50 + 1.96**2)), abs=1e-4)
