"""Estimates when the robot will reach and leave its next row, for the order of grants."""

import math
from typing import NamedTuple

from vineyard_planner.fleet.robot.plan_runner import PlanRunner
from vineyard_planner.model.graph import RowEnd


class ArrivalEstimate(NamedTuple):
    """RobotState explains the fields."""

    enter_in_s: float
    hold_s: float
    booked_from_s: float
    booked_in_s: float
    end: RowEnd
    ready_in_s: float


def estimate_arrival(runner: PlanRunner, trip_s: float) -> ArrivalEstimate:
    run, approach, planned = runner.run, runner.approach, runner.plan.planned
    index = runner.itinerary.cursor.planned
    homeward = bool(runner.budget.homeward) or index >= len(planned)
    booked_from_s = math.inf if homeward else planned[index].enter_s
    if run is not None:
        out_in_s = max(0.0, run.out_s - trip_s)
        if not homeward and not run.leg.crossing:
            booked_from_s = planned[index].leave_s
        return ArrivalEstimate(0.0, 0.0, booked_from_s, out_in_s, run.exit, out_in_s)
    if approach is None or not approach.is_direct:
        # With no better guess, it is on time until it is seen to be late.
        booked_in_s = 0.0 if homeward else max(0.0, booked_from_s - trip_s)
        return ArrivalEstimate(0.0, 0.0, booked_from_s, booked_in_s, runner.headland.at, 0.0)

    leg, enter_in_s = approach.leg, approach.enter_s - runner.time_s
    end, ready_in_s = approach.entry, max(0.0, enter_in_s)
    booked_in_s = ready_in_s + leg.hold_s * leg.crossing
    if approach.has_row(runner.access):
        end, ready_in_s = runner.plan.graph.exit_of(leg.visit), ready_in_s + leg.hold_s
    return ArrivalEstimate(enter_in_s, leg.hold_s, booked_from_s, booked_in_s, end, ready_in_s)


def last_stop(runner: PlanRunner) -> int:
    """The stop that the robot was last at or, on a headland, is probably nearest to."""
    run, approach, end_stops = runner.run, runner.approach, runner.plan.end_stops
    if run is not None:
        row, side = run.entry
        return end_stops[side][row] + (-run.at if side else run.at)
    row, side = runner.headland.at if approach is None else approach.position(runner.time_s)
    return end_stops[side][row]
