"""What the executor asks of the robot's body, and what the body reports.

The body is the pilot on a Husky, and sampled travel times in the event simulator. Each order
replaces the one before, at any moment, and is safe to repeat.
"""

from dataclasses import dataclass

from vineyard_planner.model.graph import RowEnd


@dataclass(frozen=True, slots=True)
class ToRowEnd:
    """Drive along the headland that the robot is on, or parked by, to `end`."""

    end: RowEnd


@dataclass(frozen=True, slots=True)
class WaitClear:
    """Wait near `end`, out of the way of the row mouths and the lanes."""

    end: RowEnd


@dataclass(frozen=True, slots=True)
class ToStop:
    """Drive in the row of `entry` to the stop `depth` edges from it, turning in first if need be.

    The robot's back is always to `entry`, so a lesser depth is reached in reverse. Depth 0 backs
    out, and the row's length drives out of its other end. The robot comes to rest at `depth`
    unless a new order has taken it further by then.
    """

    entry: RowEnd
    depth: int


@dataclass(frozen=True, slots=True)
class Park:
    """Leave the goal for this robot's own parking place."""


@dataclass(frozen=True, slots=True)
class Halt:
    """Stand still."""


Order = ToRowEnd | WaitClear | ToStop | Park | Halt


@dataclass(frozen=True, slots=True)
class AtRowEnd:
    """On the headland at `end`, with all of the robot outside every row."""

    end: RowEnd


@dataclass(frozen=True, slots=True)
class AtStop:
    """In the row of `entry`, at `depth`. Stops since the last report were passed on the way."""

    entry: RowEnd
    depth: int


@dataclass(frozen=True, slots=True)
class Parked:
    pass


@dataclass(frozen=True, slots=True)
class Blocked:
    """The order cannot be carried out at present. It is reported again while that lasts."""

    reason: str
    obstacle: bool = True
    """False for a fault of the robot's own, such as an e-stop: another way would not help."""
    waited_s: float = 20.0
    """How long the robot has been held up since it last reported this."""


Report = AtRowEnd | AtStop | Parked | Blocked
