"""What each robot tells the others, so that they can share the headlands."""

from enum import IntEnum
from typing import NamedTuple


class TrafficState(IntEnum):
    DRIVING = 0
    """On a headland, with somewhere to go."""
    IN_ROW = 1
    """It cannot step aside, so it goes before all others."""
    WAITING = 2
    """It has arrived, and steps aside for anyone."""
    STOPPED = 3
    """Halted, faulty or not yet started: the others must go round."""
    PARKED = 4
    """Home for good."""


class Beacon(NamedTuple):
    robot: int
    stamp_s: float
    """On the sender's clock. Others only echo it, and compare it with the sender's last."""
    route: tuple[float, ...]
    """x, y, x, y and so on: where the robot is, then the next stretch of its way."""
    claim_m: float
    """How much of the route it may drive without telling anyone again."""
    ticket: int
    """Of two that are driving, the lower ticket goes first."""
    state: int
    heard: tuple[float, ...]
    """For each robot, the stamp of the last beacon from it; -inf for none."""
