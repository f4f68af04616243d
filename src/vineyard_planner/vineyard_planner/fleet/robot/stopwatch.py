"""Times each leg that the robot drives, and compares it with the planned time."""

import math
from collections import deque

import numpy as np

from vineyard_planner.fleet.robot.halt_batch import Legs
from vineyard_planner.fleet.robot.pace import LEGS, Pace
from vineyard_planner.fleet.robot.robot_plan import RobotPlan
from vineyard_planner.model.graph import RowEnd
from vineyard_planner.model.site.travel_times import HALT_S

_HUSKY_STREAK = 6
"""A Husky's legs are one vine long, and a person in its way slows several of them."""
_ROW_LEGS, _LEAST_ROW_LEGS = 40, 10
_HELD_UP, _QUICKEST = 1.5, 0.965


class Stopwatch:
    """A plan counts the turns as part of a visit, and setting off as part of the service.

    A Husky turns on the headland, before it reports being at a row and after it reports being out,
    and sets off after its payload has answered. A body that is not a `husky` keeps to the plan.
    """

    def __init__(self, plan: RobotPlan, husky: bool) -> None:
        self.pace = Pace(plan.delays, _HUSKY_STREAK) if husky else Pace(plan.delays)
        self._row_legs_s: deque[tuple[float, float]] = deque(maxlen=_ROW_LEGS * husky)
        """Taken and planned, of the latest legs inside rows that had no hold-up."""
        self.turn_outside_s = plan.graph.turn_s * husky
        self._turn_inside_s = plan.graph.turn_s - self.turn_outside_s
        self._plan, self._halt_s = plan, HALT_S * husky
        self._since_s = math.inf

    @property
    def row_pace(self) -> float:
        """At most 1."""
        if len(self._row_legs_s) < _LEAST_ROW_LEGS:
            return 1.0
        taken_s, planned_s = map(sum, zip(*self._row_legs_s, strict=True))
        return float(min(1.0, max(_QUICKEST, taken_s / planned_s)))

    def start(self, trip_s: float, from_a_halt: bool = False) -> None:
        self._since_s = trip_s + self._halt_s * from_a_halt

    def spoil(self) -> None:
        """The robot is doing something other than driving the present leg."""
        self._since_s = math.inf

    def on_headland(self, start: RowEnd, end: RowEnd, trip_s: float) -> None:
        planned_s = self._plan.between_s(start, end.row) + 2 * self.turn_outside_s
        self._lap(trip_s, planned_s, abs(end.row - start.row))

    def in_row(self, entry: RowEnd, start: int, end: int, trip_s: float) -> None:
        plan = self._plan
        depths_s = plan.depths_s(*entry)
        turns = (start == 0) + (end == 0 or end == plan.lengths[entry.row])
        planned_s = abs(depths_s.item(end) - depths_s.item(start)) + turns * self._turn_inside_s
        if not turns and 0 < (taken_s := trip_s - self._since_s) < _HELD_UP * planned_s:
            self._row_legs_s.append((taken_s, planned_s))
        self._lap(trip_s, planned_s, abs(end - start))

    def first_alarm(self, entry: RowEnd, start: int, legs: Legs) -> int | None:
        """The depth of the first of these halts at which the pace would be found to be slow."""
        if not len(legs.depths):
            return None
        depths = np.append(start, legs.depths)
        planned_s = np.diff(self._plan.depths_s(*entry)[depths])
        planned_s[0] += self._turn_inside_s * (start == 0)
        taken_s = legs.arrive_s - np.append(self._since_s, legs.depart_s[:-1])
        alarm = self.pace.first_alarm(taken_s, planned_s, np.diff(depths))
        return None if alarm is None else legs.depths.item(alarm)

    def catch_up(self, entry: RowEnd, start: int, legs: Legs) -> int:
        """Times legs that were not reported and raise no alarm. Gives the depth where they end."""
        skipped = max(0, len(legs.depths) - LEGS)
        if skipped:
            self.pace.forget()
            start, self._since_s = legs.depths.item(skipped - 1), legs.depart_s.item(skipped - 1)
        for depth, arrive_s, depart_s in zip(
            *(part[skipped:].tolist() for part in legs), strict=True
        ):
            self.in_row(entry, start, depth, arrive_s)
            start, self._since_s = depth, depart_s
        return start

    def _lap(self, trip_s: float, planned_s: float, edges: int) -> None:
        if self._since_s < math.inf:
            self.pace.observe(trip_s - self._since_s, planned_s, edges)
        self._since_s = trip_s
