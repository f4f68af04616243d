import numpy as np
import pytest
from pyproj import Geod

from vineyard_planner.model.datum import Datum


@pytest.mark.parametrize("origin", [(37.3, -120.0), (-33.9, 18.0), (-39.5, 179.999), (53.3, -0.5)])
@pytest.mark.parametrize("bearing", [0, 90, 225])
def test_the_plane_keeps_distances_and_true_north(origin, bearing):
    longitude, latitude, _ = Geod(ellps="WGS84").fwd(origin[1], origin[0], bearing, 1000)
    datum, angle = Datum(*origin), np.radians(bearing)
    xy = datum.to_xy(latitude, longitude)
    assert xy == pytest.approx([1000 * np.sin(angle), 1000 * np.cos(angle)], abs=0.001)
    assert datum.to_lat_lon(xy) == pytest.approx((latitude, longitude), abs=1e-9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shape", [(), (0,), (1,), (2,), (1, 1), (2, 3)])
def test_points_keep_their_shape_however_few(shape):
    datum = Datum(37.3, -120.0)
    latitude, longitude = datum.to_lat_lon(np.full((*shape, 2), 5.0))
    assert latitude.shape == longitude.shape == shape
    assert datum.to_xy(latitude, longitude) == pytest.approx(np.full((*shape, 2), 5.0))
