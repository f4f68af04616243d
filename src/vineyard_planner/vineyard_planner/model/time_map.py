"""The time map (dissertation 4.3.2): who means to be in which row, and when."""

from bisect import insort
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple


class Booking(NamedTuple):
    enter_s: float
    leave_s: float
    robot: int


class TimeMap:
    def __init__(self) -> None:
        self._bookings: defaultdict[int, list[Booking]] = defaultdict(list)

    def bookings(self, row: int) -> Sequence[Booking]:
        """In order of entry."""
        return self._bookings.get(row, ())

    def book(self, row: int, booking: Booking) -> None:
        insort(self._bookings[row], booking)

    def cancel(self, row: int, booking: Booking) -> None:
        self._bookings[row].remove(booking)

    def earliest_entry_s(self, row: int, ready_s: float, duration_s: float) -> float:
        """The first time, from `ready_s` on, at which the row is free for `duration_s`."""
        enter_s = ready_s
        for booking in self.bookings(row):
            if enter_s + duration_s <= booking.enter_s:
                break
            enter_s = max(enter_s, booking.leave_s)
        return enter_s
