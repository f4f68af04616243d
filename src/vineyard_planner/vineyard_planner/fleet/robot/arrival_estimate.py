"""What a robot tells of itself: to the coordinator, for the time map and replans, and to people."""

import math
from typing import NamedTuple

from vineyard_planner.fleet.messages import Mode
from vineyard_planner.fleet.robot.plan_runner import PlanRunner
from vineyard_planner.model.graph import RowEnd
from vineyard_planner.model.orders import Halt, Order, WaitClear


class ArrivalEstimate(NamedTuple):
    """As in RobotState."""

    enter_in_s: float
    hold_s: float
    booked_from_s: float
    booked_in_s: float
    end: RowEnd
    ready_in_s: float


def estimate_arrival(tour: PlanRunner, granted: bool, elapsed_s: float) -> ArrivalEstimate:
    run, approach, planned = tour.run, tour.approach, tour.course.planned
    index = tour.itinerary.cursor.planned
    homeward = tour.budget_monitor.recalled or index >= len(planned)
    booked_from_s = math.inf if homeward else planned[index].enter_s
    if run is not None:
        out_in_s = max(0.0, run.out_s - elapsed_s)
        if not homeward and not run.leg.crossing:
            booked_from_s = planned[index].leave_s
        return ArrivalEstimate(0.0, 0.0, booked_from_s, out_in_s, run.exit, out_in_s)
    if approach is None or not approach.is_direct:
        # With no better guess, it is on time until it is seen to be late.
        booked_in_s = 0.0 if homeward else max(0.0, booked_from_s - elapsed_s)
        return ArrivalEstimate(0.0, 0.0, booked_from_s, booked_in_s, tour.at, 0.0)

    leg, enter_in_s = approach.leg, approach.enter_s - tour.time_s
    end, ready_in_s = approach.entry, max(0.0, enter_in_s)
    booked_in_s = ready_in_s + leg.hold_s * leg.crossing
    if granted:
        end, ready_in_s = tour.course.graph.exit_of(leg.visit), ready_in_s + leg.hold_s
    return ArrivalEstimate(enter_in_s, leg.hold_s, booked_from_s, booked_in_s, end, ready_in_s)


def status_of(tour: PlanRunner, mode: Mode, order: Order, finished: bool) -> tuple[str, str]:
    """What the robot is doing, and why it is held up or going home early."""
    run, approach = tour.run, tour.approach
    cut_off = "it is cut off from the coordinator" if tour.cut_off else ""
    if finished:
        return "parked", tour.last_shortcut
    if mode in (Mode.WAITING, Mode.PAUSED):
        return mode.name.lower(), ""
    if tour.stuck:
        return "stuck", tour.stuck
    if isinstance(order, Halt):
        return "halted", "it needs word from the coordinator"
    if run is not None:
        return f"in row {run.entry.row}", cut_off
    if approach is None:
        return "on the headland", cut_off
    if approach.leg.stranded:
        return "stranded", approach.leg.stranded
    if approach.leg.parks:
        return "going home", cut_off or tour.last_shortcut
    if isinstance(order, WaitClear):
        return "waiting", f"row {approach.entry.row} has not been granted"
    return f"going to row {approach.entry.row}", ""
