"""The part of a GeoTIFF that covers the field, read no finer than it is needed."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyproj

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.datum import Datum
from vineyard_planner.model.errors import InputError, require
from vineyard_planner.survey.wording import printable

_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_FINEST_M = 0.3
"""Fine enough to tell a canopy from the soil beside it."""
_MOST_PIXELS = 3_000_000
_CACHE_BYTES = 48 * 2**20
_NO_DATA_CODES = (-9999, -32767, -32768, -99999)


def is_raster(path: str | Path) -> bool:
    try:
        # A pipe can be read only once, and is left for the reader of text.
        if Path(path).is_file():
            with Path(path).open("rb") as file:
                return file.read(4) in _SIGNATURES
    except OSError:
        pass
    return False


class RasterWindow:
    """An open image's pixels around some points. Rows and columns are the image's own."""

    def __init__(
        self, image: Any, source: str, datum: Datum, xy: FloatArray, crs: str | None
    ) -> None:
        self.source, self._image, self._datum = source, image, datum
        self._to_image = _transformer(image, source, crs)
        low, high = xy.min(axis=0), xy.max(axis=0)
        edge = np.linspace(low, high, 5)
        outline = self._in_image(np.stack(np.meshgrid(*edge.T), axis=-1).reshape(-1, 2))
        if not np.isfinite(outline).all():
            raise self.misses_field()
        self._start = np.floor(outline.min(axis=0) - 2).clip(0, image.shape).astype(int)
        self._size = np.ceil(outline.max(axis=0) + 2).clip(0, image.shape).astype(int) - self._start
        if not self._size.all():
            raise self.misses_field()
        centre, *steps = self._in_image((low + high) / 2 + np.array([[0, 0], [1, 0], [0, 1]]))
        self._metres_a_pixel = np.linalg.inv(np.array(steps) - centre)
        native_m = np.hypot(*self._metres_a_pixel.T)
        step_m = max(_FINEST_M, np.sqrt((self._size * native_m).prod() / _MOST_PIXELS))
        self._shape = np.ceil(self._size / np.maximum(step_m / native_m, 1)).astype(int)
        self.pixel_m: FloatArray = native_m * self._size / self._shape
        """Down and across, as read."""

    @property
    def bands(self) -> dict[int, str]:
        """The name of each band that holds data, by its number from 1."""
        image = self._image
        return {
            number: printable(name or f"band {number}")
            for number, name, role in zip(
                image.indexes, image.descriptions, image.colorinterp, strict=True
            )
            if role.name != "alpha"
        }

    def unit_label(self, band: int) -> str:
        """What the file says of the band's unit. A vertical datum lends every band its metres."""
        image = self._image
        tags = {key.lower(): text for key, text in (image.tags() | image.tags(band)).items()}
        own = None if "VERT" in str(image.crs) else image.units[band - 1]
        return own or tags.get("units") or tags.get("unit") or image.descriptions[band - 1] or ""

    def read(self, band: int) -> np.ndarray:
        """NaN where there is no data. Finer pixels are skipped, not blended, so they stay pure."""
        image, shape = self._image, tuple(self._shape)
        window = tuple(zip(self._start.tolist(), (self._start + self._size).tolist(), strict=True))
        raw = image.read(band, window=window, out_shape=shape).real
        missing = ~(np.abs(raw) < 1e30) | np.isin(raw, _NO_DATA_CODES)
        if (code := image.nodatavals[band - 1]) is not None:
            missing |= raw == np.array(code).astype(raw.dtype)
        if any(flag.name == "per_dataset" for flag in image.mask_flag_enums[band - 1]):
            missing |= image.read_masks(band, window=window, out_shape=shape) == 0
        values = np.where(missing, 0, raw).astype(np.float32)
        if raw.dtype.kind == "f" and code is None and len(np.unique(raw[::8, ::8])) > 20:
            missing |= raw == 0  # The blank collar of a mosaic that does not declare it.
        values = values * np.float32(image.scales[band - 1]) + np.float32(image.offsets[band - 1])
        values[missing] = np.nan
        return values

    def locate(self, xy: FloatArray) -> FloatArray:
        """[2, point]: the row and column in what `read` gives, with 0 at the first centre."""
        return ((self._in_image(xy) - self._start) * self._shape / self._size - 0.5).T

    def centres(self) -> FloatArray:
        """[pixel]: in the map's plane, in the order of what `read` gives, flattened."""
        pixels = np.indices(tuple(self._shape)).reshape(2, -1).T + 0.5
        row, column = (self._start + pixels * self._size / self._shape).T
        a, b, c, d, e, f = tuple(self._image.transform)[:6]
        east, north = a * column + b * row + c, d * column + e * row + f
        longitude, latitude = self._to_image.transform(east, north, direction="INVERSE")
        return self._datum.to_xy(np.atleast_1d(latitude), np.atleast_1d(longitude))

    def blurred(self, values: np.ndarray, radius_m: float, located: FloatArray) -> FloatArray:
        """A Gaussian mean about each point. Beyond the image, values count as 0."""
        from scipy.ndimage import gaussian_filter, map_coordinates  # Slow to import.

        smooth = gaussian_filter(values, radius_m / self.pixel_m, mode="constant", truncate=3.0)
        inside = ((located >= -0.5) & (located <= self._shape[:, None] - 0.5)).all(axis=0)
        return inside * map_coordinates(smooth, located, float, order=1, mode="nearest")

    def misses_field(self) -> InputError:
        left, bottom, right, top = self._image.bounds
        longitude, latitude = self._to_image.transform(
            (left + right) / 2, (bottom + top) / 2, direction="INVERSE"
        )
        return InputError(
            f"{self.source}: the image has no data over the field. It lies around latitude "
            f"{latitude:.5f}, longitude {longitude:.5f}, and the field at "
            f"{self._datum.latitude:.5f}, {self._datum.longitude:.5f}. Give an image of this field."
        )

    def _in_image(self, xy: FloatArray) -> FloatArray:
        latitude, longitude = self._datum.to_lat_lon(xy)
        east, north = self._to_image.transform(longitude, latitude)
        if self._image.crs and self._image.crs.is_geographic and self._image.bounds.right > 180:
            east = east % 360
        a, b, c, d, e, f = tuple(~self._image.transform)[:6]
        with np.errstate(invalid="ignore"):
            return np.column_stack([d * east + e * north + f, a * east + b * north + c])


@contextmanager
def open_raster(
    path: str | Path, datum: Datum, xy: FloatArray, crs: str | None = None
) -> Iterator[RasterWindow]:
    """The window around the points `xy`. `crs` is for an image that states none."""
    require(Path(path).is_file(), f"{path}: cannot be read: there is no such file. Check the name.")
    require(is_raster(path), f"{path}: this is not a GeoTIFF. Export the image as one.")
    try:
        import rasterio  # Slow to import, and most maps need none.
    except ImportError:
        raise InputError(f"{path}: images need rasterio. Run `pip install rasterio`.") from None
    try:
        with warnings.catch_warnings(), rasterio.Env(GDAL_CACHEMAX=_CACHE_BYTES):
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            with rasterio.open(Path(path).resolve(), driver="GTiff") as image:
                yield RasterWindow(image, str(path), datum, xy, crs)
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, UnicodeError) as error:
        cause = error.__cause__ or error
        raise InputError(f"{path}: the image is damaged ({cause}). Export it again.") from None


def _transformer(image: Any, source: str, given: str | None) -> pyproj.Transformer:
    require(
        not (image.transform.is_identity or image.transform.is_degenerate),
        f"{source}: the image does not say where it lies. Export it as a georeferenced GeoTIFF.",
    )
    for name in filter(None, (image.crs and image.crs.to_wkt(), given)):
        try:
            system = pyproj.CRS.from_user_input(name).to_2d()
            return pyproj.Transformer.from_crs("EPSG:4326", system, always_xy=True)
        except pyproj.exceptions.ProjError:
            continue
    raise InputError(
        f"{source}: the image states no known system of coordinates. Name it with --crs, as in "
        "--crs EPSG:32611 for UTM zone 11 north."
    )
