"""Reading one run of a trace back."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.io.named_columns import read_columns
from vineyard_planner.model.io.text_table import parse_number
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.timetable import Timetable

_NEEDED = ("run", "robot", "row", "stop", "arrive_s", "depart_s", "serviced")
_MOST_TRIPS = 10_000
"""A replan may add trips to those of the plan."""
_CURE = "Give a trace of this plan, from `vineyard run --trace` or `vineyard simulate --trace`."


def read_trace(path: str | Path, plan: Plan, run: int | None = None) -> tuple[Timetable, ...]:
    """A timetable for each trip, in the order of the plan's routes, from the first run unless
    another is named. A later trip that was not driven has an empty one."""
    graph, robots = plan.map.graph, len(plan.fleet)
    passed: dict[int, list[tuple[float, ...]]] = defaultdict(list)
    latest = [(0.0, 0.0)] * robots
    for place, line in _lines_of_run(path, run, with_trips=plan.trip_count > 1):
        robot, row, stop, arrive_s, depart_s, serviced, trip = line
        on_map = row in range(graph.rows) and stop in range(graph.lengths[int(row)] + 1)
        require(on_map, f"{place}: the map has no row {row:g}, stop {stop:g}. {_CURE}")
        require(robot in range(robots), f"{place}: the plan has no robot {robot:g}. {_CURE}")
        require(serviced in (0, 1), f"{place}: serviced must be 0 or 1, not {serviced:g}. {_CURE}")
        require(trip in range(_MOST_TRIPS), f"{place}: there is no trip {trip:g}. {_CURE}")
        last_trip, last_s = latest[int(robot)]
        in_order = last_trip <= trip and last_s <= arrive_s <= depart_s
        require(in_order, f"{place}: robot {robot:g}'s time runs backwards. {_CURE}")
        latest[int(robot)] = trip, depart_s
        number = graph.offsets[int(row)] + stop
        passed[int(trip * robots + robot)].append((number, arrive_s, depart_s, serviced))

    for robot in set(range(robots)) - {route % robots for route in passed}:
        which = "" if run is None else f" in run {run}"
        raise InputError(f"{path}: there is no line for robot {robot}{which}. {_CURE}")
    tables = []
    for route in range(max(len(plan.routes), max(passed) + 1)):
        stops, arrivals_s, departures_s, flags = np.reshape(passed[route], (-1, 4)).T
        tables.append(Timetable(stops.astype(np.int64), arrivals_s, departures_s, flags > 0))
    return tuple(tables)


def _lines_of_run(
    path: str | Path, run: float | None, with_trips: bool
) -> Iterator[tuple[str, list[float]]]:
    needed = _NEEDED + ("trip",) * with_trips
    for number, (first, *others) in read_columns(path, needed, _CURE):
        place = f"{path}, line {number}"
        its_run = _number(place, first, "run")
        run = its_run if run is None else run
        if its_run == run:
            values = [_number(place, *pair) for pair in zip(others, needed[1:], strict=True)]
            yield place, values if with_trips else [*values, 0]


def _number(place: str, cell: str, name: str) -> float:
    value = parse_number(cell)
    if value is None:
        raise InputError(f"{place}: {name} is {cell!r}, not a number. {_CURE}")
    # Whole numbers are looked up in ranges, which is quick only for an int.
    return int(value) if value.is_integer() else value
