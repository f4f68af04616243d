"""One trip of one robot, in the form that its decisions need. It never changes."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from vineyard_planner.fleet.robot.last_passes import Ahead, what_follows
from vineyard_planner.fleet.shares import row_use_of, stops_of
from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.graph import FAR, NEAR, AisleGraph, RowEnd, Visit
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.policy import Policy
from vineyard_planner.model.problem import TOLERANCE_S
from vineyard_planner.model.shortest_paths import ShortestPaths
from vineyard_planner.model.timetable import walk

_ROBOT_PLANS: WeakKeyDictionary[Plan, dict[tuple[int, int], RobotPlan]] = WeakKeyDictionary()


class Planned(NamedTuple):
    visit: Visit
    enter_s: float
    leave_s: float
    queue_s: float
    """Where the plan has it wait: its place in the row's queue, however early it comes."""
    not_before_s: float
    """Where that wait is not for another robot to leave, which the coordinator sees to."""
    ahead: Ahead = Ahead()


def robot_plan_of(plan: Plan, robot: int, trip: int = 0) -> RobotPlan:
    """Made once, however many runs are simulated."""
    made = _ROBOT_PLANS.setdefault(plan, {})
    if (robot, trip) not in made:
        made[robot, trip] = RobotPlan(plan.for_trip(trip), robot, from_parking=trip > 0)
    return made[robot, trip]


class RobotPlan:
    def __init__(self, plan: Plan, number: int, from_parking: bool) -> None:
        problem = plan.problem
        self.from_parking, self.forward_only = from_parking, problem.forward_only
        self.is_empty = plan.routes[number].is_empty and not len(stops_of(plan, number))
        self.duration_s = plan.timetables[number].end_s + problem.robots[number].reserve_s
        self.robot = robot = problem.robots[number]
        self.policy = plan.policies[number] if plan.policies else None
        self.delays = plan.options.delays
        self.graph = graph = _driven_graph(problem.graph, plan.map.graph, robot.speed)
        self.lengths: list[int] = graph.lengths.tolist()
        self.end_stops: list[list[int]] = graph.end_stops.tolist()
        self.headland_at_s: list[list[float]] = graph.headland_at_s.tolist()
        self.all_rows = frozenset(range(graph.rows))
        self.passable = frozenset(np.flatnonzero(graph.passable).tolist())
        self.row_use = row_use_of(plan, number)
        self.in_team = len(problem.robots) > 1
        self.planned = _planned(plan, number)
        self.places: dict[RowEnd, list[int]] = {}
        """Where in `planned` each entry is used."""
        for index, planned in enumerate(self.planned):
            self.places.setdefault(planned.visit.entry, []).append(index)

        mine = stops_of(plan, number)
        self.mine = np.zeros(graph.stops, dtype=bool)
        self.mine[mine] = True
        self.service_s, self.reward = problem.service_s, problem.reward
        self.probe_sites = frozenset(plan.probe_sites.tolist())
        self.halts = bool(self.service_s[mine].any())
        self.serves_ends = bool(self.mine[graph.end_stops].any())
        self.only_adjusts = bool(self.reward[mine].all()) and not self.probe_sites
        if not self.halts and self.policy is None:
            visits, worth = plan.routes[number].visits, self.reward * self.mine
            follows = what_follows(graph, visits, robot.goal.row, worth)
            self.planned = [p._replace(ahead=a) for p, a in zip(self.planned, follows, strict=True)]
        self._depths_s: dict[tuple[int, int], FloatArray] = {}
        self._last_states = _last_states(self.planned, self.policy)
        self._rows_from: dict[int, frozenset[int]] = {}

    def rows_from(self, state: int) -> frozenset[int]:
        """The rows that may yet be entered from this visit of the route, or state of the policy."""
        if state not in self._rows_from:
            later = (row for row, last in self._last_states.items() if 0 <= state <= last)
            self._rows_from[state] = frozenset(later)
        return self._rows_from[state]

    def between_s(self, start: RowEnd, row: int) -> float:
        at_s = self.headland_at_s[start.side]
        return abs(at_s[row] - at_s[start.row])

    def depths_s(self, row: int, side: int) -> FloatArray:
        """The driving time from that row end to each depth."""
        if (row, side) not in self._depths_s:
            along_s = self.graph.along_s[self.end_stops[NEAR][row] : self.end_stops[FAR][row] + 1]
            self._depths_s[row, side] = along_s if side == NEAR else along_s[-1] - along_s[::-1]
        return self._depths_s[row, side]

    def span(self, row: int, side: int, after: int, depth: int) -> slice:
        """The stops deeper than `after`, up to `depth`, in the order that they are reached."""
        end = self.end_stops[side][row]
        if side == NEAR:
            return slice(end + after + 1, end + depth + 1)
        return slice(end - after - 1, end - depth - 1 if end > depth else None, -1)

    def crossing(self, start: RowEnd, target: int, avoid: tuple[int, ...]) -> tuple[Visit, float]:
        """The pass that is quickest to row `target` on the other headland, and the whole time."""
        graph = self.graph
        here_s, there_s = graph.headland_at_s[start.side], graph.headland_at_s[1 - start.side]
        total_s = abs(here_s - here_s[start.row]) + graph.pass_s + abs(there_s - there_s[target])
        total_s[~graph.passable] = total_s[list(avoid)] = np.inf
        row = int(total_s.argmin())
        return Visit(row, start.side, self.lengths[row]), float(total_s[row])


@lru_cache(maxsize=256)
def ways_home(graph: AisleGraph, goal: RowEnd, avoid: tuple[int, ...]) -> ShortestPaths:
    return ShortestPaths(graph, goal, avoid)


@lru_cache(maxsize=8)
def _driven_graph(planned: AisleGraph, mapped: AisleGraph, speed: float) -> AisleGraph:
    """Which rows are closed is for the coordinator to say, since the operator may open them."""
    return replace(planned, reach=mapped.reach).at_speed(speed)


def _last_states(planned: list[Planned], policy: Policy | None) -> dict[int, int]:
    """For each row, the last visit of the route or state of the policy that may enter it."""
    if policy is None:
        return {visit.row: index for index, (visit, *_) in enumerate(planned) if visit.depth}
    states = np.repeat(np.arange(len(policy.first_rule) - 1), np.diff(policy.first_rule))
    enters = policy.steps[:, 2] > 0
    return dict(zip(policy.steps[enters, 0].tolist(), states[enters].tolist(), strict=True))


def _planned(plan: Plan, number: int) -> list[Planned]:
    robot, route, table = plan.problem.robots[number], plan.routes[number], plan.timetables[number]
    path = walk(plan.problem.graph, robot.start, route.visits, robot.goal)
    waits_s = np.array(route.waits_s or np.zeros(len(route.visits)))
    enter_s = table.depart_s[path.entries]
    # Visits that only touch a row end share its line of the timetable with the visit after them.
    for index in range(len(enter_s) - 2, -1, -1):
        if path.entries[index] == path.entries[index + 1]:
            enter_s[index] = enter_s[index + 1] - waits_s[index + 1]
    leave_s = np.maximum(enter_s, table.arrive_s[path.exits])
    rivals = [row_use_of(plan, other) for other in range(len(plan.routes)) if other != number]
    planned = []
    for visit, wait_s, enter, leave in zip(
        route.visits, waits_s.tolist(), enter_s.tolist(), leave_s.tolist(), strict=True
    ):
        waits = wait_s > 0 and not plan.policies
        others = (span for rival in rivals for span in rival.visits_s.get(visit.row, ()))
        queues = waits and visit.depth and any(abs(s - enter) <= TOLERANCE_S for _, s in others)
        clock_s = enter if waits and not queues else 0.0
        planned.append(Planned(visit, enter, leave, enter if waits else 0.0, clock_s))
    return planned
