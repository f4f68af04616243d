"""The mission record: a CSV of the vines that have been seen to, to continue from."""

import hashlib
from collections.abc import Iterable
from enum import Enum
from pathlib import Path
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import IntArray
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.io.atomic import write_text
from vineyard_planner.model.io.named_columns import read_columns
from vineyard_planner.model.io.text_table import parse_number
from vineyard_planner.model.vineyard_map import VineyardMap

_NEEDED = ("map", "row", "stop", "outcome")
_CURE = "Give the record of a mission on this map."


class Outcome(str, Enum):
    ADJUSTED = "adjusted"
    UNCONFIRMED = "unconfirmed"
    """The emitter may have been adjusted, so no robot touches it again."""
    PROBED = "probed"
    EARLIER = "earlier"
    """Done before this mission was planned."""
    FAILED = "failed"
    """The emitter is as it was. The only outcome that leaves a vine to be done."""


class Entry(NamedTuple):
    stop: int
    outcome: Outcome
    robot: int | None = None
    elapsed_s: float | None = None


def write_record(path: str | Path, vineyard_map: VineyardMap, entries: Iterable[Entry]) -> None:
    listed = list(entries)
    graph, layout, name = vineyard_map.graph, vineyard_map.layout, _name_of(vineyard_map)
    stops = np.array([entry.stop for entry in listed], dtype=np.int64)
    positions = [","] * len(listed)
    if layout is not None and listed:
        degrees = zip(*layout.datum.to_lat_lon(layout.vine_xy[stops]), strict=True)
        positions = [f"{lat:.8f},{lon:.8f}" for lat, lon in degrees]
    lines = [",".join(_NEEDED) + ",robot,elapsed_s,latitude,longitude\n"]
    places = zip(graph.row_of[stops].tolist(), graph.index_of[stops].tolist(), strict=True)
    for entry, (row, index), position in zip(listed, places, positions, strict=True):
        robot = "" if entry.robot is None else entry.robot
        when = "" if entry.elapsed_s is None else f"{entry.elapsed_s:.1f}"
        lines.append(f"{name},{row},{index},{entry.outcome.value},{robot},{when},{position}\n")
    write_text(path, "".join(lines))


def read_record(path: str | Path, vineyard_map: VineyardMap) -> IntArray:
    """The stops that need no further visit."""
    name, offsets, done = _name_of(vineyard_map), vineyard_map.graph.offsets.tolist(), []
    for number, cells in read_columns(path, _NEEDED, _CURE):
        stop, outcome = _read_line(f"{path}, line {number}", cells, name, offsets)
        if outcome != Outcome.FAILED:
            done.append(stop)
    return np.unique(np.array(done, dtype=np.int64))


def _read_line(place: str, cells: list[str], name: str, offsets: list[int]) -> tuple[int, Outcome]:
    found, row_cell, stop_cell, outcome = cells
    if found != name:
        raise InputError(f"{place}: this is of the map {found!r}, not of {name!r}. {_CURE}")
    row = _index(row_cell, len(offsets) - 1)
    stop = None if row is None else _index(stop_cell, offsets[row + 1] - offsets[row])
    if row is None or stop is None:
        raise InputError(f"{place}: the map has no row {row_cell!r}, stop {stop_cell!r}. {_CURE}")
    try:
        return offsets[row] + stop, Outcome(outcome)
    except ValueError:
        known = ", ".join(outcome.value for outcome in Outcome)
        raise InputError(f"{place}: {outcome!r} is no outcome. Write one of {known}.") from None


def _index(cell: str, count: int) -> int | None:
    number = parse_number(cell)
    return int(number) if number is not None and number % 1 == 0 and 0 <= number < count else None


def _name_of(vineyard_map: VineyardMap) -> str:
    """The same for the same vines, whatever readings have been added since. A grid has no place,
    so its rewards name it."""
    graph, layout = vineyard_map.graph, vineyard_map.layout
    marks = vineyard_map.reward
    if layout is not None:
        marks = np.array(layout.datum.to_lat_lon(layout.vine_xy[graph.end_stops.ravel()]))
    digest = hashlib.sha256(graph.offsets.astype("<i8").tobytes())
    digest.update((np.round(marks, 6) + 0.0).astype("<f8").tobytes())
    return f"map-{digest.hexdigest()[:8]}"
