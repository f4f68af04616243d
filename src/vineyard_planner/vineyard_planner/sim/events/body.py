"""A robot's body with no geometry: it carries out orders in sampled travel times."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.delays import Delays
from vineyard_planner.model.graph import NEAR, AisleGraph, RowEnd
from vineyard_planner.model.orders import (
    AtRowEnd,
    AtStop,
    Halt,
    Order,
    Park,
    Parked,
    Report,
    ToRowEnd,
    ToStop,
    WaitClear,
)
from vineyard_planner.model.problem import Robot
from vineyard_planner.sim.events.event_queue import EventQueue
from vineyard_planner.sim.events.trail import Trail

_HALT = Halt()


class TravelTimeDraw(NamedTuple):
    """The travel times of one run."""

    delays: Delays
    rng: np.random.Generator
    rows: list[float]
    """The slowdown that each row drew."""


class Driver(NamedTuple):
    """How the body reaches its executor."""

    report: Callable[[Report], object]
    first_decision: Callable[[FloatArray], int]
    stands_s: Callable[[], FloatArray | None] = lambda: None


class Body:
    """An order takes effect at the next stop, since an edge once begun is driven to its end."""

    def __init__(
        self,
        graph: AisleGraph,
        robot: Robot,
        draw: TravelTimeDraw,
        queue: EventQueue,
        driver: Driver,
    ) -> None:
        self.end = robot.start
        """The row end that it is at, or by which it entered."""
        self.depth = 0
        self.free_s = robot.ready_s
        """When it has done the edge or the job in hand."""
        self.slowness = 1.0 / robot.speed
        self.trail = Trail(graph.end_stop(robot.start), robot.ready_s, robot.budget_s)
        """Of the present trip."""
        self.trails = [self.trail]
        self._graph, self._goal, self._draw = graph, robot.goal, draw
        self._queue, self._driver = queue, driver
        self._order: Order = _HALT
        self._stops: IntArray = _numbers(0)
        self._arrive_s: FloatArray = _NO_TIMES
        """Of the stops that are left of the present drive."""
        self._stands_s: FloatArray | None = None
        """At each of them, where the body makes a run of halts unreported."""
        self._step = 0
        """What each of them adds to the depth or, if not `_in_row`, to the row."""
        self._in_row = False
        self._due = 0
        """Counts the events put down. Only the last is live."""

    @property
    def home_s(self) -> float:
        """When it parked; infinite while it is away."""
        return self.trail.home_s

    def begin_trip(self, robot: Robot, first: bool) -> None:
        """In a shift, where each trip's times count from its own departure."""
        now_s = self._queue.now_s
        self.free_s = now_s + robot.ready_s
        self.trail = Trail(self._graph.end_stop(self.end), self.free_s, now_s + robot.budget_s)
        self.trails[0 if first else len(self.trails) :] = [self.trail]

    def stop_ahead(self) -> int:
        """The stop that it is at, or is driving to."""
        if len(self._arrive_s) and self._queue.now_s > self.free_s:
            ahead = int(self._arrive_s.searchsorted(self._queue.now_s))
            return self._stops.item(min(ahead, len(self._arrive_s) - 1))
        return self._graph.end_stop(self.end) + (-self.depth if self.end.side else self.depth)

    def locate(self) -> AtRowEnd | AtStop | Parked:
        if self.depth:
            return AtStop(self.end, self.depth)
        return Parked() if self.home_s < math.inf else AtRowEnd(self.end)

    def order(self, order: Order) -> None:
        old, self._order = self._order, order
        now_s = self._queue.now_s
        if not len(self._arrive_s) or now_s <= self.free_s:
            self._arrive_s = _NO_TIMES
            self._next(self.free_s, self._set_off)
        elif self._in_row or self._target(order) != self._target(old):
            stops = int(self._arrive_s.searchsorted(now_s)) + 1
            self._arrive_s = self._arrive_s[:stops]
            self._next(self._arrive_s.item(-1), self._arrive, len(self._arrive_s))

    def work(self, stops: tuple[int, ...], service_s: float) -> float:
        """When the job is done."""
        if not service_s:
            self.trail.service(stops, None)
            return self._queue.now_s
        self.free_s = max(self.free_s, self._queue.now_s) + service_s
        self.trail.service(stops, self.free_s)
        return self.free_s

    def _target(self, order: Order) -> RowEnd | None:
        if isinstance(order, ToRowEnd | WaitClear):
            return order.end
        return self._goal if isinstance(order, Park) else None

    def _next(self, time_s: float, action: Callable[..., None], *arguments: int) -> None:
        self._due += 1
        self._queue.at(max(time_s, self._queue.now_s), action, self._due, *arguments)

    def _set_off(self, due: int) -> None:
        order = self._order
        if due != self._due or isinstance(order, Halt):
            return
        if isinstance(order, ToStop):
            assert order.entry == self.end, f"{order} was given at {self.end}"
            if order.depth != self.depth:
                self._drive_in_row(order.depth)
            else:
                self._driver.report(self.locate() if self.depth else AtRowEnd(self.end))
            return
        target = self._target(order)
        assert target is not None and target.side == self.end.side and not self.depth, (
            f"{order} was given at {self.locate()}"
        )
        if target != self.end:
            self._drive_on_headland(target.row)
        else:
            self._report_on_headland()

    def _drive_in_row(self, target: int) -> None:
        graph, (row, side), depth = self._graph, self.end, self.depth
        self._in_row, self._step = True, 1 if target > depth else -1
        way, end = (1 if side == NEAR else -1), graph.end_stops.item(side, row)
        here, there = end + way * depth, end + way * target
        if there > here:
            stops, mean_s = (
                _numbers(graph.stops)[here + 1 : there + 1],
                graph.edge_s[here + 1 : there + 1],
            )
        else:
            stops, mean_s = _numbers(graph.stops)[there:here][::-1], graph.edge_s[here:there:-1]
        delays, rng, rows = self._draw
        edges_s = delays.draw_edges(rng, mean_s, rows[row])
        if graph.turn_s:
            edges_s[0] += graph.turn_s * (depth == 0)
            edges_s[-1] += graph.turn_s * (target in (0, graph.lengths.item(row)))
        self._drive(stops, edges_s, self._driver.stands_s())

    def _drive_on_headland(self, target: int) -> None:
        graph, (row, side) = self._graph, self.end
        self._in_row, self._step = False, 1 if target > row else -1
        if target > row:
            stops, mean_s = (
                graph.end_stops[side, row + 1 : target + 1],
                graph.headland_s[side, row:target],
            )
        else:
            stops = graph.end_stops[side, target:row][::-1]
            mean_s = graph.headland_s[side, target:row][::-1]
        self._drive(stops, self._draw.delays.draw_edges(self._draw.rng, mean_s))

    def _drive(
        self, stops: IntArray, edges_s: FloatArray, stands_s: FloatArray | None = None
    ) -> None:
        if self.slowness != 1:
            edges_s *= self.slowness
        if stands_s is not None:
            edges_s[1:] += stands_s[:-1]
        self._stands_s = stands_s
        self.free_s, self.trail.home_s = self._queue.now_s, math.inf
        edges_s[0] += self.free_s
        self._stops, self._arrive_s = stops, edges_s.cumsum()
        self._drive_on(self._due)

    def _drive_on(self, due: int) -> None:
        if due == self._due:
            arrive_s = self._arrive_s
            last = self._driver.first_decision(arrive_s) if self._in_row else len(arrive_s) - 1
            self._next(arrive_s.item(last), self._arrive, last + 1)

    def _arrive(self, due: int, stops: int) -> None:
        if due != self._due:
            return
        self.trail.drive(self.free_s, self._stops[:stops], self._arrive_s[:stops])
        self._stops, self._arrive_s = self._stops[stops:], self._arrive_s[stops:]
        if self._stands_s is not None:
            self.trail.stood(self._stands_s[: stops - 1])
            self._arrive_s = _NO_TIMES  # The executor decides the rest afresh.
        self.free_s, order, (row, side) = self._queue.now_s, self._order, self.end
        if not self._in_row:
            self.end = RowEnd(row + self._step * stops, side)
            self._set_off(due)
            return
        self.depth += self._step * stops
        done = isinstance(order, ToStop) and order.depth == self.depth
        if self.depth == self._graph.lengths.item(row):
            self.end, self.depth, done = RowEnd(row, 1 - side), 0, True
        self._report_in_row()
        if due == self._due and not done and self._stands_s is not None:
            self._next(self.free_s, self._set_off)
        elif due == self._due and not done:
            (self._drive_on if len(self._arrive_s) else self._set_off)(due)

    def _report_in_row(self) -> None:
        self._driver.report(self.locate())

    def _report_on_headland(self) -> None:
        if isinstance(self._order, Park):
            self.trail.home_s = min(self.home_s, self._queue.now_s)
            self._driver.report(Parked())
        elif isinstance(self._order, ToRowEnd):
            self._driver.report(AtRowEnd(self.end))


_NO_TIMES: FloatArray = np.empty(0)


@lru_cache(maxsize=4)
def _numbers(count: int) -> IntArray:
    return np.arange(count)
