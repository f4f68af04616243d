"""Lets a simulated body make a run of halts without reporting each one.

The executor would decide the same at each of them, unless the robot has become late or its pace has
changed. So the body samples the whole run, and reports only the first stop at which either could
be so. A real robot never works this way: its intent must be on the disk before each halt.
"""

from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray


class Legs(NamedTuple):
    """From each halt of a batch to the next, beginning with the drive to the first."""

    depths: IntArray
    arrive_s: FloatArray
    depart_s: FloatArray


class HaltBatch:
    def __init__(self, start: int, stands_s: FloatArray) -> None:
        self.start = start
        """The depth at which it begins."""
        self.stands_s = stands_s
        """How long the body stands at each stop after that. The last is left to the executor."""
        self._arrive_s = stands_s

    def sampled(self, arrive_s: FloatArray) -> FloatArray:
        """Takes the body's times of arrival, and gives those at which it is ready to go on."""
        self._arrive_s = arrive_s
        return arrive_s + self.stands_s

    def legs_before(self, depth: int) -> Legs:
        halts = np.flatnonzero(self.stands_s[: depth - self.start - 1])
        arrive_s = self._arrive_s[halts]
        return Legs(self.start + 1 + halts, arrive_s, arrive_s + self.stands_s[halts])
