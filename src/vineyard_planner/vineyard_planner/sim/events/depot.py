"""The simulated depot: the access point, and the chargers of a shift."""

import math

from vineyard_planner.fleet.commands import Charge
from vineyard_planner.fleet.executor import Executor
from vineyard_planner.fleet.radio_range import metres_from_depot
from vineyard_planner.model.plan import Plan
from vineyard_planner.sim.events.body import Body

_CHARGING, _CHARGED = Charge(0.5, plugged_in=True), Charge(1.0)


class Depot:
    def __init__(self, plan: Plan, radio_range_m: float | None) -> None:
        self.radio_range_m = radio_range_m
        self.slowness = [1.0] * len(plan.fleet)
        """Of each robot's charging."""
        self._plan = plan
        self._departures = [0] * len(plan.fleet)

    def reaches(self, body: Body) -> bool:
        """Whether the radio does."""
        if self.radio_range_m is None:
            return True
        return bool(metres_from_depot(self._plan.map)[body.stop_ahead()] <= self.radio_range_m)

    def note_departure(self, robot: int, executor: Executor, body: Body) -> None:
        """To be called before the body is given the executor's orders."""
        if (count := len(executor.trips.departures_s)) > self._departures[robot]:
            self._departures[robot] = count
            planned = executor.plan.for_trip(executor.trips.index).problem.robots[robot]
            body.begin_trip(planned, first=count == 1)

    def charged_s(self, robot: int, body: Body) -> float:
        """Infinite unless the robot is parked in a shift. Parking takes its reserve, as planned."""
        plan = self._plan
        if plan.shift is None:
            return math.inf
        return body.home_s + plan.fleet[robot].reserve_s + self.slowness[robot] * plan.recharge_s

    def battery(self, robot: int, body: Body, now_s: float) -> Charge | None:
        """What a robot that is parked in a shift reads."""
        charged_s = self.charged_s(robot, body)
        if charged_s == math.inf:
            return None
        return _CHARGED if now_s >= charged_s else _CHARGING
