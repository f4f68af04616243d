"""The report: one HTML file that needs no network."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from vineyard_planner.model.io.atomic import write_text
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.problem import TOLERANCE_S
from vineyard_planner.model.timetable import Timetable
from vineyard_planner.report.colours import robot_colour
from vineyard_planner.report.page_data import page_data
from vineyard_planner.report.templates import page_templates


def write_report(
    plan: Plan,
    path: str | Path,
    driven: Sequence[Timetable] | None = None,
    title: str = "Irrigation plan",
) -> None:
    """`driven` is a recorded run, a timetable a robot. Without one the plan itself is replayed."""
    templates = page_templates()
    templates.filters.update(clock=_clock, amount=_amount, percent="{:.1%}".format)
    page = templates.get_template("report.html").render(
        # A file's name need not be valid Unicode.
        title=title.encode(errors="replace").decode(),
        plan=plan,
        total=float(plan.problem.reward.sum()),
        robots=[_robot(plan, number, driven) for number in range(len(plan.routes))],
        recorded=driven is not None,
        data=page_data(plan, driven),
    )
    write_text(path, page)


def _robot(plan: Plan, number: int, driven: Sequence[Timetable] | None) -> dict[str, Any]:
    graph, visits = plan.problem.graph, plan.routes[number].visits
    passes = sum(map(graph.is_pass, visits))
    budget_s = plan.problem.robots[number].budget_s
    return {
        "colour": robot_colour(number),
        "budget_s": budget_s,
        "passes": passes,
        "dips": sum(visit.depth > 0 for visit in visits) - passes,
        "forecast": plan.forecasts[number] if plan.forecasts else None,
        "planned": _outcome(plan, number, plan.timetables[number]),
        "driven": driven and _outcome(plan, number, driven[number]),
    }


def _outcome(plan: Plan, number: int, table: Timetable) -> dict[str, Any]:
    robot = plan.problem.robots[number]
    in_time = table.depart_s <= max(robot.budget_s, robot.ready_s) + TOLERANCE_S
    stops = table.stops[table.serviced & in_time]
    adjusted = stops[plan.problem.reward[stops] > 0]
    closed = int(plan.map.too_wet[adjusted].sum())
    home = table.stops[-1] == plan.problem.graph.end_stop(robot.goal)
    return {
        "reward": float(plan.problem.reward[stops].sum()),
        "vines": len(adjusted),
        "opened": len(adjusted) - closed,
        "closed": closed,
        "samples": int(np.isin(stops, plan.probe_sites).sum()),
        "end_s": table.end_s,
        "fault": "not home" if not home else "" if in_time[-1] else "late",
    }


def _clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def _amount(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:,.{0 if value >= 1000 else 1}f}"
