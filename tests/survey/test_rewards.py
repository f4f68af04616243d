import numpy as np
import pytest

from testbed.fields import block_map
from testbed.soil import Soil
from tests.survey.files import in_metres, write_samples
from tests.survey.shapes import north_rows
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.survey.mapping import map_from_lines
from vineyard_planner.survey.readings import write_readings
from vineyard_planner.survey.rewards import leave_one_out_error, with_readings

CORNERS = [(-5, -10), (15, -10), (-5, 30), (15, 30)]


def test_a_reward_is_the_distance_from_the_target_and_keeps_its_sign():
    made = map_from_lines(north_rows(0, [20] * 2), CORNERS, [5, 5, 45, 45], vine_spacing_m=5)
    np.testing.assert_allclose(made.reward, [0, 10, 5, 0, 5, 10, 0] * 2)
    assert made.too_wet.tolist() == ([False] * 4 + [True, True, False]) * 2
    assert made.second is None


def test_readings_at_one_position_are_averaged():
    made = map_from_lines(north_rows(0, [20]), [(3, 3)] * 3, [10, 20, 60])
    np.testing.assert_allclose(made.reward[made.is_vine], 5)
    assert leave_one_out_error(made.moisture) is None


def test_the_second_reward_is_the_variance_at_vines():
    made = block_map(interpolation="kriging", samples=12)
    assert (made.second[made.is_vine] > 0).all()
    assert not made.second[~made.is_vine].any()


def test_a_new_reading_settles_its_vine():
    before = block_map(interpolation="kriging", samples=12)
    stop = before.second.argmax()
    after = with_readings(before, before.layout.vine_xy[[stop]], [40.0])
    assert (after.reward[stop], after.second[stop]) == pytest.approx((15, 0), abs=1e-6)
    assert after.too_wet[stop]
    assert after.graph is before.graph and len(after.moisture.sample_percent) == 13


def test_saved_readings_give_the_map_that_took_them_in(mapped, tmp_path):
    before = mapped(interpolation="kriging").map
    xy, percent = before.layout.vine_xy[[5, 40, 90]] + 0.1, [12.5, 31.0, 27.25]
    write_readings(tmp_path / "probe.csv", before.layout.datum, xy, percent)
    files = [tmp_path / "clean.csv", tmp_path / "probe.csv"]
    again, live = (
        mapped(samples=files, interpolation="kriging").map,
        with_readings(before, xy, percent),
    )
    np.testing.assert_allclose(again.reward, live.reward, atol=0.01)
    np.testing.assert_allclose(again.second, live.second, atol=0.01)


@pytest.mark.parametrize("percent", [[np.nan], [-1], [101], [20, 20]])
def test_an_impossible_reading_is_refused(percent):
    with pytest.raises(InputError, match="each reading"):
        with_readings(block_map(), [(1, 1)], percent)


@pytest.mark.parametrize("interpolation", ["linear", "kriging"])
def test_about_as_many_emitters_are_turned_wrongly_as_expected(mapped, tmp_path, interpolation):
    expected = wrong = 0
    for soil in (Soil(seed, side_m=44) for seed in range(12)):
        xy = soil.places(30) * (0.3, 1)
        file = write_samples(tmp_path / "soil.csv", xy, soil.probe(xy))
        made, _, figures = mapped(samples=file, interpolation=interpolation)
        read = soil.probe(in_metres(made, made.layout.vine_xy), draw=2)
        wrong += (made.is_vine & (made.too_wet != (read > 25))).sum()
        expected += figures["expected_wrong_way_vines"]
    assert wrong == pytest.approx(expected, rel=0.25)


def test_a_grid_map_takes_no_readings():
    with pytest.raises(InputError, match="grid"):
        with_readings(VineyardMap.from_grid([[0, 1, 0]]), [(1, 1)], [20])
