"""The rows that are reserved for a robot, which it may enter without radio contact.

Each change is journalled before it is used or reported. Rows are taken only from a reservation with
a higher number, so a late answer cannot restore one that the robot has given back.
"""

from collections.abc import Set
from typing import NamedTuple

from vineyard_planner.fleet.messages import NO_ROWS, Answer
from vineyard_planner.fleet.store import Store


class Reserved(NamedTuple):
    number: int = 0
    edition: int = 0
    """Of the plan that the rows are reserved for. Under another they may only be crossed."""
    rows: frozenset[int] = NO_ROWS


class Reservation:
    def __init__(self, store: Store, journalled: Reserved) -> None:
        self.number, self.edition, self.rows = journalled
        self.max_unheard_s: float | None = None
        """None until the coordinator has been heard since the restart. The operator may have
        released the rows while the robot was off, so until then they only serve to get home."""
        self._store = store
        self._suspended = NO_ROWS

    @property
    def usable(self) -> frozenset[int]:
        return self.rows - self._suspended if self._suspended else self.rows

    @property
    def in_use(self) -> bool:
        """Whether the coordinator reserves rows at all."""
        return bool(self.max_unheard_s or self.rows)

    def restarted_in(self, row: int) -> None:
        """The one row that cannot have been released is the one that the robot is in."""
        self._suspended = self.rows - {row}

    def hear(self, answer: Answer) -> None:
        self.max_unheard_s, self._suspended = answer.max_unheard_s, NO_ROWS
        if answer.reservation > self.number:
            self.number, self.edition = answer.reservation, answer.edition
            self._save(answer.reserved)

    def give_back(self, rows: Set[int]) -> None:
        self._save(self.rows.difference(rows))

    def _save(self, rows: frozenset[int]) -> None:
        self._store.append(("reserved", self.number, self.edition, sorted(rows)))
        self.rows = rows
