"""Drift from an image: its mean about each place, and its rows and its soil where it shows both."""

from pathlib import Path

import numpy as np
from scipy.ndimage import distance_transform_edt, gaussian_filter

from vineyard_planner.model.arrays import BoolArray, FloatArray
from vineyard_planner.model.datum import Datum
from vineyard_planner.model.drift import COVARIATE, Drift
from vineyard_planner.model.errors import require
from vineyard_planner.survey.drift.lattice import Lattice
from vineyard_planner.survey.readers.raster import RasterWindow, open_raster

_MARGIN_M = 12.0
_FINEST_M = 1.5
_MOST_NODES = 60_000
_MOST_BANDS = 12
_FOOTPRINT_M = 2.0
"""The deviation of the Gaussian mean. It evens out rows up to 4 m apart, and a hand-held GPS."""
_BROAD_M = 8.0
_SHOWS_ROWS_M = 1.3
_LEAST_WEIGHT = 0.03
"""Of a footprint that must have data. An image of the canopy alone has about a quarter."""
_FADE_M = 15.0
_OUTLIER = 3.5


def image_drift(
    path: str | Path,
    datum: Datum,
    vine_xy: FloatArray,
    crs: str | None,
    notes: list[str],
    kind: str = COVARIATE,
) -> Drift | None:
    """None, with a note, for an image that is the same all over the field."""
    lattice = Lattice.around(vine_xy, _MARGIN_M, _FINEST_M, _MOST_NODES)
    nodes = lattice.xy
    at_vines = np.ravel_multi_index(
        np.round((vine_xy - lattice.origin_xy) / lattice.cell_m).astype(int).T, lattice.shape
    )
    layers, covered = {}, np.zeros(len(nodes), dtype=bool)
    with open_raster(path, datum, nodes, crs) as window:
        bands, located = window.bands, window.locate(nodes)
        require(
            len(bands) <= _MOST_BANDS,
            f"{path}: it has {len(bands)} bands. Export the one that matters, such as NDVI.",
        )
        in_detail = len(bands) == 1 and kind == COVARIATE
        for band, name in bands.items():
            found = _readings(window, band, lattice, located, in_detail)
            for label, values in found.items():
                covered |= ~np.isnan(values)
                if (layer := _standardised(values, at_vines)) is not None:
                    layers[label if len(bands) == 1 else f"{band}: {name}"] = _filled(
                        layer, lattice
                    )
        if not covered[at_vines].any():
            raise window.misses_field()
    if not layers:
        notes.append(f"{path}: the image is the same all over the field, so it is left out.")
        return None
    if (share := covered[at_vines].mean()) < 0.95:
        notes.append(f"{path}: the image covers {share:.0%} of the vines, and helps only there.")
    cover = _filled(np.where(covered, 1.0, np.nan), lattice) ** 2
    kind = kind if len(layers) == 1 else COVARIATE  # Only one of its bands is the moisture.
    return lattice.drift(Path(path).name, kind, layers, cover)


def _readings(
    window: RasterWindow, band: int, lattice: Lattice, located: FloatArray, in_detail: bool
) -> dict[str, FloatArray]:
    """[node] by label, and NaN where the image has no data."""
    pixels = window.read(band)
    known = ~np.isnan(pixels)
    if not known.any():
        return {}
    # A roof or a dead pixel would swamp the third moment.
    some = pixels[known][:: 1 + known.sum() // 100_000]
    low, middle, high = np.percentile(some, [0.2, 50, 99.8]).astype(np.float32)
    pixels = np.nan_to_num((pixels.clip(low, high) - middle) / (high - low or 1), copy=False)
    radius_m = max(_FOOTPRINT_M, lattice.cell_m / 2)
    weight = window.blurred(known.astype(np.float32), radius_m, located)
    weight[weight < _LEAST_WEIGHT] = np.nan
    mean = window.blurred(pixels, radius_m, located) / weight
    found = {"mean": mean}
    if in_detail and window.pixel_m.max() < _BROAD_M:
        found["broad mean"] = _broad(mean, lattice)
    if in_detail and window.pixel_m.max() <= _SHOWS_ROWS_M and not np.isnan(mean).all():
        square = window.blurred(pixels * pixels, radius_m, located) / weight
        cube = window.blurred(pixels * pixels * pixels, radius_m, located) / weight
        variance = np.maximum(square - mean**2, 1e-8)
        if np.nanmedian(variance) > 0.1 * np.nanvar(mean):
            # The two levels that have the footprint's first three moments (Tsai, 1985). One is the
            # canopy and the other the soil, wherever the rows run and however wide they are.
            lean = (cube - 3 * mean * square + 2 * mean**3) / variance / 2
            reach = np.sqrt(variance + lean**2)
            found["high pixels"] = mean + lean + reach
            found["low pixels"] = mean + lean - reach
    return found


def _broad(values: FloatArray, lattice: Lattice) -> FloatArray:
    known: BoolArray = ~np.isnan(values)
    total, weight = (
        gaussian_filter(
            x.reshape(lattice.shape), _BROAD_M / lattice.cell_m, mode="constant"
        ).ravel()
        for x in (np.nan_to_num(values), known.astype(float))
    )
    return total / np.where(known, weight, np.nan)


def _standardised(values: FloatArray, at_vines: np.ndarray) -> FloatArray | None:
    """By the vines alone: the tracks and roofs around them are of another kind."""
    seen = values[at_vines][~np.isnan(values[at_vines])]
    if not len(seen) or seen.std() < 1e-5:
        return None
    return ((values - seen.mean()) / seen.std()).clip(-_OUTLIER, _OUTLIER)


def _filled(values: FloatArray, lattice: Lattice) -> FloatArray:
    """Away from the data the nearest value fades to 0, so the map has no step at their edge."""
    values = values.reshape(lattice.shape)
    cells, nearest = distance_transform_edt(np.isnan(values), return_indices=True)
    return values[tuple(nearest)] * np.exp(-cells * lattice.cell_m / _FADE_M)
