import numpy as np
import pytest

from testbed.field_missions import SHAPES, vineyard
from vineyard_planner.drive.perception.trellis_map import TrellisMap
from vineyard_planner.model.site.ground import ground_of
from vineyard_planner.model.site.lanes import lanes_of


@pytest.mark.parametrize("shape", [shape for shape in SHAPES if shape != "one-sided"])
@pytest.mark.parametrize("spacing_m", [1.8, 3.5])
def test_the_spacing_is_the_true_one_from_every_aisle_and_lane(shape, spacing_m):
    ground = ground_of(vineyard(shape, spacing_m))
    trellises = TrellisMap(ground)
    places = [*ground.stops[::5], *(place.point for place in lanes_of(ground, 0).passing_lane)]
    found_m = [trellises.around(complex(place), 6.0).spacing_m for place in places]
    assert np.array(found_m) == pytest.approx(spacing_m, abs=0.05)
