"""A synthetic field's true moisture, with earlier surveys and images that resemble it in part.

Nothing here is as kriging assumes: a zoned field has sharp edges, probes have outliers and GPS
error, and the images saturate, show rows and carry a pattern of their own.
"""

from pathlib import Path

import numpy as np
import pyproj
import rasterio
from scipy.ndimage import map_coordinates

from testbed.synthetic import smooth_field
from vineyard_planner.model.datum import Datum

DATUM = Datum(37, -120)
MEAN, DEVIATION = 25.0, 5.0
ROW_SPACING_M = 3.0
_PERSISTENCE = 0.8
"""The correlation of each day's field with the lasting pattern, so 0.64 between two days."""


class Soil:
    """A square field with its south-west corner at DATUM. Rows run north."""

    def __init__(self, seed, side_m=120, zoned=False):
        self.seed, self.side_m, self._zoned = seed, side_m, zoned
        self._today = self._pattern(seed)
        self._lasting = self._like(self._today, _PERSISTENCE, 1)

    def lines(self):
        return [
            np.array([[x, 0.0], [x, self.side_m]]) for x in np.arange(0, self.side_m, ROW_SPACING_M)
        ]

    def moisture(self, xy):
        return MEAN + DEVIATION * _at(self._today, xy)

    def places(self, count, draw=1):
        return np.random.default_rng([self.seed, draw]).uniform(0, self.side_m, (count, 2))

    def probe(self, xy, draw=1):
        """Today's moisture, as a hand probe with a hand-held GPS reads it."""
        return self._read(self._today, xy, MEAN, DEVIATION, draw)

    def earlier(self, number, count=60, kind="true"):
        """Places and readings of a wetter day. It may be `useless`, or `reversed` in pattern."""
        pattern = self._like(
            self._lasting,
            {"true": 1, "useless": 0, "reversed": -1}[kind] * _PERSISTENCE,
            10 + number,
        )
        xy = self.places(count, 10 + number)
        return xy, self._read(pattern, xy, MEAN + 3 + number, 4.0, 10 + number)

    def image(self, number=0, correlation=0.7):
        """A function of position, like NDVI. The canopy follows today's moisture; the soil not."""
        canopy = self._like(self._today, correlation, 100 + number)
        ground = self._like(self._today, 0, 200 + number)
        rng = np.random.default_rng([self.seed, 300 + number])

        def shade(xy):
            on_row = np.abs((xy[:, 0] + 1.5) % ROW_SPACING_M - 1.5) < 0.55
            vine, bare = 0.7 + 0.12 * np.tanh(0.6 * _at(canopy, xy)), 0.2 + 0.05 * _at(ground, xy)
            return np.where(on_row, vine, bare) + rng.normal(0, 0.02, len(xy))

        return shade

    def _pattern(self, seed):
        pattern = smooth_field(self.side_m, self.side_m, seed, patch=0.08)
        if self._zoned:
            zones = np.digitize(pattern, (-0.5, 0.6))
            pattern = zones + 0.3 * smooth_field(self.side_m, self.side_m, seed + 7919, patch=0.02)
        return (pattern - pattern.mean()) / pattern.std()

    def _like(self, pattern, correlation, draw):
        other = self._pattern(100_000 * draw + self.seed)
        return correlation * pattern + np.sqrt(1 - correlation**2) * other

    def _read(self, pattern, xy, mean, deviation, draw):
        rng = np.random.default_rng([self.seed, draw, 2])
        true = mean + deviation * _at(pattern, xy + rng.normal(0, 1.5, xy.shape))
        return (true + rng.standard_t(4, len(xy))).clip(1, 60).round(2)


def write_image(path, shade, low, high, pixel_m=0.4, crs="EPSG:32610", datum=DATUM, **profile):
    """A GeoTIFF of `shade(xy)` over a box in the datum's plane. NaN is written as no data."""
    to_image = pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    corners = np.array([low, high, (low[0], high[1]), (high[0], low[1])], dtype=float)
    east, north = to_image.transform(*datum.to_lat_lon(corners)[::-1])
    width, height = np.ceil(np.subtract(high, low) / pixel_m).astype(int).tolist()
    step_x, step_y = np.ptp(east) / width, np.ptp(north) / height
    transform = rasterio.Affine(step_x, 0, east.min(), 0, -step_y, north.max())
    row, column = np.indices((height, width)).reshape(2, -1) + 0.5
    centres = east.min() + column * step_x, north.max() - row * step_y
    xy = datum.to_xy(*to_image.transform(*centres, direction="INVERSE")[::-1])
    profile = {"dtype": "float32", "nodata": -9999.0} | profile
    values = shade(xy).reshape(height, width)
    if profile["nodata"] is not None:
        values = np.where(np.isnan(values), profile["nodata"], values)
    with rasterio.open(path, "w", "GTiff", width, height, 1, crs, transform, **profile) as image:
        image.write(values.astype(profile["dtype"]), 1)
    return Path(path)


def _at(pattern, xy):
    return map_coordinates(pattern, np.transpose(xy), order=1, mode="nearest")
