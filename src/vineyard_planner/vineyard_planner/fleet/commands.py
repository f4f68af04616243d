"""What an executor is told and what it asks for, besides orders, reports and messages."""

from typing import NamedTuple

from vineyard_planner.fleet.messages import Answer, RobotState
from vineyard_planner.fleet.store import PlanRevision
from vineyard_planner.model.orders import Order, Report


class Job(NamedTuple):
    """Service these stops. Each is named once only, so a job must never be sent again."""

    number: int
    stops: tuple[int, ...]
    adjust: tuple[int, ...]
    """Those of them whose emitter is to be adjusted."""
    probe: tuple[int, ...]
    service_s: float
    """At 0 the robot drives on without waiting."""


class Served(NamedTuple):
    number: int
    act: int
    """What became of the job's emitters: ADJUSTED, FAILED, or BEGUN if nobody knows."""


class Charge(NamedTuple):
    """A reading of the battery."""

    fraction: float
    plugged_in: bool = False


class Shortcut(NamedTuple):
    elapsed_s: float
    reason: str


class Status(NamedTuple):
    state: str
    reason: str
    """Why the robot is held up or going home early; empty if neither."""
    elapsed_s: float
    time_left_s: float
    finished: bool
    """Parked, with no trip left to make."""
    vines_done: int = 0
    vines_planned: int = 0
    """These two are for the present trip."""
    trip: int = 0
    trips: int = 1


Event = Report | Answer | PlanRevision | Served | Charge | None
Command = Order | RobotState | Job | Shortcut
