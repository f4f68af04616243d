"""Timetables as CSV: a plan's export, and the trace of a run."""

from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from vineyard_planner.model.shift import Shift
from vineyard_planner.model.timetable import Timetable
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.report.user_text import csv_text

COLUMNS = "robot,row,stop,arrive_s,depart_s,serviced,latitude,longitude"


class StopTable:
    """Writes a line for every stop that a robot passes. A trace has the run in front.

    `row_name` follows if the map has the grower's names, and `trip` if there is a `shift`.
    """

    def __init__(
        self,
        file: BinaryIO,
        vineyard_map: VineyardMap,
        trace: bool = False,
        shift: Shift | None = None,
    ) -> None:
        self._file, self._map, self._trace, self._shift = file, vineyard_map, trace, shift
        names = vineyard_map.layout.row_names if vineyard_map.layout else ()
        self._name_cells = [f",{csv_text(name)}" for name in names]
        # A stop's text, before and after the times, is made when it is first needed.
        self._known = np.zeros(vineyard_map.graph.stops, dtype=bool)
        self._text = np.empty((vineyard_map.graph.stops, 2), dtype=object)
        more = ",row_name" * bool(names) + ",trip" * bool(shift)
        file.write(f"{'run,' * trace}{COLUMNS}{more}\n".encode())

    def write(self, tables: Sequence[Timetable | None], run: int = 0) -> None:
        """`tables` has one for each trip, in the order of a plan's routes: every robot's first,
        then every robot's second. None stands for a trip that is not driven."""
        robots = self._shift.robots if self._shift else len(tables)
        for robot in range(robots):
            for trip, table in enumerate(tables[robot::robots]):
                if table is not None:
                    before = f"{run}," * self._trace + f"{robot},"
                    self._write_trip(table, before, f",{trip}" * bool(self._shift))

    def _write_trip(self, table: Timetable, before: str, after: str) -> None:
        self._describe(table.stops[~self._known[table.stops]])
        cells = np.empty((len(table.stops), 5), dtype=object)
        cells[:, 0::4] = self._text[table.stops]
        cells[:, 1], cells[:, 2], cells[:, 3] = table.arrive_s, table.depart_s, table.serviced
        line = f"{before}%s,%.6f,%.6f,%d,%s{after}\n"
        self._file.write((line * len(cells) % tuple(cells.ravel())).encode())

    def _describe(self, stops: np.ndarray) -> None:
        if not len(stops):
            return
        graph, layout = self._map.graph, self._map.layout
        rows, indices = graph.row_of[stops].tolist(), graph.index_of[stops].tolist()
        self._text[stops, 0] = [f"{row},{index}" for row, index in zip(rows, indices, strict=True)]
        if layout is None:
            self._text[stops, 1] = ","
        else:
            names = self._name_cells or [""] * graph.rows
            places = zip(*layout.datum.to_lat_lon(layout.xy[stops]), rows, strict=True)
            self._text[stops, 1] = [f"{lat:.8f},{lon:.8f}{names[row]}" for lat, lon, row in places]
        self._known[stops] = True
