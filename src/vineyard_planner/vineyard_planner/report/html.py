"""The report of a plan or a map: one HTML file that needs no network."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from vineyard_planner.model.errors import require
from vineyard_planner.model.io.atomic import write_text
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.timetable import Timetable
from vineyard_planner.model.vineyard_map import VineyardMap
from vineyard_planner.report.page_data import map_data, plan_data
from vineyard_planner.report.templates import page_templates
from vineyard_planner.report.trip_figures import shift_totals, trip_lines


def write_report(
    plan: Plan | VineyardMap,
    path: str | Path,
    driven: Sequence[Timetable] | None = None,
    title: str = "Irrigation plan",
) -> None:
    """`driven` is a recorded run, as `read_trace` gives it. Without one the plan itself is
    replayed. Given a map in place of a plan, the report shows the map alone."""
    templates = page_templates()
    templates.filters.update(clock=_clock, amount=_amount, percent="{:.1%}".format)
    if isinstance(plan, VineyardMap):
        require(driven is None, "a recorded run needs its plan, and this is a map.")
        name, facts = "map.html", _map_facts(plan) | {"data": map_data(plan)}
    else:
        name, facts = "plan.html", _map_facts(plan.map) | _plan_facts(plan, driven)
    page = templates.get_template(name).render(title=title, **facts)
    # A file's name, and so the title, need not be valid Unicode.
    write_text(path, page.encode(errors="replace").decode())


def _map_facts(vineyard_map: VineyardMap) -> dict[str, Any]:
    to_adjust, doubtful = vineyard_map.reward > 0, vineyard_map.doubtful
    unreachable_xy = vineyard_map.layout.unreachable_xy if vineyard_map.layout else None
    return {
        "map": vineyard_map,
        "to_adjust": int(to_adjust.sum()),
        "too_wet": int((to_adjust & vineyard_map.too_wet).sum()),
        "doubtful": None if doubtful is None else int(doubtful.sum()),
        "unreachable": 0 if unreachable_xy is None else len(unreachable_xy),
    }


def _plan_facts(plan: Plan, driven: Sequence[Timetable] | None) -> dict[str, Any]:
    trips = trip_lines(plan, driven)
    return {
        "plan": plan,
        "total": float(plan.problem.reward.sum()),
        "trips": trips,
        "planned": [trip["planned"] for trip in trips if trip["planned"]],
        "driven": [trip["driven"] for trip in trips if trip["driven"]],
        "shift": shift_totals(plan) if plan.shift else [],
        "data": plan_data(plan, driven),
    }


def _clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def _amount(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:,.{0 if value >= 1000 else 1}f}"
