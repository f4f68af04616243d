"""One robot as the console shows it, from what it and the coordinator each say."""

import math
from typing import Any

from vineyard_planner.console.shown_plan import ShownPlan
from vineyard_planner.report.colours import robot_colour

_FARTHEST_M = 1e6
"""From the datum. A place beyond this is nonsense, and has no latitude."""


def robot_facts(fleet: Any, contact: Any, report: Any, plan: ShownPlan | None) -> dict[str, Any]:
    """From a FleetStatus, one of its RobotContacts, and that robot's last RobotStatus or None."""
    robot = contact.robot
    held = {held.row for held in fleet.held_rows if robot in held.holders}
    row = next(iter(contact.row if report is None else report.row), None)
    facts = {
        "robot": robot,
        "colour": robot_colour(robot),
        "contact": contact.contact,
        "summary": contact.summary,
        "fault": contact.fault,
        "silent_s": rounded(contact.silent_s),
        "trip": contact.trip,
        "trips": contact.trips,
        "awaits_send_off": contact.awaits_send_off,
        # A reserved row is shown as held only while the robot is in it.
        "held_rows": sorted(held - (set(contact.reserved_rows) - {row})),
        "reserved_rows": list(contact.reserved_rows),
        "row": row,
        "place": plan and _place(contact, report, plan),
    }
    if report is None:
        return facts | {"name": "", "state": "", "reason": ""}
    # The budget of a silent robot runs on, unless it is parked.
    done = report.finished or contact.contact == contact.RELEASED
    driving = fleet.started and not (done or contact.contact == contact.CHARGING)
    unheard_s = max(0.0, fleet.elapsed_s - report.elapsed_s) if driving else 0.0
    return facts | {
        "name": report.name,
        "state": report.state,
        "reason": report.reason,
        "yaw_rad": rounded(report.yaw_rad, 2) if report.located else None,
        "battery": rounded(report.battery[0], 2) if report.battery else None,
        "plugged_in": report.plugged_in,
        "fix_quality": report.fix_quality,
        "time_left_s": None if done else rounded(report.time_left_s - unheard_s),
        "vines_done": report.vines_done,
        "vines_planned": report.vines_planned,
    }


def rounded(value: float, digits: int = 1) -> float | None:
    """JSON has no NaN or infinity."""
    return round(value, digits) if math.isfinite(value) else None


def _place(contact: Any, report: Any, plan: ShownPlan) -> dict[str, Any] | None:
    if report is not None and report.located and math.hypot(report.x_m, report.y_m) < _FARTHEST_M:
        return plan.place([report.x_m, report.y_m])
    if contact.stop and contact.stop[0] < len(plan.layout.xy):
        return plan.place(plan.layout.xy[contact.stop[0]])
    return None
