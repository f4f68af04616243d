"""Where a simulated robot has been on one trip, and what it serviced there."""

import math
from itertools import chain

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.problem import TOLERANCE_S, Problem
from vineyard_planner.model.timetable import Timetable


class Trail:
    """Kept a drive at a time. It is spelled out by stop only on demand."""

    def __init__(self, stop: int, ready_s: float, budget_s: float) -> None:
        self.budget_s = max(budget_s, ready_s)
        """When the trip must be over."""
        self.home_s = math.inf
        self._stops: list[IntArray] = [np.array([stop])]
        self._arrive_s: list[FloatArray] = [np.array([ready_s])]
        self._lines = 1
        self._depart_s: dict[int, float] = {}
        """By line, where the robot came to rest."""
        self._serviced: list[tuple[int, ...]] = []
        self._halts: dict[int, int] = {}
        """The line at which each stop was halted for."""
        self._stands_s: dict[int, FloatArray] = {}
        """Runs of halts, by the line at which each begins."""

    def drive(self, from_s: float, stops: IntArray, arrive_s: FloatArray) -> None:
        self._depart_s[self._lines - 1] = from_s
        self._stops.append(stops)
        self._arrive_s.append(arrive_s)
        self._lines += len(stops)

    def stood(self, stands_s: FloatArray) -> None:
        """At each stop of the last drive but its end."""
        self._stands_s[self._lines - 1 - len(stands_s)] = stands_s

    def service(self, stops: tuple[int, ...], until_s: float | None) -> None:
        """Until a time, where the robot stands; or else on the move, as it passed them."""
        self._serviced.append(stops)
        if until_s is not None:
            self._halts[stops[0]] = self._lines - 1
            self._depart_s[self._lines - 1] = until_s

    def timetable(self) -> Timetable:
        stops, arrive_s = np.concatenate(self._stops), np.concatenate(self._arrive_s)
        stood_s = np.zeros(len(stops))
        for line, stands_s in self._stands_s.items():
            stood_s[line : line + len(stands_s)] = stands_s
        depart_s, serviced = arrive_s + stood_s, stood_s > 0
        depart_s[list(self._depart_s)] = list(self._depart_s.values())
        passed, first = np.unique(stops, return_index=True)
        halted = {*self._halts, *stops[serviced].tolist()}
        on_the_move = [stop for stop in chain(*self._serviced) if stop not in halted]
        serviced[first[np.searchsorted(passed, on_the_move)]] = True
        serviced[list(self._halts.values())] = True
        return Timetable(stops, arrive_s, depart_s, serviced)

    @property
    def is_late(self) -> bool:
        return self.home_s > self.budget_s + 2 * TOLERANCE_S

    def collected(self, problem: Problem) -> IntArray:
        """The stops whose service ended within the budget."""
        budget_s = self.budget_s
        end_s = self._depart_s.get(self._lines - 1, self._arrive_s[-1].item(-1))
        if end_s <= budget_s:
            return np.fromiter(chain(*self._serviced), np.int64)
        table = self.timetable()
        in_time = table.arrive_s + problem.service_s[table.stops] <= budget_s + TOLERANCE_S
        return table.stops[table.serviced & in_time]
