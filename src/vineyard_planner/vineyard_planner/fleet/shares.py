"""How a plan shares the stops and the rows among its robots."""

from weakref import WeakKeyDictionary

from vineyard_planner.model.arrays import IntArray
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.time_map import Booking, TimeMap

_TIME_MAPS: WeakKeyDictionary[Plan, TimeMap] = WeakKeyDictionary()


def stops_of(plan: Plan, robot: int) -> IntArray:
    """The stops that are this robot's to service."""
    return plan.policies[robot].stops if plan.policies else plan.routes[robot].serviced


def time_map_of(plan: Plan) -> TimeMap:
    if plan in _TIME_MAPS:
        return _TIME_MAPS[plan]
    time_map = _TIME_MAPS[plan] = TimeMap()
    if len(plan.routes) > 1:
        for robot, table in enumerate(plan.timetables):
            for row, enter_s, leave_s in table.row_holds(plan.problem.graph):
                time_map.book(row, Booking(enter_s, leave_s, robot))
    return time_map
