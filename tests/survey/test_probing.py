from itertools import permutations

import numpy as np
import pytest

from testbed.fields import block_map, straight_rows
from testbed.soil import MEAN, Soil
from vineyard_planner.survey.mapping import map_from_lines
from vineyard_planner.survey.probing.suggest import suggest_probes
from vineyard_planner.survey.probing.walk import walking_order
from vineyard_planner.survey.rewards import with_readings


def test_probes_go_where_the_decision_is_open_not_where_it_is_plain():
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, (24, 200), (40, 2))
    percent = 25 + 0.35 * (xy[:, 1] - 80).clip(0) + rng.normal(0, 1, 40)
    made = map_from_lines(straight_rows([200] * 10), xy, percent, interpolation="kriging")
    stops = suggest_probes(made, 10).stops
    assert (made.layout.vine_xy[stops, 1] < 100).sum() >= 7


def test_suggested_places_beat_random_ones():
    wrong = []
    for soil in (Soil(seed, side_m=60) for seed in range(8)):
        xy = soil.places(12)
        before = map_from_lines(soil.lines(), xy, soil.probe(xy), interpolation="kriging")
        vine_xy, true = before.layout.vine_xy, soil.moisture(before.layout.vine_xy)
        drawn = np.random.default_rng(soil.seed).choice(np.flatnonzero(before.is_vine), (3, 20))
        for stops in (suggest_probes(before, 20).stops, *drawn):
            after = with_readings(before, vine_xy[stops], soil.probe(vine_xy[stops], 4))
            wrong.append(np.abs(true - MEAN) @ (before.is_vine & (after.too_wet != (true > MEAN))))
    suggested, *at_random = np.reshape(wrong, (-1, 4)).mean(axis=0)
    assert suggested < np.mean(at_random)


@pytest.mark.parametrize("samples", [1, 5, 30])
def test_every_vine_can_be_asked_for_once(samples):
    made = block_map(samples=samples)
    suggestion = suggest_probes(made, made.vines)
    assert sorted(suggestion.stops) == np.flatnonzero(made.is_vine).tolist()
    assert 0 <= suggest_probes(made, 2).doubt_settled < suggestion.doubt_settled <= 1


@pytest.mark.parametrize("seed", range(4))
def test_the_walk_goes_round_the_trellises_and_is_near_the_shortest(seed):
    made = block_map([60] * 8)
    stops = np.random.default_rng(seed).choice(np.flatnonzero(made.is_vine), 6, replace=False)
    xy, depot = made.layout.xy, made.graph.end_stop(made.depot)
    south, north = xy[:, 1].min(), xy[:, 1].max()

    def length_m(order):
        (x, y), (to_x, to_y) = xy[[depot, *order]].T, xy[[*order, depot]].T
        around = np.abs(x - to_x) + np.minimum(y + to_y - 2 * south, 2 * north - y - to_y)
        return np.where(np.abs(x - to_x) < 0.1, np.abs(y - to_y), around).sum()

    order, walk_m = walking_order(made, stops)
    assert sorted(order) == sorted(stops)
    assert walk_m == pytest.approx(length_m(order), rel=0.02)
    assert walk_m < 1.1 * min(map(length_m, permutations(stops)))
