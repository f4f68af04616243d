"""What is to happen, in order of time."""

import heapq
import math
from collections.abc import Callable
from itertools import count
from typing import Any


class EventQueue:
    def __init__(self) -> None:
        self.now_s = 0.0
        self._events: list[tuple[float, int, Callable[..., object], tuple[Any, ...]]] = []
        self._order = count()

    def at(self, time_s: float, action: Callable[..., object], *arguments: Any) -> None:
        """Events of one time happen in the order in which they were put down."""
        heapq.heappush(self._events, (time_s, next(self._order), action, arguments))

    def run(self, until_s: float = math.inf) -> None:
        events = self._events
        while events and events[0][0] <= until_s:
            self.now_s, _, action, arguments = heapq.heappop(events)
            action(*arguments)
        if until_s < math.inf:
            self.now_s = until_s
