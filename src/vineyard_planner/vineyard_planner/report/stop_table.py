"""Timetables as CSV: a plan's export, and the trace of a run."""

from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from vineyard_planner.model.timetable import Timetable
from vineyard_planner.model.vineyard_map import VineyardMap

COLUMNS = "robot,row,stop,arrive_s,depart_s,serviced,latitude,longitude"


class StopTable:
    """Writes a line for every stop that a robot passes. A trace has the run in front."""

    def __init__(self, file: BinaryIO, vineyard_map: VineyardMap, trace: bool = False) -> None:
        self._file = file
        self._map = vineyard_map
        self._trace = trace
        # A stop's text, before and after the times, is made when it is first needed.
        self._known = np.zeros(vineyard_map.graph.stops, dtype=bool)
        self._text = np.empty((vineyard_map.graph.stops, 2), dtype=object)
        file.write(f"{'run,' * trace}{COLUMNS}\n".encode())

    def write(self, tables: Sequence[Timetable], run: int = 0) -> None:
        """`tables` has one timetable a robot."""
        for robot, table in enumerate(tables):
            self._describe(table.stops[~self._known[table.stops]])
            cells = np.empty((len(table.stops), 5), dtype=object)
            cells[:, 0::4] = self._text[table.stops]
            cells[:, 1], cells[:, 2], cells[:, 3] = table.arrive_s, table.depart_s, table.serviced
            line = f"{run}," * self._trace + f"{robot},%s,%.6f,%.6f,%d,%s\n"
            self._file.write((line * len(cells) % tuple(cells.ravel())).encode())

    def _describe(self, stops: np.ndarray) -> None:
        if not len(stops):
            return
        graph, layout = self._map.graph, self._map.layout
        places = zip(graph.row_of[stops].tolist(), graph.index_of[stops].tolist(), strict=True)
        self._text[stops, 0] = [f"{row},{index}" for row, index in places]
        if layout is None:
            self._text[stops, 1] = ","
        else:
            positions = zip(*layout.datum.to_lat_lon(layout.xy[stops]), strict=True)
            self._text[stops, 1] = [f"{lat:.8f},{lon:.8f}" for lat, lon in positions]
        self._known[stops] = True
