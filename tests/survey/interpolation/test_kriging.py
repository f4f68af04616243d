import numpy as np
import pytest
from pykrige import OrdinaryKriging
from scipy.spatial.distance import cdist

from vineyard_planner.survey.interpolation.kriging import ALL_SAMPLES_UP_TO, NEIGHBOURS, Kriging
from vineyard_planner.survey.interpolation.variogram import MODELS, Variogram

TRUTH = Variogram("exponential", partial_sill=16.0, range_m=40.0, nugget=1.0)


def field(count, seed=0):
    """Samples of a Gaussian field with the variogram TRUTH."""
    rng = np.random.default_rng(seed)
    xy = rng.uniform(0, 200, (count, 2))
    covariance = 16 * np.exp(-3 * cdist(xy, xy) / 40) + np.eye(count)
    return xy, 25 + np.linalg.cholesky(covariance) @ rng.standard_normal(count)


def pykrige(xy, percent, variogram, places, **options):
    parameters = [variogram.sill, variogram.range_m, variogram.nugget]
    reference = OrdinaryKriging(*xy.T, percent, variogram.model, parameters)
    return np.asarray(reference.execute("points", *places.T, **options))


@pytest.mark.parametrize("model", MODELS)
def test_estimates_and_variances_match_pykrige(model):
    xy, percent = field(120)
    variogram = Variogram(model, partial_sill=15.0, range_m=45.0, nugget=2.0)
    places = np.vstack([np.random.default_rng(1).uniform(-50, 250, (2500, 2)), xy[:5]])
    found = Kriging(xy, percent, variogram).predict(places)
    np.testing.assert_allclose(found, pykrige(xy, percent, variogram, places), atol=1e-7)


def test_local_neighbourhoods_are_nearer_the_whole_system_than_a_moving_window():
    xy, percent = field(ALL_SAMPLES_UP_TO + 200)
    places = np.random.default_rng(1).uniform(0, 200, (400, 2))
    whole = pykrige(xy, percent, TRUTH, places)
    window = pykrige(xy, percent, TRUTH, places, backend="loop", n_closest_points=NEIGHBOURS)
    ours = np.array(Kriging(xy, percent, TRUTH).predict(places))
    error, window_error = (np.abs(found - whole).mean(axis=1) for found in (ours, window))
    assert (error > 1e-9).all() and (error < window_error).all()


def test_leave_one_out_is_what_leaving_each_out_gives():
    xy, percent = field(25)
    misses = [
        percent[at] - pykrige(np.delete(xy, at, 0), np.delete(percent, at), TRUTH, xy[[at]])[0, 0]
        for at in range(len(xy))
    ]
    np.testing.assert_allclose(Kriging(xy, percent, TRUTH).leave_one_out(), misses, atol=1e-8)


@pytest.mark.parametrize("count", [400, 1600])
def test_the_fitted_variance_and_the_left_out_error_are_honest(count):
    xy, percent = field(count + 300, seed=2)
    kriging = Kriging(xy[:count], percent[:count])
    estimate, variance = kriging.predict(xy[count:])
    squares = (estimate - percent[count:]) ** 2
    best = (
        Kriging(xy[:count], percent[:count], TRUTH).predict(xy[count:])[0] - percent[count:]
    ) ** 2
    assert squares.mean() < 1.08 * best.mean()
    assert np.mean(squares / variance) == pytest.approx(1, abs=0.25)
    assert np.mean(kriging.leave_one_out() ** 2) == pytest.approx(squares.mean(), rel=0.25)


@pytest.mark.parametrize(
    ("xy", "percent"),
    [
        ([(0, 0)], [20]),
        ([(0, 0), (5, 5)], [20, 30]),
        ([(x, x % 3) for x in range(20)], [20] * 20),
        ([(x, 0) for x in range(20)], list(range(10, 30))),
        ([(x / 50, 0) for x in range(19)] + [(900, 0)], [10, 30] * 10),
    ],
    ids=["one", "two", "all equal", "in a line", "nearly on one spot"],
)
def test_a_meagre_survey_is_honoured_and_less_sure_far_away(xy, percent):
    xy, percent = np.array(xy, dtype=float), np.array(percent, dtype=float)
    estimate, variance = Kriging(xy, percent).predict(np.vstack([xy, (50, 50)]))
    np.testing.assert_allclose(estimate[:-1], percent, atol=1e-6)
    assert variance[:-1].max() < 1e-6 < variance[-1]
