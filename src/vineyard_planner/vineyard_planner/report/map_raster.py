"""A map as a GeoTIFF in its UTM zone. Each pixel has the values of the nearest vine."""

from typing import BinaryIO

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.vineyard_map import VineyardMap

NO_DATA = -9999.0
_MOST_PIXELS = 16_000_000
_STRIP_ROWS = 256
_LEAST_REACH_M = 2.0
"""Pixels this near a vine are filled, which closes the gaps between rows of ordinary spacing."""


def write_geotiff(vineyard_map: VineyardMap, file: BinaryIO) -> None:
    try:
        from rasterio import Affine, MemoryFile  # Slow to import, like the next two.
    except ImportError:
        raise InputError("a GeoTIFF needs rasterio. Run `pip install rasterio`.") from None
    from scipy.spatial import KDTree

    require(vineyard_map.vines, "the map has no vine to draw.")
    crs, xy = _in_utm(vineyard_map)
    tree, bands = KDTree(xy), _bands(vineyard_map)
    apart_m = min(float(np.median(tree.query(xy[:5000], 2)[0][:, 1])), 20.0)
    # With pixels of half the vines' spacing, the one under each vine has that vine's own values.
    pixel_m = max(
        min(1.0, np.floor(apart_m * 10) / 20),
        0.05,
        np.sqrt(np.ptp(xy, axis=0).prod() / _MOST_PIXELS),
    )
    reach_m = max(_LEAST_REACH_M, apart_m, pixel_m)
    west, south = np.floor(xy.min(axis=0) - reach_m)
    width, height = (
        np.ceil((xy.max(axis=0) + reach_m - (west, south)) / pixel_m).astype(int).tolist()
    )
    north = south + height * pixel_m
    # The tree gives one past the last vine where none is in reach.
    values = np.array([np.append(band, NO_DATA) for band in bands.values()], dtype=np.float32)
    with MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            width=width,
            height=height,
            count=len(bands),
            dtype="float32",
            crs=crs,
            transform=Affine(pixel_m, 0, west, 0, -pixel_m, north),
            nodata=NO_DATA,
            compress="deflate",
        ) as image:
            image.descriptions = tuple(bands)
            image.units = (vineyard_map.quantity.unit,) * len(bands)
            for top in range(0, height, _STRIP_ROWS):
                bottom = min(top + _STRIP_ROWS, height)
                row, column = (np.mgrid[top:bottom, :width] + 0.5) * pixel_m
                centres = np.stack([west + column, north - row], axis=-1)
                nearest = tree.query(centres, distance_upper_bound=reach_m)[1]
                image.write(values[:, nearest], window=((top, bottom), (0, width)))
        file.write(memory.read())


def _bands(vineyard_map: VineyardMap) -> dict[str, FloatArray]:
    moisture = vineyard_map.moisture
    bands = {
        "moisture": None if moisture is None else moisture.estimate_percent,
        "uncertainty": None if moisture is None else moisture.uncertainty,
        "reward": vineyard_map.reward,
    }
    unknown = np.full(vineyard_map.vines, NO_DATA)
    return {name: unknown if x is None else x[vineyard_map.is_vine] for name, x in bands.items()}


def _in_utm(vineyard_map: VineyardMap) -> tuple[str, FloatArray]:
    from pyproj import Transformer

    assert vineyard_map.layout is not None
    datum = vineyard_map.layout.datum
    zone = int((datum.longitude + 180) // 6) % 60 + 1
    crs = f"EPSG:{(32600 if datum.latitude >= 0 else 32700) + zone}"
    latitude, longitude = datum.to_lat_lon(vineyard_map.layout.vine_xy[vineyard_map.is_vine])
    to_utm = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    return crs, np.column_stack(to_utm.transform(longitude, latitude))
