"""The judge of a faulty mission. It sees only bodies and emitters, and shares no logic with the
fleet."""

from collections import Counter
from collections.abc import Iterable, Sequence

from vineyard_planner.model.io.record import Entry, Outcome

SHARED_ROW = "shared row"
DEADLOCK = "deadlock"
ADJUSTED_TWICE = "adjusted twice"
RECORD_LOST = "record lost"
KINDS = (SHARED_ROW, DEADLOCK, ADJUSTED_TWICE, RECORD_LOST)


class Monitor:
    def __init__(self) -> None:
        self.violations: list[str] = []
        """Each begins with its kind and a colon."""
        self._rows: dict[int, int] = {}
        """The row that each robot is in."""
        self._adjusted: Counter[int] = Counter()
        self._confirmed: dict[int, int] = {}
        """The robot that was told of each stop's success."""

    def enters(self, robot: int, row: int, now_s: float) -> None:
        for other, occupied in self._rows.items():
            if occupied == row and other != robot:
                self._note(SHARED_ROW, f"robots {other} and {robot} in row {row} at {now_s:.1f} s")
        self._rows[robot] = row

    def leaves(self, robot: int) -> None:
        self._rows.pop(robot, None)

    def adjusts(self, stops: Sequence[int], now_s: float) -> None:
        self._adjusted.update(stops)
        for stop in stops:
            if self._adjusted[stop] > 1:
                self._note(ADJUSTED_TWICE, f"stop {stop} at {now_s:.1f} s")

    def confirms(self, robot: int, stops: Sequence[int]) -> None:
        self._confirmed.update(dict.fromkeys(stops, robot))

    def expects_home(self, away: Iterable[int], when: str) -> None:
        for robot in away:
            self._note(DEADLOCK, f"robot {robot} is not home {when}")

    def reads(self, record: Iterable[Entry], dead: Iterable[int]) -> None:
        """Only a crash or a death may leave an adjustment unconfirmed, and nothing may hide one."""
        outcomes, gone = {entry.stop: entry.outcome for entry in record}, set(dead)
        for stop in self._adjusted:
            allowed = [Outcome.ADJUSTED]
            if stop not in self._confirmed or self._confirmed[stop] in gone:
                allowed.append(Outcome.UNCONFIRMED)
            if outcomes.get(stop) not in allowed:
                self._note(RECORD_LOST, f"stop {stop} was adjusted, and is not recorded so")
        for stop, outcome in outcomes.items():
            if outcome == Outcome.ADJUSTED and stop not in self._adjusted:
                self._note(RECORD_LOST, f"stop {stop} is recorded, and was never adjusted")

    def _note(self, kind: str, what: str) -> None:
        self.violations.append(f"{kind}: {what}")
