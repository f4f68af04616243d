"""Which stops and rows a plan gives to each robot's trip.

A shift's trips are looked up in `plan.for_trip(number)`, whose times count from each departure.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

from vineyard_planner.model.arrays import IntArray
from vineyard_planner.model.plan import Plan

_LEAD_S, _LEAD_SHARE = 30.0, 0.1
_ROW_USES: WeakKeyDictionary[Plan, dict[int, "RowUse"]] = WeakKeyDictionary()


class RowUse(NamedTuple):
    """The rows of one trip."""

    visits_s: dict[int, list[tuple[float, float]]]
    """For each row of the route, when it is planned to be entered and left."""
    rows: frozenset[int]
    """Those, and the rows of the policy's shortcuts."""

    def earliest_work_s(self, row: int) -> float:
        """A robot that is not heard adjusts nothing in a row before this time into its trip.

        So if it never comes back, the rows that it cannot have reached may go to others.
        """
        visits_s = self.visits_s.get(row)
        return visits_s[0][0] * (1 - _LEAD_SHARE) - _LEAD_S if visits_s else 0.0


def stops_of(plan: Plan, route: int) -> IntArray:
    """The stops that are this route's to service."""
    return plan.policies[route].stops if plan.policies else plan.routes[route].serviced


def row_use_of(plan: Plan, robot: int) -> RowUse:
    """Worked out once, however many runs are simulated."""
    made = _ROW_USES.setdefault(plan, {})
    if robot not in made:
        visits_s: dict[int, list[tuple[float, float]]] = {}
        for row, enter_s, leave_s in plan.timetables[robot].row_holds(plan.problem.graph):
            visits_s.setdefault(row, []).append((enter_s, leave_s))
        shortcuts = plan.policies[robot].rows.tolist() if plan.policies else ()
        made[robot] = RowUse(visits_s, frozenset(visits_s).union(shortcuts))
    return made[robot]
