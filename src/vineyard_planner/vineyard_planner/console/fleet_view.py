"""The newest messages of the fleet, and the JSON that the console makes of them."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from vineyard_planner.console.attention import robots_needing_help, unconfirmed_vines
from vineyard_planner.console.robot_facts import robot_facts, rounded
from vineyard_planner.console.shown_plan import ShownPlan
from vineyard_planner.console.vine_states import VineState, VineStates

SILENT_S = 3.0
"""The coordinator speaks every second. After this long without a word, its status is old."""


class FleetView:
    """Each `take_` method is given the vineyard_msgs message of its name, in any order."""

    def __init__(self, record_of: Callable[[int], Path]) -> None:
        """`record_of` gives the path of a mission's record."""
        self._record_of = record_of
        self.shown_plan: ShownPlan | None = None
        self.vines: VineStates | None = None
        self._fleet: Any = None
        self._fleet_s = 0.0
        self._reports: dict[int, Any] = {}
        self._outcomes: Any = None
        self._unconfirmed: list[dict[str, Any]] = []

    @property
    def record_file(self) -> Path | None:
        return None if self._fleet is None else self._record_of(self._fleet.mission)

    def take_plan(self, plan: ShownPlan) -> None:
        if self.shown_plan is None or self.shown_plan.field_id != plan.field_id:
            self.vines = VineStates(len(plan.planned))
        self.shown_plan = plan
        self._update_vines()

    def take_fleet_status(self, message: Any) -> None:
        self._fleet, self._fleet_s = message, time.monotonic()

    def take_robot_status(self, message: Any) -> None:
        self._reports[message.robot] = message

    def take_vine_outcomes(self, message: Any) -> None:
        self._outcomes = message
        self._update_vines()

    def status(self) -> dict[str, Any] | None:
        """None until the coordinator has been heard."""
        fleet, plan, vines = self._fleet, self.shown_plan, self.vines
        if fleet is None:
            return None
        if plan is None or plan.mission != fleet.mission:
            plan = vines = None
        robots = [robot_facts(fleet, c, self._reports.get(c.robot), plan) for c in fleet.contacts]
        age_s = time.monotonic() - self._fleet_s
        return {
            "state": fleet.state,
            "started": fleet.started,
            "elapsed_s": rounded(fleet.elapsed_s),
            "age_s": rounded(age_s),
            "stale": age_s > SILENT_S,
            "mission": f"{fleet.mission:x}",
            "vines_adjusted": fleet.vines_adjusted,
            "replans": fleet.replans,
            "replan_error": fleet.replan_error,
            "replan_result": fleet.replan_result,
            "closed_rows": list(fleet.closed_rows),
            "held_rows": [{"row": h.row, "holders": list(h.holders)} for h in fleet.held_rows],
            "robots": robots,
            "receipts": [_receipt(order) for order in fleet.orders],
            "attention": robots_needing_help(robots) + (self._unconfirmed if plan else []),
            "field": plan and plan.field_id,
            "vines": vines and {"version": vines.version, **vines.counts},
        }

    def _update_vines(self) -> None:
        plan, vines, message = self.shown_plan, self.vines, self._outcomes
        if plan is None or vines is None:
            return
        states = np.where(plan.planned, VineState.TO_DO, VineState.UNPLANNED)
        if message and (message.mission, len(message.outcomes)) == (plan.mission, len(states)):
            outcomes = np.asarray(message.outcomes)
            states[(outcomes == message.ADJUSTED) | (outcomes == message.PROBED)] = VineState.DONE
            states[outcomes == message.UNCONFIRMED] = VineState.UNCONFIRMED
            states[outcomes == message.EARLIER] = VineState.DONE_EARLIER
        vines.update(np.where(plan.map.is_vine, states, VineState.UNPLANNED))
        self._unconfirmed = unconfirmed_vines(plan, vines)


def _receipt(order: Any) -> dict[str, Any]:
    return {
        "order": order.name,
        "row": next(iter(order.row), None),
        "elapsed_s": rounded(order.elapsed_s),
        "unheard_robots": list(order.unheard_robots),
        "may_enter_robots": list(order.may_enter_robots),
    }
