"""An image of moisture itself, as samples."""

import re
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.datum import Datum
from vineyard_planner.model.errors import InputError, require
from vineyard_planner.survey.options import SampleOptions
from vineyard_planner.survey.readers.raster import RasterWindow, open_raster
from vineyard_planner.survey.readers.units import convert, quantity_of, unit_in, wrong_unit
from vineyard_planner.survey.targets import Target
from vineyard_planner.survey.wording import counted, listed

_COARSE_M = 2.0
_AT_VINE_M = 0.5
_MOST_SAMPLES = 150_000
_NOT_MOISTURE = re.compile(
    r"(?<![a-z])(ndvi|ndre|ndwi|thermal|temperature|elevation|dem|dsm|conductivity)(?![a-z])"
)


def read_moisture_raster(
    path: str | Path,
    datum: Datum,
    vine_xy: FloatArray,
    options: SampleOptions,
    target: Target,
    notes: list[str],
) -> tuple[FloatArray, FloatArray]:
    """Positions and values: the centres of coarse pixels, or a fine image at the vines."""
    around = np.vstack([vine_xy.min(axis=0) - _COARSE_M, vine_xy.max(axis=0) + _COARSE_M])
    with open_raster(path, datum, around, options.crs) as window:
        band = _band(window, options.moisture_column)
        pixels = _in_map_unit(window, band, options.moisture_unit, target, notes)
        known = ~np.isnan(pixels)
        if window.pixel_m.min() >= _COARSE_M and known.sum() <= _MOST_SAMPLES:
            xy, values = window.centres()[known.ravel()], pixels[known].astype(float)
            reach_m = 1.5 * float(np.hypot(*window.pixel_m))
            kept = np.isfinite(KDTree(vine_xy).query(xy, distance_upper_bound=reach_m)[0])
        else:
            xy = vine_xy[:: 1 + len(vine_xy) // _MOST_SAMPLES]
            located = window.locate(xy)
            weight = window.blurred(known.astype(np.float32), _AT_VINE_M, located)
            kept = weight > 0.05
            values = window.blurred(np.nan_to_num(pixels), _AT_VINE_M, located) / weight.clip(0.05)
        if not kept.any():
            raise window.misses_field()
    return xy[kept], values[kept].clip(0, target.quantity.most)


def _band(window: RasterWindow, wanted: str | None) -> int:
    bands = window.bands
    wanted = wanted or "moisture"  # As in our own export.
    if len(bands) == 1:
        return next(iter(bands))
    for number, name in bands.items():
        if wanted.casefold() in (str(number), name.casefold()):
            return number
    raise InputError(
        f"{window.source}: it has several bands: {listed(list(bands.values()))}. Choose the "
        "moisture by name or number with --moisture-column."
    )


def _in_map_unit(
    window: RasterWindow, band: int, told: str | None, target: Target, notes: list[str]
) -> np.ndarray:
    source, label = window.source, window.unit_label(band)
    stated, by_name = unit_in(label), unit_in(Path(source).stem)
    stated = stated or (by_name if quantity_of(by_name) and not told else None)
    if stated is not None and quantity_of(stated) is not target.quantity:
        raise wrong_unit(f"{source}: the image", stated, target.quantity)
    other = _NOT_MOISTURE.search(f"{label} {Path(source).stem}".lower())
    require(
        not other or stated or told,
        f"{source}: by its name the image shows {other and other[0]}, and not moisture. Give it "
        "with --covariate, or else state its unit with --moisture-unit.",
    )
    pixels = window.read(band)
    known = ~np.isnan(pixels)
    if not known.any():
        raise window.misses_field()
    values, doubt = convert(
        "The image", pixels[known], [None] * int(known.sum()), stated, told, target.unit
    )
    require(not doubt, f"{source}: {doubt}")
    possible = target.quantity.is_possible(values)
    require(
        possible.mean() > 0.5,
        f"{source}: its values run from {values.min():g} to {values.max():g}, which is no "
        f"{target.quantity.name} in {target.quantity.unit}. Scale it, or give it with --covariate.",
    )
    if not possible.all():
        notes.append(f"{source}: dropped {counted(int((~possible).sum()), 'impossible pixel')}.")
    pixels[known] = np.where(possible, values, np.nan)
    return pixels
