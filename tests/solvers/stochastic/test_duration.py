import numpy as np
import pytest
from scipy.stats import gamma

from vineyard_planner.solvers.stochastic.duration import Duration


@pytest.mark.parametrize("count", [1, 2, 23, 500, 15_000])
@pytest.mark.parametrize("chance", [0.5, 0.1, 0.01, 1e-5])
def test_the_tail_is_never_below_the_gamma_distributions_and_is_close(count, chance):
    limit_s = 3.0 + gamma.isf(chance, count, scale=0.7)
    found = Duration(3.0, np.full(count, 0.7)).chance_over(limit_s)
    assert chance <= found <= 1.04 * chance


def test_unequal_edges_match_the_closed_form():
    scales = np.array([0.2, 1.0, 30.0])
    weights = [np.prod([a / (a - b) for b in scales if b != a]) for a in scales]
    for limit_s in (5.0, 40.0, 200.0):
        exact = weights @ np.exp(-limit_s / scales)
        assert exact <= Duration(0.0, scales).chance_over(limit_s) <= 1.01 * exact


@pytest.mark.parametrize("count", [1, 40, 5000])
@pytest.mark.parametrize("chance", [1e-3, 1e-20])
def test_the_far_bounds_hold(count, chance):
    duration = Duration(0.0, np.ones(count))
    assert duration.least_s(chance) <= gamma.ppf(chance, count)
    assert duration.most_s(chance) >= gamma.isf(chance, count)
    assert duration.chance_over(duration.most_s(chance)) <= chance * 1.001


def test_a_time_with_no_random_part_is_certain():
    duration = Duration(4.0, np.empty(0))
    assert (duration.chance_over(4.0), duration.chance_over(3.9)) == (0.0, 1.0)
    assert duration.draw(np.random.default_rng(0), 3).tolist() == [4.0] * 3
