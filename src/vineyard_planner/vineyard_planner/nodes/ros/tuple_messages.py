"""Between the fleet's and the pilots' named tuples, and the messages with the same fields."""

from collections.abc import Sequence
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
_ROW_SETS = ("reserved", "needed", "wanted_back", "unavailable")
"""Sent as a bit for each row, so that a message stays small on the widest block."""


def to_message(value: Answer | Beacon | RobotState, stamp: Time) -> Any:
    message = _filled(value)
    message.stamp = stamp
    return message


def from_message(message: Any) -> Any:
    kind: Any = _TUPLES[type(message)]
    values = {field: getattr(message, _name(kind, field)) for field in kind._fields}
    return kind(*(_rows(v) if field in _ROW_SETS else _plain(v) for field, v in values.items()))


def revision_to_message(revision: PlanRevision) -> msg.Plan:
    message = plan_to_message(revision.plan)
    message.mission, message.edition = revision.mission, revision.number
    return message


def revision_from_message(message: msg.Plan) -> PlanRevision:
    return PlanRevision(message.mission, message.edition, plan_from_message(message))


def _filled(value: Any) -> Any:
    """Messages refuse numpy's numbers, and an int for a float."""
    message = _MESSAGES[type(value)]()
    for field, item in zip(value._fields, value, strict=True):
        name = _name(type(value), field)
        empty = getattr(message, name)
        if field in _ROW_SETS:
            empty.extend(_bits(item))
        elif isinstance(empty, list):
            setattr(message, name, [_filled(part) for part in item])
        elif isinstance(empty, int | float):
            setattr(message, name, type(empty)(item))
        else:
            empty.extend(item)
    return message


def _bits(rows: frozenset[int]) -> bytes:
    return sum(1 << int(row) for row in rows).to_bytes((max(rows, default=-1) + 8) // 8, "little")


def _rows(bits: Sequence[int]) -> frozenset[int]:
    used = ((index, byte) for index, byte in enumerate(bits) if byte)
    return frozenset(8 * index + bit for index, byte in used for bit in range(8) if byte >> bit & 1)


def _plain(value: Any) -> Any:
    if isinstance(value, int | float):
        return value
    return tuple(map(from_message, value) if isinstance(value, list) else value)


def _name(kind: type, field: str) -> str:
    return _WITH_UNITS.get(field, field) if kind is Beacon else field
