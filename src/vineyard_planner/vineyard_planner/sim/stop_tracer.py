"""From where a simulated robot truly was to the stops that it passed, for a run's trace."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from vineyard_planner.model.graph import FAR, NEAR, RowEnd
from vineyard_planner.model.site.ground import Ground
from vineyard_planner.model.timetable import Timetable

_SAME_PLACE_M = 0.1


@dataclass
class _Passage:
    """The robot's closest approach to a stop."""

    stop: int
    apart_m: float
    arrive_s: float
    depart_s: float


class StopTracer:
    def __init__(self, ground: Ground, start: RowEnd, start_s: float = 0.0) -> None:
        self._ground = ground
        self._passages = [_Passage(ground.graph.end_stop(start), np.inf, start_s, start_s)]

    def follow(self, elapsed_s: float, point: complex, row: int | None) -> None:
        """`row` is the one that the robot is in, if any."""
        stop = self._nearest(point, row)
        apart_m = float(abs(self._ground.stops[stop] - point))
        passage = self._passages[-1]
        if stop != passage.stop:
            passed = self._between(passage.stop, stop)
            times_s = np.linspace(passage.depart_s, elapsed_s, len(passed) + 2)[1:-1].tolist()
            self._passages += [_Passage(s, 0.0, t, t) for s, t in zip(passed, times_s, strict=True)]
            self._passages.append(_Passage(stop, apart_m, elapsed_s, elapsed_s))
        elif apart_m < passage.apart_m - _SAME_PLACE_M:
            passage.apart_m, passage.arrive_s, passage.depart_s = apart_m, elapsed_s, elapsed_s
        elif apart_m < passage.apart_m + _SAME_PLACE_M:
            passage.depart_s = elapsed_s

    def park(self, elapsed_s: float, goal: RowEnd) -> None:
        """The robot came home then. Its parking place, wherever that is, stands for its goal."""
        stop, last = self._ground.graph.end_stop(goal), self._passages[-1]
        if stop != last.stop:
            passed = [*self._between(last.stop, stop), stop]
            self._passages += [_Passage(s, 0.0, elapsed_s, elapsed_s) for s in passed]
        for passage in self._passages:
            passage.arrive_s, passage.depart_s = (
                min(passage.arrive_s, elapsed_s),
                min(passage.depart_s, elapsed_s),
            )
        self._passages[-1].depart_s = elapsed_s

    def timetable(self, serviced_s: Mapping[int, float]) -> Timetable:
        """`serviced_s` has the time at which this robot serviced each of its stops."""
        stops = np.array([passage.stop for passage in self._passages])
        arrive_s = np.array([passage.arrive_s for passage in self._passages])
        serviced = np.zeros(len(stops), dtype=bool)
        for stop, at_s in serviced_s.items():
            passages = np.flatnonzero(stops == stop)
            if len(passages):
                serviced[passages[np.abs(arrive_s[passages] - at_s).argmin()]] = True
        return Timetable(stops, arrive_s, np.array([c.depart_s for c in self._passages]), serviced)

    def _nearest(self, point: complex, row: int | None) -> int:
        graph = self._ground.graph
        if row is None:
            side = self._side_of(self._passages[-1].stop)
            return int(graph.end_stops[side, np.abs(self._ground.ends[side] - point).argmin()])
        aisle = self._ground.aisle(RowEnd(row, NEAR))
        return int(graph.offsets[row] + np.abs(aisle - point).argmin())

    def _side_of(self, stop: int) -> int:
        """The headland that is nearer along the stop's row."""
        graph = self._ground.graph
        ends = self._ground.ends[:, graph.row_of[stop]]
        return FAR if np.abs(ends - self._ground.stops[stop]).argmin() else NEAR

    def _between(self, stop: int, other: int) -> list[int]:
        """The stops that a robot cannot have missed on its way from one to the other."""
        graph = self._ground.graph
        row, other_row = int(graph.row_of[stop]), int(graph.row_of[other])
        if row == other_row:
            return _span(stop, other)[1:-1]
        ends = graph.end_stops[self._side_of(stop)].tolist()
        across = [ends[between] for between in _span(row, other_row)[1:-1]]
        return (_span(stop, ends[row]) + across + _span(ends[other_row], other))[1:-1]


def _span(first: int, last: int) -> list[int]:
    step = 1 if last >= first else -1
    return list(range(first, last + step, step))
