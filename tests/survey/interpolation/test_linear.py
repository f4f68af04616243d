import numpy as np
import pytest

from vineyard_planner.survey.interpolation.linear import Linear


def test_a_plane_is_kept_inside_the_hull_and_the_nearest_sample_outside():
    xy = np.array([(0, 0), (10, 0), (0, 10), (10, 10), (4, 7)], dtype=float)
    estimate, variance = Linear(xy, 20 + xy @ (1, 0.5)).predict(np.array([(2, 6), (30, -1.0)]))
    np.testing.assert_allclose(estimate, [25, 30])
    assert variance is None


@pytest.mark.parametrize("count", [1, 2, 5])
def test_samples_without_a_triangle_give_the_nearest(count):
    xy = np.arange(count)[:, None] * (10.0, 10.0)
    assert Linear(xy, 20.0 + np.arange(count)).predict(np.array([(1.0, 3.0)]))[0] == [20]


def test_leave_one_out_is_what_leaving_each_out_gives():
    rng = np.random.default_rng(0)
    xy, percent = rng.uniform(0, 50, (40, 2)), rng.uniform(10, 40, 40)
    misses = [
        percent[at] - Linear(np.delete(xy, at, 0), np.delete(percent, at)).predict(xy[[at]])[0][0]
        for at in range(len(xy))
    ]
    np.testing.assert_allclose(np.sort(Linear(xy, percent).leave_one_out()), np.sort(misses))
