import numpy as np
import pytest
import shapely

from testbed.field_missions import SHAPES, vineyard
from vineyard_planner.model.site.geometry import as_points
from vineyard_planner.model.site.ground import ground_of
from vineyard_planner.sim.field.conditions import FIELDS
from vineyard_planner.sim.field.plants import GRASS, LEAVES, POST, SWAY_M, TRUNK
from vineyard_planner.sim.field.true_field import TrueField


def of_kind(field, kind):
    plants = field.plants.visible.all
    return plants.only(plants.kinds == kind)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("spacing_m", "bound_m"), [(1.8, 0.6), (3.5, 0.8)])
def test_the_map_is_off_by_nearly_the_bound_and_never_more(shape, spacing_m, bound_m):
    block = vineyard(shape, spacing_m)
    for seed in range(4):
        true = TrueField(block, FIELDS["map-error"], seed).ground.layout
        errors = as_points(np.concatenate(true.trellises) - np.concatenate(block.layout.trellises))
        assert 0.8 * bound_m < np.abs(errors).max() <= bound_m + 0.005
        assert np.abs(errors - errors.mean()).max() > 0.02  # It is no plain shift.


def test_the_true_middle_lies_between_the_true_trellises():
    true = TrueField(vineyard(), FIELDS["map-error"], 1).ground
    stop = shapely.Point(true.layout.xy[true.graph.offsets[3] + 10])
    apart_m = sorted(stop.distance(shapely.LineString(line)) for line in true.layout.trellises)
    assert apart_m[0] == pytest.approx(apart_m[1], abs=0.002)


def test_a_bare_field_is_where_the_map_says():
    block = vineyard("curved")
    field = TrueField(block, FIELDS["bare"], 0)
    assert field.ground.stops == pytest.approx(ground_of(block).stops)
    assert len(of_kind(field, TRUNK).centres) == block.vines
    ends = as_points(np.concatenate([line[[0, -1]] for line in block.layout.trellises]))
    assert np.abs(ends[:, None] - of_kind(field, POST).centres).min(axis=1).max() < 1e-6


@pytest.mark.parametrize(("spacing_m", "out_m"), [(1.8, 0.35), (3.5, 0.5)])
def test_a_realistic_field_has_gaps_foliage_and_grass_as_stated(spacing_m, out_m):
    block = vineyard("curved", spacing_m)
    field = TrueField(block, FIELDS["realistic"], 2)
    assert len(of_kind(field, TRUNK).centres) == pytest.approx(0.9 * block.vines, rel=0.03)

    leaves, grass = of_kind(field, LEAVES), of_kind(field, GRASS)
    reach_m = field.ground.trellises.clearance(leaves.centres) + leaves.radii_m + SWAY_M
    assert out_m - 0.06 < reach_m.max() <= out_m + 0.015
    free_m = field.ground.aisles.clearance(leaves.centres) - leaves.radii_m - SWAY_M
    assert free_m.min() > 1.1 / 2 - 0.015

    near = np.abs(grass.centres - field.ground.stops.mean()) < 20
    assert near.sum() / (np.pi * 20**2) == pytest.approx(0.3, rel=0.15)
    assert 0.004 < grass.radii_m.max() <= 0.005
