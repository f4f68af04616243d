"""What a map says of each vine, as records, and those as CSV or GeoJSON."""

import json
from collections.abc import Iterable, Iterator
from typing import Any, BinaryIO

import numpy as np

from vineyard_planner.model.arrays import IntArray
from vineyard_planner.model.vineyard_map import INTERVAL_90, VineyardMap
from vineyard_planner.report.user_text import csv_text

Record = dict[str, Any]
_COLUMNS = (
    *("row", "stop", "latitude", "longitude", "moisture", "reward", "uncertainty"),
    *("low_90", "high_90", "target", "unit", "action", "doubtful"),
)
_BATCH = 20_000


def vine_records(vineyard_map: VineyardMap, stops: IntArray) -> Iterator[Record]:
    """None stands for what the map does not hold. `stop` counts along the row, as in a plan."""
    doubtful = vineyard_map.doubtful
    for start in range(0, len(stops), _BATCH):
        columns = _columns(vineyard_map, stops[start : start + _BATCH], doubtful)
        for values in zip(*columns.values(), strict=True):
            yield dict(zip(columns, values, strict=True))


def write_csv(records: Iterable[Record], file: BinaryIO) -> None:
    for number, record in enumerate(records):
        if number == 0:
            file.write(f"{','.join(record)}\n".encode())
        if record.get("row_name"):
            record = record | {"row_name": csv_text(record["row_name"])}
        file.write(
            (",".join(["" if x is None else str(x) for x in record.values()]) + "\n").encode()
        )


def write_geojson(records: Iterable[Record], file: BinaryIO) -> None:
    file.write(b'{"type": "FeatureCollection", "features": [')
    for number, record in enumerate(records):
        point = {"type": "Point", "coordinates": [record.pop("longitude"), record.pop("latitude")]}
        feature = {"type": "Feature", "properties": record, "geometry": point}
        file.write(f"{',' * bool(number)}\n{json.dumps(feature)}".encode())
    file.write(b"\n]}\n")


def _columns(
    vineyard_map: VineyardMap, stops: IntArray, doubtful: np.ndarray | None
) -> dict[str, list[Any]]:
    graph, layout, moisture = vineyard_map.graph, vineyard_map.layout, vineyard_map.moisture
    columns: dict[str, list[Any]] = {name: [None] * len(stops) for name in _COLUMNS}
    reward = vineyard_map.reward[stops]
    columns["row"], columns["stop"] = graph.row_of[stops].tolist(), graph.index_of[stops].tolist()
    columns["reward"] = reward.round(6).tolist()
    if layout is not None:
        latitude, longitude = layout.datum.to_lat_lon(layout.vine_xy[stops])
        columns["latitude"], columns["longitude"] = np.round([latitude, longitude], 8).tolist()
        if layout.row_names:
            columns["row_name"] = [layout.row_name(row) for row in columns["row"]]
    if moisture is None:
        return columns
    estimate = moisture.estimate_percent[stops]
    columns["moisture"] = estimate.round(6).tolist()
    columns["target"] = moisture.target_percent[stops].round(6).tolist()
    columns["unit"] = [moisture.unit] * len(stops)
    turn = np.where(vineyard_map.too_wet[stops], "close", "open")
    columns["action"] = np.where(reward > 0, turn, "leave").tolist()
    if moisture.uncertainty is not None and doubtful is not None:
        deviation = moisture.uncertainty[stops]
        interval = estimate + INTERVAL_90 * np.outer((-1, 1), deviation)
        columns["uncertainty"] = deviation.round(3).tolist()
        columns["low_90"], columns["high_90"] = (
            interval.clip(0, moisture.quantity.most).round(3).tolist()
        )
        columns["doubtful"] = doubtful[stops].astype(int).tolist()
    return columns
