import numpy as np
import pytest

from testbed.soil import Soil
from tests.support import outside_data
from tests.survey.files import lon_lat, write_samples
from vineyard_planner.model.datum import Datum
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.files import map_from_bytes, map_to_bytes
from vineyard_planner.survey.drift.history import EarlierSurvey, history_drift
from vineyard_planner.survey.interpolation.places import average_by_place
from vineyard_planner.survey.options import SampleOptions
from vineyard_planner.survey.readers.samples import read_samples
from vineyard_planner.survey.readings import write_readings
from vineyard_planner.survey.rewards import Survey, with_readings


def pattern(xy):
    return np.sin(xy[:, 1] / 2.5) + 0.5 * np.cos(xy[:, 0] / 3)


def survey(count, seed, mean, strength):
    rng = np.random.default_rng(seed)
    xy = rng.uniform((-2, -2), (14, 46), (count, 2))
    return xy, np.round(mean + strength * pattern(xy) + rng.normal(0, 0.3, count), 2)


def dated(path, days, header="moisture"):
    lines = [
        f"{day},{lat:.9f},{lon:.9f},{value}\n"
        for day, (xy, values) in days.items()
        for (lon, lat), value in zip(lon_lat(xy), values, strict=True)
    ]
    path.write_text(f"date,lat,lon,{header}\n" + "".join(lines))
    return path


def error(made):
    xy = made.layout.vine_xy - made.layout.datum.to_xy(38.5, -122.4)
    return np.std((made.moisture.estimate_percent - 22 - 5 * pattern(xy))[made.is_vine])


TODAY, JUNE, JULY = survey(10, 0, 22, 5), survey(90, 1, 35, 2), survey(90, 2, 30, 3)


@pytest.fixture
def files(tmp_path):
    named = {"today": TODAY, "june": JUNE, "july": JULY}
    return [write_samples(tmp_path / f"{name}.csv", *points) for name, points in named.items()]


def test_history_gives_the_pattern_and_today_its_level_and_strength(mapped, files):
    alone = mapped(samples=files[0], interpolation="kriging").map
    told = mapped(samples=files[0], earlier=files[1:])
    assert error(told.map) < 0.8 and error(alone) > 2
    assert told.map.moisture.estimate_percent.mean() == pytest.approx(22, abs=1.5)
    (worth,) = told.figures["drift"]
    assert worth["used"] and worth["rmse_with"] < worth["rmse_without"] / 2
    assert told.figures["leave_one_out_rmse"] == worth["rmse_with"]


@pytest.mark.parametrize(
    "days", [("2024-07-20", "2024-06-30", "2024-07-10"), ("20/7/24", "30/6/24", "10/7/24")]
)
def test_a_file_is_its_own_history_and_its_last_date_is_today(mapped, files, tmp_path, days):
    file = dated(tmp_path / "all.csv", dict(zip(days, (TODAY, JUNE, JULY), strict=True)))
    own, apart = mapped(samples=file, earlier=file), mapped(samples=files[0], earlier=files[1:])
    np.testing.assert_allclose(own.map.reward, apart.map.reward, atol=1e-6)


def test_a_last_date_that_could_be_either_is_asked_for(mapped, tmp_path):
    file = dated(tmp_path / "all.csv", {"7/8/24": TODAY, "8/7/24": JUNE, "6/6/24": JULY})
    file.write_text(file.read_text().replace("8/7/24", "9/7/24"))
    with pytest.raises(InputError, match="--date"):
        mapped(samples=file, earlier=file)


def test_todays_readings_cannot_vouch_for_themselves(mapped, files, tmp_path):
    copy = write_samples(tmp_path / "copy.csv", TODAY[0], TODAY[1] / 100)
    made = mapped(samples=files[0], earlier=copy)
    assert not made.map.moisture.drifts and "no survey but today's" in made.warnings[0]


def test_earlier_tension_is_turned_the_right_way_up(mapped, files, tmp_path):
    tension = dated(
        tmp_path / "kpa.csv", {"2024-06-30": (JUNE[0], 400 - 8 * JUNE[1])}, "Tension (kPa)"
    )
    assert error(mapped(samples=files[0], earlier=tension).map) < 1


def test_a_faulty_survey_does_not_spoil_the_others(mapped, files, tmp_path):
    faulty = write_samples(tmp_path / "faulty.csv", *survey(90, 3, 30, -4))
    made = mapped(samples=files[0], earlier=[*files[1:], faulty])
    assert "faulty.csv" in made.warnings[-1]
    assert error(made.map) < 1.02 * error(mapped(samples=files[0], earlier=files[1:]).map)


def test_too_few_samples_cannot_show_that_history_helps(mapped, files, tmp_path):
    few = write_samples(tmp_path / "few.csv", *survey(4, 0, 22, 5))
    told = mapped(samples=few, earlier=files[1:])
    assert not told.figures["drift"][0]["used"]
    np.testing.assert_allclose(
        told.map.reward, mapped(samples=few, interpolation="kriging").map.reward
    )


def test_history_needs_kriging(mapped, files):
    with pytest.raises(InputError, match="need kriging"):
        mapped(earlier=files[1:], interpolation="linear")


def test_a_saved_map_takes_readings_with_the_same_model(mapped, files, tmp_path):
    options = {"earlier": files[1:], "tolerance": 1.0}
    before = map_from_bytes(map_to_bytes(mapped(samples=files[0], **options).map), "map")
    xy, percent = before.layout.vine_xy[[5, 40, 90]] + 0.1, [24.5, 21.0, 27.25]
    write_readings(tmp_path / "robot.csv", before.layout.datum, xy, percent)
    again = mapped(samples=[files[0], tmp_path / "robot.csv"], **options).map
    live = with_readings(before, xy, percent)
    np.testing.assert_allclose(live.reward, again.reward, atol=0.01)
    assert np.abs(live.reward - before.reward).max() > 0.5


@pytest.mark.parametrize("kind", ["useless", "reversed"])
def test_misleading_history_costs_under_two_percent(kind):
    errors = []
    for soil in (Soil(seed, zoned=bool(seed % 2)) for seed in range(10)):
        xy, held = soil.places(30), soil.places(300, draw=3)
        earlier = [EarlierSurvey(str(x), *soil.earlier(x, 40, kind)) for x in range(2)]
        models = [
            Survey(xy, soil.probe(xy), "kriging", x) for x in ([], [history_drift(earlier, held)])
        ]
        errors.append([np.std(x.predict(held)[0] - soil.moisture(held)) for x in models])
    without, misled = np.mean(errors, axis=0)
    assert misled < 1.02 * without


def test_on_real_surveys_thirty_with_history_match_120_and_the_interval_holds():
    days = [read_samples(x, SampleOptions()) for x in sorted(outside_data("kona").glob("*.csv"))]
    datum = Datum(39.111, -96.612)
    *earlier, (xy, values) = [
        average_by_place(datum.to_xy(*x.lon_lat.T[::-1]), x.percent) for x in days
    ]
    drift = history_drift([EarlierSurvey(str(at), *x) for at, x in enumerate(earlier)], xy)
    scores = []
    for seed in range(12):
        order = np.random.default_rng(seed).permutation(len(xy))
        for count, method, drifts in (
            (30, "kriging", [drift]),
            (120, "kriging", []),
            (30, "linear", []),
        ):
            known, held = order[:count], order[120:]
            estimate, variance = Survey(xy[known], values[known], method, drifts).predict(xy[held])
            squares = (estimate - values[held]) ** 2
            scores.append([squares.mean(), np.mean(squares < 1.645**2 * variance)])
    squares, within = np.reshape(scores, (12, 3, 2)).mean(axis=0).T
    assert squares[0] < squares[1]
    assert ((within > 0.85) & (within < 0.95)).all()
