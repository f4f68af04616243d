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
OTHER_PROTOCOL = (
    "the robot and the base station speak different versions of the fleet protocol. "
    "Install the same release on both."
)
NO_ROW = -1
NO_ROWS: frozenset[int] = frozenset()
RESTART = 1 << 32
"""A sequence number counts its sender's restarts in these, so that it never goes back."""


@dataclass(frozen=True)
class Timing:
    """The whole fleet must use the same."""

    heartbeat_s: float = 1.0
    stale_s: float = 10.0
    """A robot enters a row only on the answer to a message that it sent within this time."""
    lost_s: float = 30.0
    """After this much silence a robot uses only its reserved rows, and the others avoid them."""
    page_bytes: float = 900
    """How much of a robot's log one state may carry. With the rest it fits one Wi-Fi frame."""

    def __post_init__(self) -> None:
        require(
            0 < 2 * self.heartbeat_s <= self.stale_s <= self.lost_s / 2,
            "heartbeat_s, stale_s and lost_s must be above 0, each at least twice the one before",
        )


USUAL_TIMING = Timing()
PERFECT_RADIO = Timing(math.inf, math.inf, math.inf, math.inf)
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
    """Parked at the end of its trip."""
    deeds_from: int
    deeds: tuple[LogEntry, ...]
    """Its log from that line on: the first page of what the coordinator has not confirmed."""
    protocol: int = PROTOCOL_VERSION
    log_lines: int = 0
    """In its whole log."""
    order: int = 0
    """The number of the operator's latest order that it has heard."""
    reservation: int = 0
    """The number of the latest reservation that it has heard."""
    reserved: frozenset[int] = NO_ROWS
    """The rows of that reservation that it has not given back."""
    needed: frozenset[int] = NO_ROWS
    """The rows that the rest of its trip may use."""
    trip: int = 0
    charging: bool = False
    """Parked, and yet to set off on that trip."""
    charged: bool = False
    """It would set off by itself."""
    retired: bool = False
    """It does no more work, because its adjustments keep failing."""
    stop: int = 0
    """The last that it was at."""
    able_to_depart: bool = False
    """Unplugged, and with a battery that is not too low for that trip."""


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
    """If not granted, the likely time until it is. Infinite if waiting would be a deadlock."""
    deeds_kept: int
    avoid: tuple[int, ...]
    """Rows that are closed, or that another robot is lost or stuck in."""
    protocol: int = PROTOCOL_VERSION
    order: int = 0
    """The number of the operator's latest order, which this answer reflects."""
    edition: int = 0
    """With `trip`: the route that the robot is to follow."""
    trip: int = 0
    reservation: int = 0
    """Rises whenever the route or `reserved` is changed by anything but the robot's own word."""
    reserved: frozenset[int] = NO_ROWS
    """Rows that the robot may enter without asking, until it gives them back."""
    wanted_back: frozenset[int] = NO_ROWS
    unavailable: frozenset[int] = NO_ROWS
    """Rows that are reserved for robots which cannot give them back at present."""
    max_unheard_s: float = 0.0
    """How long the robot may work without an answer. At 0, no row is reserved."""
    may_depart: bool = False
    sent_off: bool = False
    """By the operator, so its battery need not be full."""
