"""The coordinator's view of the mission, for the operator."""

from collections.abc import Iterable
from typing import NamedTuple

from vineyard_planner.fleet.messages import NO_ROWS, OTHER_PROTOCOL, Mode
from vineyard_planner.fleet.station.contact import Contact, Silence
from vineyard_planner.fleet.station.roster import FleetRoster

_RECENT_ORDERS = 5


class RobotContact(NamedTuple):
    robot: int
    contact: Contact
    fault: bool
    """A person should look into it."""
    summary: str
    silent_s: float
    due_in_s: float | None
    stop: int | None
    """Where it was last heard."""
    row: int | None
    reserved_rows: tuple[int, ...]
    trip: int
    trips: int
    awaits_send_off: bool
    vines_adjusted: int


class OrderStatus(NamedTuple):
    number: int
    name: str
    row: int | None
    elapsed_s: float
    unheard_robots: tuple[int, ...]
    may_enter_robots: tuple[int, ...]
    """Those of them that hold the row that was closed."""


class FleetStatus(NamedTuple):
    state: str
    started: bool
    elapsed_s: float
    holds: tuple[tuple[int, int], ...]
    """Each row that a robot was last granted or heard in, with that robot."""
    closed_rows: tuple[int, ...]
    silent_robots: tuple[int, ...]
    heard_robots: tuple[int, ...]
    vines_adjusted: int
    replans: int
    contacts: tuple[RobotContact, ...]
    orders: tuple[OrderStatus, ...]


def robot_contact(
    roster: FleetRoster, robot: int, silence: Silence, now_s: float, is_waiting: bool
) -> RobotContact:
    durable, (contact, due_in_s) = roster.durable, silence
    state = roster.heard[robot].state if robot in roster.heard else None
    silent_s, started = roster.silence_s(robot, now_s), durable.mode != Mode.WAITING
    row = state.row if state is not None and state.inside else None
    summary, fault = _summary(silence, silent_s, row), contact in _FAULTS
    if contact == Contact.NEVER_HEARD:
        fault = started
    elif state is not None and contact == Contact.IN_TOUCH and (state.stuck or state.retired):
        trouble = "it cannot move" if state.stuck else "its adjustments keep failing"
        summary, fault = f"in touch, and {trouble}", True
    trip = max(0, durable.departures[robot] - (durable.assignments[robot].departed_s is not None))
    return RobotContact(
        robot=robot,
        contact=contact,
        fault=fault,
        summary=summary,
        silent_s=silent_s,
        due_in_s=due_in_s,
        stop=None if state is None else state.stop,
        row=row,
        reserved_rows=tuple(sorted(durable.reserved.get(robot, NO_ROWS))),
        trip=trip,
        trips=trip + 1 + roster.trips_left(robot),
        awaits_send_off=is_waiting and state is not None and state.able_to_depart and trip > 0,
        vines_adjusted=durable.adjusted[robot],
    )


def order_statuses(roster: FleetRoster) -> tuple[OrderStatus, ...]:
    """The latest few, and every earlier one that some robot has not heard."""
    durable = roster.durable
    away = [r for r in roster.robots if not roster.is_done(r) and r not in durable.released]
    heard_by_all = min((durable.orders_heard[robot] for robot in away), default=len(durable.orders))
    first = max(0, min(heard_by_all, len(durable.orders) - _RECENT_ORDERS))
    statuses = []
    for number, (name, row, elapsed_s) in enumerate(durable.orders[first:], first + 1):
        unheard = tuple(robot for robot in away if durable.orders_heard[robot] < number)
        may_enter = tuple(r for r in unheard if name == "close" and row in durable.rows_of(r))
        statuses.append(OrderStatus(number, name, row, elapsed_s, unheard, may_enter))
    return tuple(statuses)


def named_robots(robots: Iterable[int]) -> str:
    numbers = [str(robot) for robot in robots]
    return f"robot{'s' * (len(numbers) > 1)} {', '.join(numbers)}"


_FAULTS = (Contact.OVERDUE, Contact.OTHER_PROTOCOL)


def _summary(silence: Silence, silent_s: float, row: int | None) -> str:
    since, due = _duration(silent_s), _duration(abs(silence.due_in_s or 0.0))
    where = "" if row is None else f" in row {row}"
    match silence.contact:
        case Contact.OUT_OF_RANGE:
            return f"out of radio range for {since}, as planned, and due back within {due}"
        case Contact.OVERDUE:
            return f"overdue by {due}: last heard {since} ago{where}"
        case Contact.CHARGING:
            return f"parked between trips, and silent for {since}"
        case Contact.RELEASED:
            return f"its rows were released: last heard {since} ago{where}"
        case Contact.OTHER_PROTOCOL:
            return OTHER_PROTOCOL
        case other:
            return other.value


def _duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"
