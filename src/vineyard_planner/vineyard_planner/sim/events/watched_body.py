"""A body that the monitor watches and that obstacles stop."""

from typing import Any

from vineyard_planner.model.graph import NEAR
from vineyard_planner.model.orders import Blocked
from vineyard_planner.sim.events.body import Body
from vineyard_planner.sim.events.monitor import Monitor

_BLOCKED_S = 20.0


class WatchedBody(Body):
    """It drives in rows an edge at a time, so it reports every stop, as a Husky does."""

    def __init__(self, number: int, monitor: Monitor, obstacles: set[int], *body: Any) -> None:
        super().__init__(*body)
        self._number, self._monitor, self._obstacles = number, monitor, obstacles

    @property
    def still_s(self) -> float:
        """When it will have come to rest, if it has been halted."""
        return self._arrive_s.item(-1) if len(self._arrive_s) else self.free_s

    def _drive_in_row(self, target: int) -> None:
        depth = self.depth + (1 if target > self.depth else -1)
        stop = self._graph.end_stop(self.end) + (depth if self.end.side == NEAR else -depth)
        if stop in self._obstacles:
            self._next(self._queue.now_s + _BLOCKED_S, self._complain, stop)
            return
        if not self.depth:
            self._monitor.enters(self._number, self.end.row, self._queue.now_s)
        super()._drive_in_row(depth)

    def _complain(self, due: int, stop: int) -> None:
        if due == self._due and stop in self._obstacles:
            self._driver.report(Blocked("an obstacle is in the way"))
        self._set_off(due)

    def _report_in_row(self) -> None:
        if not self.depth:
            self._monitor.leaves(self._number)
        super()._report_in_row()
