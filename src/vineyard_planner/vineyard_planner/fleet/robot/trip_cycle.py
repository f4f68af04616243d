"""Whether a robot is parked before a trip, on it, or parked after it, and when it sets off."""

from vineyard_planner.fleet.commands import Charge
from vineyard_planner.fleet.messages import Mode
from vineyard_planner.fleet.robot.departure import (
    ChargingRules,
    DepartureCheck,
    Readiness,
)
from vineyard_planner.fleet.robot.equipment import Equipment
from vineyard_planner.fleet.robot.memory import Memory
from vineyard_planner.fleet.robot.robot_plan import robot_plan_of
from vineyard_planner.fleet.store import PlanRevision

_NOT_READY = Readiness(False, False, "")


class TripCycle:
    """A trip of a shift begins when the coordinator allows it and the battery is ready, and its
    budget runs from then. A replan's trip 0 is the rest of the trip in hand, on the same clock."""

    def __init__(
        self,
        revision: PlanRevision,
        robot: int,
        memory: Memory,
        equipment: Equipment,
        rules: ChargingRules,
    ) -> None:
        self.index = memory.trip
        """Of the trip, in the present revision of the plan."""
        self.over = memory.finished
        self.departures_s = memory.departures_s
        self.readiness = _NOT_READY
        self._revision, self._robot, self._equipment = revision, robot, equipment
        self._check = DepartureCheck(rules, equipment.link.timing.stale_s, memory.drain_per_s)
        is_own_trip = revision.plan.shift is not None and (self.index > 0 or not revision.number)
        self.charging = is_own_trip and not memory.departed and not self.over
        """Parked, until the coordinator allows this trip."""
        self.unmoved = self.charging or (memory.mode == Mode.WAITING and not revision.number)
        """Still in the parking place at the start of this trip."""
        equipment.clock.departed_s = self.departures_s[-1] if self.departures_s else 0.0

    @property
    def parked(self) -> bool:
        return self.over or self.unmoved

    @property
    def all_made(self) -> bool:
        return self.over and not self._left

    @property
    def number(self) -> int:
        """Of the trip in the whole shift, from 0, whatever replans there have been."""
        return max(0, len(self.departures_s) - (not self.charging))

    @property
    def count(self) -> int:
        return self.number + 1 + self._left

    @property
    def news(self) -> tuple[bool, ...]:
        """The coordinator is told at once when any of this changes."""
        return self.over, self.charging, self.readiness.able, self.readiness.charged

    @property
    def wake_s(self) -> float:
        return self._check.wake_s

    @property
    def plugged_in(self) -> bool:
        return self._check.plugged_in(self._equipment.clock.now_s)

    def read(self, charge: Charge) -> None:
        self._check.read(charge, self._equipment.clock.now_s)

    def follow(self, revision: PlanRevision) -> None:
        """A parked robot whose new trip 0 is empty has made it already."""
        parked, at_goal = self.parked, self.over or self.charging
        self._revision, self.index, self.readiness = revision, 0, _NOT_READY
        self.over = at_goal and robot_plan_of(revision.plan, self._robot).is_empty
        self.charging, self.unmoved = False, parked and not self.over
        if self.over:
            self._equipment.store.append(("finished", revision.number))

    def advance(self, index: int) -> None:
        self._equipment.store.append(("trip", self._revision.number, index))
        self.index, self.over, self.charging, self.unmoved = index, False, True, True

    def finish(self) -> None:
        clock, store = self._equipment.clock, self._equipment.store
        self._check.park(clock.now_s)
        store.append(("finished", self._revision.number), ("drain", self._check.drain_per_s))
        self.over = True

    def set_off(self, running: bool) -> bool:
        """Whether the parked robot leaves now."""
        clock, store = self._equipment.clock, self._equipment.store
        if self.over or not running:
            self.readiness = _NOT_READY
            return False
        if self.charging:
            if not self._is_cleared():
                return False
            store.append(("depart", self._revision.number, clock.elapsed_s))
            self.departures_s.append(clock.elapsed_s)
            clock.departed_s = clock.elapsed_s
        self._check.depart(clock.now_s)
        self.charging, self.unmoved, self.readiness = False, False, _NOT_READY
        return True

    def activity(self) -> tuple[str, str]:
        """Of a robot that is parked and has a trip to make."""
        readiness = self.readiness
        if not readiness.charged:
            return "charging", readiness.reason
        return "ready", "it waits for the coordinator or the operator to send it off"

    @property
    def _left(self) -> int:
        return len(self._revision.plan.trips_of(self._robot)) - 1 - self.index

    def _is_cleared(self) -> bool:
        link, now_s, plan = self._equipment.link, self._equipment.clock.now_s, self._revision.plan
        self.readiness = readiness = self._check.readiness(
            now_s,
            robot_plan_of(plan, self._robot, self.index).duration_s,
            not self.departures_s,
            plan.trips_of(self._robot)[self.index].standby_s,
        )
        answer = link.answer
        return (
            answer is not None
            and answer.may_depart
            and (answer.edition, answer.trip) == (self._revision.number, self.index)
            and link.silence_s(now_s) < link.timing.stale_s
            and (readiness.charged or (readiness.able and answer.sent_off))
        )
