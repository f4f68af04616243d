"""Mission time and trip time, derived from a machine's own clock."""

import math


class MissionClock:
    """`now_s` follows the machine's clock, but never goes back when that is set back.

    `elapsed_s` counts from the mission's start and `trip_s` from the robot's last departure. They
    differ only in a shift.
    """

    __slots__ = ("_machine_s", "_offset_s", "_start_s", "departed_s", "elapsed_s", "now_s")

    def __init__(self, machine_s: float) -> None:
        self.now_s = self._machine_s = machine_s
        self.elapsed_s = self.departed_s = 0.0
        self._offset_s = 0.0
        self._start_s = math.inf

    @property
    def trip_s(self) -> float:
        return self.elapsed_s - self.departed_s

    def read(self, machine_s: float) -> float:
        if machine_s < self._machine_s:
            self._offset_s += self._machine_s - machine_s
        self._machine_s = machine_s
        self.now_s = now_s = machine_s + self._offset_s
        if now_s > self._start_s:
            self.elapsed_s = now_s - self._start_s
        return now_s

    def set(self, elapsed_s: float) -> float:
        """Gives the machine's time at the mission's start, to journal."""
        self.elapsed_s, self._start_s = elapsed_s, self.now_s - elapsed_s
        return self._machine_s - elapsed_s

    def resume(self, start_s: float, at_least_s: float) -> None:
        self.set(max(self._machine_s - start_s, at_least_s))

    def on_machine(self, time_s: float) -> float:
        return time_s - self._offset_s
