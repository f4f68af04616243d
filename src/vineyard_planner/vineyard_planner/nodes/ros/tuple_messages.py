"""Between the fleet's and the pilots' named tuples, and the messages with the same fields."""

from typing import Any

from builtin_interfaces.msg import Time
from vineyard_msgs import msg

from vineyard_planner.drive.safety.beacon import Beacon
from vineyard_planner.fleet.messages import Answer, LogEntry, RobotState
from vineyard_planner.fleet.store import PlanRevision
from vineyard_planner.nodes.ros.conversions import plan_from_message, plan_to_message

_MESSAGES = {Answer: msg.Answer, Beacon: msg.Beacon, LogEntry: msg.Deed, RobotState: msg.RobotState}
_TUPLES = {message: kind for kind, message in _MESSAGES.items()}
_WITH_UNITS = {"route": "route_m", "heard": "heard_s"}
"""A beacon's fields that have another name in its message."""


def to_message(value: Answer | Beacon | RobotState, stamp: Time) -> Any:
    message = _filled(value)
    message.stamp = stamp
    return message


def from_message(message: Any) -> Any:
    kind: Any = _TUPLES[type(message)]
    values = (getattr(message, _name(kind, field)) for field in kind._fields)
    return kind(*(_plain(value) for value in values))


def revision_to_message(edition: PlanRevision) -> msg.Plan:
    message = plan_to_message(edition.plan)
    message.mission, message.edition = edition.mission, edition.number
    return message


def revision_from_message(message: msg.Plan) -> PlanRevision:
    return PlanRevision(message.mission, message.edition, plan_from_message(message))


def _filled(value: Any) -> Any:
    """Messages refuse numpy's numbers, and an int for a float."""
    message = _MESSAGES[type(value)]()
    for field, item in zip(value._fields, value, strict=True):
        name = _name(type(value), field)
        empty = getattr(message, name)
        if isinstance(empty, list):
            setattr(message, name, [_filled(part) for part in item])
        elif isinstance(empty, int | float):
            setattr(message, name, type(empty)(item))
        else:
            empty.extend(item)
    return message


def _plain(value: Any) -> Any:
    if isinstance(value, int | float):
        return value
    return tuple(map(from_message, value) if isinstance(value, list) else value)


def _name(kind: type, field: str) -> str:
    return _WITH_UNITS.get(field, field) if kind is Beacon else field
