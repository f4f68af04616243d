"""The operator's orders: how they reach the coordinator, and their log."""

import json
from collections import deque
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple, Protocol

LOG_FILE = "console-orders.jsonl"
_RECENT = 8


class OrderRequest(NamedTuple):
    name: str
    """As in its route."""
    number: int | None = None
    """Of the row or the robot that it is about."""


class NoAnswerError(Exception):
    """The coordinator could not be reached, or did not answer in time."""


class FleetLink(Protocol):
    async def send(self, order: OrderRequest) -> tuple[bool, str]:
        """Whether the coordinator accepted the order, and what it said."""

    async def check(self) -> dict[str, Any]:
        """What the pre-mission check finds, as JSON."""


class OrderLog:
    """A line of JSON as each order is given, and another with what came of it."""

    def __init__(self, folder: Path, tell: Callable[[str], object]) -> None:
        """`tell` writes to the node's own log."""
        self._file, self._tell = folder / LOG_FILE, tell
        self.recent: deque[dict[str, Any]] = deque(maxlen=_RECENT)

    def given(self, order: OrderRequest, address: str) -> dict[str, Any]:
        entry = {"time": _now(), "order": order.name, "number": order.number, "from": address}
        self.recent.append(entry)
        self.answered(entry, "sent", "")
        return entry

    def answered(self, entry: dict[str, Any], outcome: str, message: str) -> None:
        entry |= {"outcome": outcome, "message": message}
        line = json.dumps(entry | {"time": _now()})
        self._tell(line)
        try:
            with self._file.open("a") as file:
                print(line, file=file)
        except OSError as error:  # A full disk must not stand between the operator and a pause.
            self._tell(f"{self._file}: cannot be written: {error.strerror}")


def _now() -> str:
    return datetime.now().astimezone().isoformat(timespec="milliseconds")
