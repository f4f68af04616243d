"""Work that is counted rather than timed, so that a seed gives one plan on every machine."""

import math
import time

from vineyard_planner.model.progress import Progress


class WorkCounter:
    """A unit is about a millisecond of one core."""

    def __init__(self, allowed: float, progress: Progress, time_limit_s: float | None) -> None:
        self.allowed, self._progress = allowed, progress
        self._until = time.monotonic() + (time_limit_s or math.inf)
        self.done = 0.0
        self.step = ""

    @property
    def out_of_time(self) -> bool:
        return time.monotonic() > self._until

    @property
    def share(self) -> float:
        """How much is used of what is allowed."""
        return math.inf if self.out_of_time else self.done / self.allowed

    def add(self, units: float) -> None:
        self.done += units
        self._progress(min(1.0, self.share), self.step)

    def charging(self, units: float) -> Progress:
        """Progress for a task that does `units` of work between its reports."""
        return lambda fraction, step: self.add(units)
