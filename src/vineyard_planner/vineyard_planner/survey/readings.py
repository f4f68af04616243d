"""The robots' own soil readings, saved as a survey that `vineyard map` reads."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from vineyard_planner.model.datum import Datum
from vineyard_planner.model.io.atomic import write_text
from vineyard_planner.model.moisture_units import WATER_CONTENT, Quantity


def write_readings(
    path: str | Path,
    datum: Datum,
    xy: ArrayLike,
    percent: ArrayLike,
    quantity: Quantity = WATER_CONTENT,
) -> None:
    readings = zip(*datum.to_lat_lon(np.reshape(xy, (-1, 2))), np.ravel(percent), strict=True)
    lines = [f"{lat:.9f},{lon:.9f},{moisture:.3f}\n" for lat, lon, moisture in readings]
    write_text(path, f"latitude,longitude,{quantity.name} ({quantity.unit})\n" + "".join(lines))
