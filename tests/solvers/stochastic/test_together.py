from itertools import combinations

import numpy as np
import pytest

from testbed.synthetic import reward_grid
from tests.solvers.stochastic.runs import sampling_error
from vineyard_planner.model.delays import Delays
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.graph import RowEnd
from vineyard_planner.model.options import Options
from vineyard_planner.model.problem import Robot
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.sim.events.simulate import simulate
from vineyard_planner.solvers.planning import Mission, make_plan

NEAR_END, FAR_END = RowEnd(0, 0), RowEnd(0, 1)


def plan_for(grid, robots, risk, delays):
    return make_plan(
        VineyardMap.from_grid(grid), Mission(robots), Options(risk=risk, delays=delays)
    )


def test_robots_keep_to_their_own_rows_and_to_the_risk():
    robots = (Robot(40.0, NEAR_END, NEAR_END), Robot(45.0, NEAR_END, NEAR_END, speed=1.3))
    plan = plan_for(reward_grid(9, 12, 1), robots, 0.1, Delays(0.6))
    for first, second in combinations(plan.policies, 2):
        assert not set(first.rows) & set(second.rows)
    summary = simulate(plan, 700)
    assert summary.failure_rate <= plan.predicted_risk + sampling_error(0.1, 700)
    assert summary.mean_reward == pytest.approx(plan.reward, rel=0.02)
    assert max(summary.mean_reward, plan.reward) < plan.upper_bound


def test_the_risk_of_a_queue_for_one_row_includes_the_waiting():
    robots = (Robot(38.0, FAR_END, NEAR_END),) * 3
    plan = plan_for(np.ones((1, 12)), robots, 0.1, Delays(0.6))
    summary = simulate(plan, 700)
    assert 0.03 < summary.failure_rate <= plan.predicted_risk + sampling_error(0.1, 700)
    assert plan.predicted_risk <= 0.1


def test_a_risk_that_only_the_queue_breaks_is_refused():
    robots = (Robot(35.0, FAR_END, NEAR_END),) * 3
    assert plan_for(np.ones((1, 12)), robots[:1], 0.01, Delays(0.6)).predicted_risk < 1e-5
    with pytest.raises(InputError, match=r"the least that can be had is 0\.2"):
        plan_for(np.ones((1, 12)), robots, 0.01, Delays(0.6))
