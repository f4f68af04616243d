import numpy as np
import pytest
import shapely

from testbed.fields import block_map
from vineyard_planner.model.site.husky import A300
from vineyard_planner.model.site.nominal_layout import layout_of
from vineyard_planner.model.vineyard_map import VineyardMap


def test_a_surveyed_map_keeps_its_own_layout():
    vineyard_map = block_map()
    assert layout_of(vineyard_map) is vineyard_map.layout


@pytest.mark.parametrize("shape", [(1, 2), (2, 3), (7, 30)])
def test_a_robot_can_turn_at_every_stop_of_a_grid(shape):
    grid = VineyardMap.from_grid(np.ones(shape))
    layout = layout_of(grid)
    layout.require_fits(grid.graph)
    trellises = shapely.MultiLineString(list(layout.trellises))
    assert shapely.distance(shapely.points(layout.xy), trellises).min() > A300.radius_m
