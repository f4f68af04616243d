"""Which route each robot follows, and what it last said."""

from collections.abc import Container
from typing import NamedTuple

from vineyard_planner.fleet.messages import RobotState, Timing
from vineyard_planner.fleet.shares import RowUse, row_use_of, stops_of
from vineyard_planner.fleet.station.state import CoordinatorState
from vineyard_planner.fleet.store import PlanRevision, Store
from vineyard_planner.model.arrays import IntArray
from vineyard_planner.model.plan import Plan


class Heard(NamedTuple):
    state: RobotState
    at_s: float


class FleetRoster:
    """Robots follow different revisions when a replan has let some finish their trips."""

    def __init__(
        self, store: Store, durable: CoordinatorState, timing: Timing, now_s: float
    ) -> None:
        assert store.revision is not None
        self.latest: PlanRevision = store.revision
        self.robots = range(len(self.latest.plan.fleet))
        self.durable, self.timing = durable, timing
        self.heard: dict[int, Heard] = {}
        """Since the coordinator started."""
        self.users: dict[int, list[int]] = {}
        """For each row, the robots whose present trips may use it."""
        self.frozen: Container[int] = ()
        """Robots that are given no row at present, since their vines are being handed over."""
        self._store, self._since_s = store, now_s
        self._plans: dict[int, Plan] = {}
        self._row_uses: dict[int, RowUse] = {}

    def plan(self, edition: int) -> Plan:
        if edition == self.latest.number:
            return self._plans.setdefault(edition, self.latest.plan)
        if edition not in self._plans:
            self._plans[edition] = self._store.plan(self.latest.mission, edition)
        return self._plans[edition]

    def trip_plan(self, robot: int) -> Plan:
        """A plan of one trip, in which the robot's route is the one that it follows."""
        edition, trip, _ = self.durable.assignments[robot]
        return self.plan(edition).for_trip(trip)

    def stops(self, robot: int) -> IntArray:
        return stops_of(self.trip_plan(robot), robot)

    def row_use(self, robot: int) -> RowUse:
        return self._row_uses[robot]

    def assign(self, robot: int, edition: int, trip: int, departed_s: float | None) -> None:
        self.durable.write("assign", robot, edition, trip, departed_s)
        self.index(robot)

    def index(self, robot: int) -> None:
        if robot in self._row_uses:
            for row in self._row_uses[robot].rows:
                self.users[row].remove(robot)
        self._row_uses[robot] = row_use_of(self.trip_plan(robot), robot)
        for row in self._row_uses[robot].rows:
            self.users.setdefault(row, []).append(robot)

    def follows(self, state: RobotState) -> bool:
        """Whether the robot that said this was on the route that it is assigned."""
        edition, trip, _ = self.durable.assignments[state.robot]
        return state.edition == edition and state.trip == trip

    def is_on_a_trip(self, robot: int) -> bool:
        """Or may be."""
        durable = self.durable
        return durable.assignments[robot].departed_s is not None and not durable.has_finished(robot)

    def trips_left(self, robot: int) -> int:
        """After the one that it is assigned."""
        edition, trip, _ = self.durable.assignments[robot]
        trips = len(self.latest.plan.trips_of(robot))
        return trips - 1 - (trip if edition == self.latest.number else 0)

    def is_done(self, robot: int) -> bool:
        """Parked, with no trip left to make."""
        return self.durable.has_finished(robot) and not self.trips_left(robot)

    def is_written_off(self, robot: int) -> bool:
        """The operator has released all of its rows, and it has not been heard since."""
        return robot in self.durable.released and not self.durable.rows_of(robot)

    def silence_s(self, robot: int, now_s: float) -> float:
        heard = self.heard.get(robot)
        return now_s - (self._since_s if heard is None else heard.at_s)

    def is_in_touch(self, robot: int, now_s: float) -> bool:
        heard = self.heard.get(robot)
        return heard is not None and now_s - heard.at_s < self.timing.stale_s

    def is_able(self, robot: int, now_s: float) -> bool:
        """Neither lost nor stuck."""
        heard = self.heard.get(robot)
        if heard is None:
            return now_s - self._since_s < self.timing.lost_s
        return now_s - heard.at_s < self.timing.lost_s and not heard.state.stuck
