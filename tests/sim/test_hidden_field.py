import numpy as np
import pytest

from tests.survey.fields import block_map
from vineyard_planner.sim.hidden_field import hidden_moisture


def test_it_differs_from_the_map_by_the_kriging_variance():
    block = block_map(samples=8, interpolation="kriging")
    errors = [hidden_moisture(block, seed) - block.moisture.estimate_percent for seed in range(300)]
    vines = block.is_vine
    assert np.square(errors)[:, vines].mean() == pytest.approx(block.second[vines].mean(), rel=0.2)
    assert np.array_equal(hidden_moisture(block, 1), hidden_moisture(block, 1))
