"""Plans the rest of a running mission."""

from dataclasses import replace

from vineyard_planner.model.errors import InputError
from vineyard_planner.model.handover import Handover
from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Plan
from vineyard_planner.solvers.planning import Mission, make_plan


def replan(plan: Plan, handover: Handover) -> Plan:
    """As the coordinator has the planner node do it, for fleets that run without ROS."""
    mission, (*tries, last) = mission_for(plan, handover), options_to_try(plan, handover)
    for options in tries:
        try:
            return make_plan(plan.map, mission, options)
        except InputError:
            continue
    return make_plan(plan.map, mission, last)


def mission_for(plan: Plan, handover: Handover) -> Mission:
    return Mission(
        handover.robots,
        plan.service_s,
        plan.probe_s,
        plan.probe_spacing_m,
        handover.done,
        handover.closed_rows,
        forward_only=plan.problem.forward_only,
        trips="all" if handover.until_done else max(handover.trip_limits, default=None),
        recharge_s=handover.recharge_s,
        trip_limits=handover.trip_limits,
        later_budgets_s=handover.later_budgets_s,
    )


def options_to_try(plan: Plan, handover: Handover) -> list[Options]:
    """A floor is lowered by what has been collected. If it is out of reach, the fleet irrigates."""
    options, problem = plan.options, plan.problem
    for name, worth in (("min_second", problem.second), ("min_reward", problem.reward)):
        if (floor := getattr(options, name)) is not None and worth is not None:
            total, done = float(worth.sum()), float(worth[handover.done].sum())
            left = max(0.0, floor * total - done) / (total - done) if total > done else 0.0
            return [
                replace(options, **{name: min(left, 1.0)}),  # type: ignore[arg-type]
                replace(options, min_second=0.0, min_reward=None),
            ]
    return [options]
