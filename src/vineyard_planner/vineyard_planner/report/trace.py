"""Reading one run of a trace back."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.io.named_columns import read_columns
from vineyard_planner.model.io.text_table import parse_number
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.timetable import Timetable

_NEEDED = ("run", "robot", "row", "stop", "arrive_s", "depart_s", "serviced")
_CURE = "Give a trace of this plan, from `vineyard run --trace` or `vineyard simulate --trace`."


def read_trace(path: str | Path, plan: Plan, run: int | None = None) -> tuple[Timetable, ...]:
    """A timetable a robot, for the first run unless another is named."""
    graph = plan.map.graph
    passed: list[list[tuple[float, ...]]] = [[] for _ in plan.routes]
    for place, (robot, row, stop, arrive_s, depart_s, serviced) in _lines_of_run(path, run):
        on_map = row in range(graph.rows) and stop in range(graph.lengths[int(row)] + 1)
        require(on_map, f"{place}: the map has no row {row:g}, stop {stop:g}. {_CURE}")
        require(robot in range(len(passed)), f"{place}: the plan has no robot {robot:g}. {_CURE}")
        require(serviced in (0, 1), f"{place}: serviced must be 0 or 1, not {serviced:g}. {_CURE}")
        earlier = passed[int(robot)]
        in_order = (earlier[-1][2] if earlier else 0) <= arrive_s <= depart_s
        require(in_order, f"{place}: robot {robot:g}'s time runs backwards. {_CURE}")
        earlier.append((graph.offsets[int(row)] + stop, arrive_s, depart_s, serviced))

    tables = []
    for robot, lines in enumerate(passed):
        which = "" if run is None else f" in run {run}"
        require(lines, f"{path}: there is no line for robot {robot}{which}. {_CURE}")
        stops, arrivals_s, departures_s, flags = np.array(lines).T
        tables.append(Timetable(stops.astype(np.int64), arrivals_s, departures_s, flags > 0))
    return tuple(tables)


def _lines_of_run(path: str | Path, run: float | None) -> Iterator[tuple[str, list[float]]]:
    for number, (first, *others) in read_columns(path, _NEEDED, _CURE):
        place = f"{path}, line {number}"
        its_run = _number(place, first, "run")
        run = its_run if run is None else run
        if its_run == run:
            yield place, [_number(place, *pair) for pair in zip(others, _NEEDED[1:], strict=True)]


def _number(place: str, cell: str, name: str) -> float:
    value = parse_number(cell)
    if value is None:
        raise InputError(f"{place}: {name} is {cell!r}, not a number. {_CURE}")
    # Whole numbers are looked up in ranges, which is quick only for an int.
    return int(value) if value.is_integer() else value
