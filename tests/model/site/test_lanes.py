from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np
import pytest
import shapely

from testbed.random_orders import FIELDS, field
from vineyard_planner.model.graph import SIDES
from vineyard_planner.model.site.ground import ground_of
from vineyard_planner.model.site.lanes import CLEARANCE_M, LANE_GAP_M, lanes_of


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize("name", FIELDS)
def test_the_lane_and_the_bays_keep_their_distance_on_any_headland(name, side):
    layout = (vineyard_map := field(name)).layout
    lanes = lanes_of(ground_of(vineyard_map), side)
    mouths = shapely.MultiLineString(list(layout.headland_paths[side]))
    vines = shapely.MultiLineString(list(layout.trellises))
    block = shapely.union_all(
        [
            shapely.MultiPoint(np.concatenate(pair)).convex_hull
            for pair in pairwise(layout.trellises)
        ]
    )
    for gaps, places in enumerate((lanes.passing_lane, lanes.bays), start=1):
        points = shapely.points([place[:2] for place in places])
        assert len(points) >= len(layout.trellises)
        assert shapely.distance(points, mouths) == pytest.approx(gaps * LANE_GAP_M, abs=0.06)
        assert shapely.distance(points, vines).min() >= CLEARANCE_M
        assert not shapely.intersects(points, block).any()
        assert min(abs(a.point - b.point) for a, b in combinations(places, 2)) > LANE_GAP_M


def test_a_single_row_has_bays_beyond_its_end():
    vineyard_map = field("square", lengths_m=[20])
    for side, beyond in zip(SIDES, (lambda y: y < -3.5, lambda y: y > 23.5), strict=True):
        bays = lanes_of(ground_of(vineyard_map), side).bays
        assert len(bays) >= 3 and all(beyond(bay.y) for bay in bays)


@pytest.mark.parametrize(("width_m", "lines"), [(4.5, 2), (3.0, 1), (2.0, 0)])
def test_a_narrow_headland_loses_its_bays_and_then_its_lane(width_m, lines):
    lanes = lanes_of(ground_of(field("square", headland_width_m=width_m)), 0)
    assert bool(lanes.passing_lane) + bool(lanes.bays) == lines


def test_no_place_lies_in_or_behind_a_pond():
    vineyard_map = field("square")
    pond = np.array([[8, -2.6], [14, -2.6], [14, -4], [8, -4], [8, -2.6]])
    vineyard_map = replace(vineyard_map, layout=replace(vineyard_map.layout, outlines=(pond,)))
    lanes = lanes_of(ground_of(vineyard_map), 0)
    for place in (*lanes.passing_lane, *lanes.bays):
        assert shapely.Polygon(pond).distance(shapely.Point(place[:2])) >= CLEARANCE_M
        assert not 8 < place.x < 14
