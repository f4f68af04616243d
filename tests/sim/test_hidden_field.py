import numpy as np
import pytest

from testbed.fields import block_map
from vineyard_planner.sim.hidden_field import hidden_moisture
from vineyard_planner.survey.rewards import with_readings


def test_it_differs_from_the_map_by_the_kriging_variance():
    block = block_map(samples=8, interpolation="kriging")
    errors = [hidden_moisture(block, seed) - block.moisture.estimate_percent for seed in range(300)]
    vines = block.is_vine
    assert np.square(errors)[:, vines].mean() == pytest.approx(block.second[vines].mean(), rel=0.2)
    assert np.array_equal(hidden_moisture(block, 1), hidden_moisture(block, 1))


def test_probing_it_improves_the_map():
    block = block_map((24, 26) * 3, samples=8, interpolation="kriging")
    sites = np.flatnonzero(block.is_vine)[::9]
    errors = []
    for seed in range(20):
        truth = hidden_moisture(block, seed)
        learnt = with_readings(block, block.layout.vine_xy[sites], truth[sites])
        errors.append([np.abs(m.moisture.estimate_percent - truth).mean() for m in (block, learnt)])
    before, after = np.mean(errors, axis=0)
    assert after < 0.7 * before
