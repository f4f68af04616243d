"""The route checker. It shares no logic with the solvers.

It takes the stop-by-stop timetables as a claim, and holds them against the graph's raw times.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from vineyard_planner.model.errors import CheckError
from vineyard_planner.model.plan import Plan
from vineyard_planner.model.policy import policy_fault
from vineyard_planner.model.problem import TOLERANCE_S, Problem, Robot
from vineyard_planner.model.route import Route
from vineyard_planner.model.shift import Shift
from vineyard_planner.model.timetable import Timetable, timetable

_Hold = tuple[int, float, float]
"""A row, and when it is taken and freed."""


def check_plan(plan: Plan) -> None:
    reward = check_routes(plan.problem, plan.routes, plan.shift)
    if plan.policies and (fault := policy_fault(plan.problem, plan.policies)):
        raise CheckError(fault)
    if plan.problem.forward_only:
        _check_policies_never_dip(plan)
    _insist(
        math.isclose(reward, plan.route_reward, rel_tol=1e-9, abs_tol=1e-9),
        f"the routes collect {reward:g}, not the {plan.route_reward:g} claimed",
    )
    _insist(
        plan.reward <= plan.upper_bound * (1 + 1e-9) + 1e-9,
        f"the bound {plan.upper_bound:g} is below the reward {plan.reward:g}",
    )


def check_routes(problem: Problem, routes: Sequence[Route], shift: Shift | None = None) -> float:
    """The reward of the routes, if they are sound."""
    _insist(len(routes) == len(problem.robots), "there must be one route a robot")
    tables = [timetable(problem, *pair) for pair in zip(problem.robots, routes, strict=True)]
    for number, (route, table) in enumerate(zip(routes, tables, strict=True)):
        _insist(
            table.serviced.sum() == len(route.serviced),
            f"{_driver(number, shift)} services a stop twice, or one that it never reaches",
        )
    return check_timetables(problem, tables, shift)


def check_timetables(
    problem: Problem, tables: Sequence[Timetable], shift: Shift | None = None
) -> float:
    """The reward of the timetables, if edges, budgets, service and row exclusion are in order.

    In a shift, each timetable counts from its own trip's departure.
    """
    users, robots = defaultdict(list), shift.robots if shift else len(tables)
    for number, (robot, table) in enumerate(zip(problem.robots, tables, strict=True)):
        depart_s = shift.departures_s[number] if shift else 0.0
        try:
            _check_ends(problem, robot, table)
            _check_moves(problem, robot, table)
            for row, enter_s, leave_s in _holds(problem, table):
                users[row].append((depart_s + enter_s, depart_s + leave_s, number % robots))
        except CheckError as error:
            raise CheckError(f"{_driver(number, shift)} {error}") from None
    if shift:
        _check_recharging(problem, tables, shift)

    for row, spans in users.items():
        for (_, leave_s, first), (enter_s, _, second) in pairwise(sorted(spans)):
            _insist(
                enter_s >= leave_s - TOLERANCE_S,
                f"robots {first} and {second} share row {row} at {enter_s:g} s",
            )

    serviced = np.concatenate([table.stops[table.serviced] for table in tables])
    _insist(len(np.unique(serviced)) == len(serviced), "a stop is serviced twice")
    return float(problem.reward[serviced].sum())


def _driver(route: int, shift: Shift | None) -> str:
    if shift is None:
        return f"robot {route}"
    return f"robot {route % shift.robots}, on trip {route // shift.robots},"


def _check_recharging(problem: Problem, tables: Sequence[Timetable], shift: Shift) -> None:
    """Each later trip is the same robot's, from where it parked, once it has had time to charge."""

    def stays_parked(route: int) -> bool:
        return len(tables[route].stops) == 1 and not tables[route].serviced.any()

    for route in range(shift.robots, len(tables)):
        last, driver = route - shift.robots, _driver(route, shift)
        before, robot = problem.robots[last], problem.robots[route]
        _insist(robot.start == before.goal, f"{driver} does not start where it parked")
        _insist(robot.speed == before.speed, f"{driver} changes its speed")
        if stays_parked(route):
            continue
        _insist(last < shift.robots or not stays_parked(last), f"{driver} follows an empty trip")
        parked_s = shift.departures_s[last] + tables[last].depart_s[-1] + before.reserve_s
        _insist(
            shift.departures_s[route] >= parked_s + shift.recharge_s - TOLERANCE_S,
            f"{driver} leaves at {shift.departures_s[route]:g} s, before it has recharged",
        )


def _check_policies_never_dip(plan: Plan) -> None:
    for number, policy in enumerate(plan.policies):
        row, _, depth = policy.steps[:, :3].T
        lengths = plan.problem.graph.lengths.take(row, mode="clip")
        _insist(
            ((depth == 0) | (depth == lengths)).all(),
            f"the policy of robot {number} reverses out of a row, in a forward-only plan",
        )


def _check_ends(problem: Problem, robot: Robot, table: Timetable) -> None:
    offsets = problem.graph.offsets
    for stop, end in ((table.stops[0], robot.start), (table.stops[-1], robot.goal)):
        wanted = offsets[end.row + 1] - 1 if end.side else offsets[end.row]
        _insist(stop == wanted, "does not go from its start to its goal")
    _insist(table.arrive_s[0] >= robot.ready_s - TOLERANCE_S, "leaves before it is ready")
    limit_s = max(robot.ready_s, robot.budget_s - robot.reserve_s)
    _insist(
        table.depart_s[-1] <= limit_s + TOLERANCE_S,
        f"is home at {table.depart_s[-1]:g} s, after its limit of {limit_s:g} s",
    )


def _check_moves(problem: Problem, robot: Robot, table: Timetable) -> None:
    graph, stops = problem.graph, table.stops
    row = np.searchsorted(graph.offsets, stops, side="right") - 1
    near, far = stops == graph.offsets[row], stops == graph.offsets[row + 1] - 1
    at_end = near | far

    in_row = (row[1:] == row[:-1]) & (np.abs(np.diff(stops)) == 1)
    next_row = np.abs(np.diff(row)) == 1
    on_headland = next_row & ((near[1:] & near[:-1]) | (far[1:] & far[:-1]))
    _insist((in_row | on_headland).all(), "jumps between stops that no edge joins")

    turns = at_end[1:].astype(int) + at_end[:-1]
    least_s = graph.edge_s[np.maximum(stops[1:], stops[:-1])] + turns * graph.turn_s
    link = np.minimum(row[1:], row[:-1])[on_headland]
    least_s[on_headland] = graph.headland_s[far[1:][on_headland].astype(int), link]
    taken_s = table.arrive_s[1:] - table.depart_s[:-1]
    _insist(
        (np.abs(taken_s - least_s / robot.speed) <= TOLERANCE_S).all(),
        "drives an edge in a time that is not the edge's",
    )

    idle_s = table.depart_s - table.arrive_s - table.serviced * problem.service_s[stops]
    _insist((idle_s >= -TOLERANCE_S).all(), "leaves a stop before its service is done")
    _insist((idle_s[~at_end] <= TOLERANCE_S).all(), "waits inside a row")


def _holds(problem: Problem, table: Timetable) -> list[_Hold]:
    graph, stops = problem.graph, table.stops
    row = np.searchsorted(graph.offsets, stops, side="right") - 1
    at_end = (stops == graph.offsets[row]) | (stops == graph.offsets[row + 1] - 1)
    found = []
    for enter, leave in pairwise(np.flatnonzero(at_end).tolist()):
        held = int(row[enter])
        if row[leave] != held:
            continue
        side = int(stops[enter] != graph.offsets[held])
        depth = np.abs(stops[enter : leave + 1] - stops[enter]).max()
        _insist(depth <= graph.reach[side, held], f"drives where row {held} is closed")
        _insist(
            stops[leave] != stops[enter] or not problem.forward_only,
            f"reverses out of row {held}, in a forward-only plan",
        )
        found.append((held, float(table.depart_s[enter]), float(table.arrive_s[leave])))
    return found


def _insist(condition: object, fault: str) -> None:
    if not condition:
        raise CheckError(fault)
