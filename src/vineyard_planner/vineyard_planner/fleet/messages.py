"""What robots and the coordinator say to each other. See docs/internals/fleet-protocol.md.

Each message is its sender's whole state, so one that is lost, repeated or overtaken does no harm.
No time in a message is compared with the receiver's clock.
"""

import math
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from vineyard_planner.model.errors import require

PROTOCOL_VERSION = 2
"""A robot and a coordinator work together only if they speak the same."""
NO_ROW = -1
RESTART = 1 << 32
"""A sequence number counts its sender's restarts in these, so that it never goes back."""


@dataclass(frozen=True)
class Timing:
    """The whole fleet must use the same."""

    heartbeat_s: float = 1.0
    stale_s: float = 10.0
    """A robot enters a row only on the answer to a message that it sent within this time."""
    lost_s: float = 30.0
    """After this much silence a robot makes for home, and the others route round its row."""

    def __post_init__(self) -> None:
        require(
            0 < 2 * self.heartbeat_s <= self.stale_s <= self.lost_s / 2,
            "heartbeat_s, stale_s and lost_s must be above 0, each at least twice the one before",
        )


USUAL_TIMING = Timing()
PERFECT_RADIO = Timing(math.inf, math.inf, math.inf)
"""Where nothing is ever lost, nothing need be repeated."""


class Mode(IntEnum):
    WAITING = 0
    RUNNING = 1
    PAUSED = 2
    RECALLED = 3


class Act(IntEnum):
    BEGUN = 0
    """Written before an emitter is touched. With nothing after it, the outcome is unknown."""
    ADJUSTED = 1
    FAILED = 2
    """The emitter is certainly as it was."""
    PROBED = 3
    BLOCKED = 4
    """The row is blocked beside this stop."""


class LogEntry(NamedTuple):
    """A line of a robot's log."""

    act: int
    elapsed_s: float
    stops: tuple[int, ...]


class RobotState(NamedTuple):
    """From a robot to the coordinator, on every change and every heartbeat."""

    mission: int
    robot: int
    identity: int
    """Of the executor's journal."""
    sequence: int
    sent_s: float
    """On the robot's clock, to be echoed."""
    edition: int
    """Of the plan that it follows."""
    ticket: int
    """Names this request. A higher one says that the robot is done with every lower one."""
    row: int
    """The row that it asks for or is in, or NO_ROW."""
    inside: bool
    enter_in_s: float
    """Until it is at that row; negative once it has been waiting there."""
    hold_s: float
    booked_from_s: float
    """Its bookings before this time in the plan are used or skipped."""
    booked_in_s: float
    """Until it expects to reach that point of the plan."""
    end_row: int
    """With the next two: where and when it could take up a new plan."""
    end_side: int
    ready_in_s: float
    elapsed_s: float
    """Negative until it has checked its mission clock against the coordinator's."""
    budget_s: float
    stuck: bool
    under_way: bool
    finished: bool
    deeds_from: int
    deeds: tuple[LogEntry, ...]
    """Its log from that line on: all that the coordinator has not confirmed."""


class Answer(NamedTuple):
    """From the coordinator to one robot, in reply and on every change."""

    mission: int
    robot: int
    identity: int
    """Of the one executor that the coordinator accepts as this robot."""
    sequence: int
    heard: int
    """The sequence number of the newest state that it has from the robot."""
    echo_s: float
    """That state's `sent_s`."""
    mode: int
    elapsed_s: float
    ticket: int
    granted: bool
    wait_s: float
    """If not granted, the likely time until it is."""
    deeds_kept: int
    avoid: tuple[int, ...]
    """Rows that are closed, or held by a robot that is lost or stuck."""
