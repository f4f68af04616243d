"""Every vine of a map as CSV, GeoJSON (RFC 7946) or GeoTIFF, for the grower's GIS."""

from collections.abc import Callable
from pathlib import Path
from typing import BinaryIO

import numpy as np

from vineyard_planner.model.errors import require
from vineyard_planner.model.io.atomic import atomic_write
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.report.map_raster import write_geotiff
from vineyard_planner.report.vine_table import vine_records, write_csv, write_geojson


def export_map(vineyard_map: VineyardMap, path: str | Path, format: str = "csv") -> None:
    require(
        format in MAP_FORMATS,
        f"a map has no format {format!r}. Choose from: {', '.join(MAP_FORMATS)}.",
    )
    require(
        format == "csv" or vineyard_map.layout is not None,
        "the map is a grid, which has no positions. Use --format csv.",
    )
    with atomic_write(path) as file:
        MAP_FORMATS[format](vineyard_map, file)


def _write_csv(vineyard_map: VineyardMap, file: BinaryIO) -> None:
    write_csv(vine_records(vineyard_map, _vines(vineyard_map)), file)


def _write_geojson(vineyard_map: VineyardMap, file: BinaryIO) -> None:
    write_geojson(vine_records(vineyard_map, _vines(vineyard_map)), file)


def _vines(vineyard_map: VineyardMap) -> np.ndarray:
    # A grid may have a reward at a row end.
    return np.flatnonzero(vineyard_map.is_vine | (vineyard_map.reward > 0))


MAP_FORMATS: dict[str, Callable[[VineyardMap, BinaryIO], None]] = {
    "csv": _write_csv,
    "geojson": _write_geojson,
    "geotiff": write_geotiff,
}
