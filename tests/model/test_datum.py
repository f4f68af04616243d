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
