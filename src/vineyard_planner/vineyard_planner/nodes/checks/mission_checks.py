"""Checks of a robot against its plan."""

from vineyard_planner.model.plan import Plan
from vineyard_planner.model.site.geometry import Pose
from vineyard_planner.model.site.husky import Husky
from vineyard_planner.model.site.parking import starting_places
from vineyard_planner.nodes.checks.finding import Finding, fail, ok, warn
from vineyard_planner.sensors.compass import compass_point

_NEAR_M = 1.2
"""More than a map's usual error, and less than the way to the next aisle or parking place."""
_ENOUGH = 0.9
"""Of the budget. Clearpath's runtimes are averages, so a small lack is only warned of."""


def check_battery(charge: float | None, plugged_in: bool, husky: Husky, budget_s: float) -> Finding:
    item = "battery"
    if plugged_in:
        return fail(item, "the robot is plugged in", "unplug it")
    if charge is None:
        return warn(item, "no charge is reported", "see for yourself that it is charged")
    lasts_s = charge * husky.runtime_s
    detail = f"{charge:.0%} lasts about {lasts_s / 60:,.0f} min"
    detail += f", and the budget is {budget_s / 60:,.0f} min"
    cure = "charge it, or plan with a shorter --budget"
    if lasts_s < _ENOUGH * budget_s:
        return fail(item, detail, cure, blocks=False)
    return warn(item, detail, cure) if lasts_s < budget_s else ok(item, detail)


def check_payload(missing: list[str]) -> Finding:
    if not missing:
        return ok("payload", "it serves every action that the plan needs")
    cure = "start the payload, or launch with simulated_payload:=true for a dry run"
    return fail("payload", f"nothing serves {' or '.join(missing)}", cure, blocks=False)


def check_place(plan: Plan, robot: int, pose: Pose | None) -> Finding:
    if pose is None:
        return fail("place", "the robot does not know where it is", "cure its sensors first")
    place = starting_places(plan.map, plan.fleet)[robot]
    way = place.point - pose.point
    if abs(way) <= _NEAR_M:
        return ok("place", f"{abs(way):.1f} m from its parking place")
    facing = compass_point(place.facing)
    cure = f"drive it {abs(way):,.1f} m {compass_point(way)}, and face it {facing}"
    if abs(way) > 1000:
        cure = "check that the plan is of this field, and the RTK base's position"
    return fail("place", f"{abs(way):,.1f} m from its parking place", cure, blocks=False)
