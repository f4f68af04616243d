"""A poor radio between the robots and the coordinator."""

from collections import Counter
from collections.abc import Callable
from random import Random
from typing import Any

from vineyard_planner.sim.events.event_queue import EventQueue

_STRAGGLERS = 0.02
_STRAGGLES_S = 90.0
"""Longer than any of the protocol's time-outs."""


class LossyChannel:
    """Each message has its own delay, so messages overtake each other."""

    def __init__(self, queue: EventQueue, random: Random, tally: Counter[str]) -> None:
        self.deaf: Counter[int] = Counter()
        """By robot: how many partitions keep messages from it."""
        self.mute: Counter[int] = Counter()
        self._queue, self._random, self._tally = queue, random, tally
        self.heal()

    def worsen(self) -> None:
        self._loss = self._random.uniform(0, 0.3)
        self._repeats = self._random.uniform(0, 0.2)
        self._delay_s = 10 ** self._random.uniform(-2, 0.2)

    def heal(self) -> None:
        self._loss, self._repeats, self._delay_s = 0.0, 0.0, 0.01

    def carry(self, cut: int, deliver: Callable[..., object], *message: Any) -> None:
        random = self._random
        if cut or random.random() < self._loss:
            self._tally["messages lost"] += 1
            return
        delay_s = random.expovariate(1 / self._delay_s)
        if self._loss and random.random() < _STRAGGLERS:
            self._tally["messages long delayed"] += 1
            delay_s = random.uniform(0, _STRAGGLES_S)
        self._queue.at(self._queue.now_s + delay_s, deliver, *message)
        if random.random() < self._repeats:
            self._tally["messages duplicated"] += 1
            again_s = _STRAGGLES_S * random.random() ** 3
            self._queue.at(self._queue.now_s + again_s, deliver, *message)
