"""Says in words what a robot that is on a trip is doing, and why it is held up or going home."""

from vineyard_planner.fleet.robot.plan_runner import PlanRunner
from vineyard_planner.model.orders import Halt, Order, WaitClear


def activity_of(runner: PlanRunner, order: Order) -> tuple[str, str]:
    """Being out of radio range is a reason only where it keeps the robot from its work."""
    run, approach, budget = runner.run, runner.approach, runner.budget
    reason = "it is cut off from the coordinator" if budget.withdrawn else ""
    reason = budget.homeward or reason
    if runner.hold_up.stuck:
        return "stuck", runner.hold_up.stuck
    if isinstance(order, Halt):
        return "halted", "it needs word from the coordinator"
    if run is not None:
        return f"in row {run.entry.row}", reason
    if approach is None:
        return "on the headland", reason
    if approach.leg.stranded:
        return "stranded", approach.leg.stranded
    if approach.leg.parks:
        return "going home", reason or runner.last_shortcut
    row = approach.entry.row
    if isinstance(order, WaitClear):
        if budget.open_rows.cut_off and row not in budget.avoid:
            return (
                "waiting",
                f"it is out of range, and too far ahead of its plan to begin row {row}",
            )
        return "waiting", f"row {row} has not been granted"
    return f"going to row {row}", reason
