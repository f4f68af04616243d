"""Fitting one route in among the bookings of a time map, with as little loss as can be."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.graph import Visit
from vineyard_planner.model.problem import Problem, Robot
from vineyard_planner.model.route import Route
from vineyard_planner.model.time_map import TimeMap
from vineyard_planner.model.timetable import holds, timetable
from vineyard_planner.solvers.single.greedy_draft import SLACK_S, Draft, DraftStep
from vineyard_planner.solvers.team.trim import trimmed

_MOST_TRIMS = 4


def fit_route(problem: Problem, number: int, route: Route, time_map: TimeMap) -> Route | None:
    """The most of `route` that the robot can drive in time, or None if no way home is found."""
    robot, fits = problem.robots[number], []
    for way in _directions(problem, robot, route):
        fit = _waiting_and_trimmed(problem, robot, way, time_map)
        whole = fit is not None and len(fit.serviced) == len(route.serviced)
        if fit and whole and not fit.waits_s:
            return fit
        fits += [fit] if whole else [fit, cut_short(problem, number, way, time_map)]
    return max(
        filter(None, fits),
        key=lambda fit: (problem.reward[fit.serviced].sum(), -sum(fit.waits_s)),
        default=None,
    )


def cut_short(problem: Problem, number: int, route: Route, time_map: TimeMap) -> Route | None:
    """The route's visits in turn, each as deep as still lets the robot get home."""
    try:
        draft = Draft(problem, problem.robots[number], time_map, number)
    except InputError:  # A draft tries fewer ways home than a whole route may take.
        return None
    wanted = np.zeros(problem.graph.stops)
    wanted[route.serviced] = np.maximum(problem.reward[route.serviced], 1e-12)
    for visit in route.visits:
        if visit.side == draft.at.side and (step := _deepest(draft, visit, wanted)):
            draft.take(step)
            wanted[step.leg.serviced] = 0.0
    route = draft.finish(wanted)
    draft.withdraw()
    return route


def _waiting_and_trimmed(
    problem: Problem, robot: Robot, route: Route, time_map: TimeMap
) -> Route | None:
    """A trim moves the later visits, and so their waits: it may take several."""
    for _ in range(_MOST_TRIMS):
        waiting = _with_waits(problem, robot, route, time_map)
        excess_s = timetable(problem, robot, waiting).end_s - robot.deadline_s
        if excess_s <= SLACK_S:
            return waiting
        route = trimmed(problem, robot, route, excess_s)
    return None


def _with_waits(problem: Problem, robot: Robot, route: Route, time_map: TimeMap) -> Route:
    """A route that has no waits, with the least that keep it out of booked rows."""
    spans = iter(holds(problem, robot, route))
    waits_s, late_s = [], 0.0
    for visit in route.visits:
        wait_s = 0.0
        if visit.depth:
            _, enter_s, leave_s = next(spans)
            ready_s, hold_s = enter_s + late_s, leave_s - enter_s - SLACK_S
            wait_s = time_map.earliest_entry_s(visit.row, ready_s, hold_s) - ready_s
        waits_s.append(wait_s)
        late_s += wait_s
    return replace(route, waits_s=tuple(waits_s) if late_s else ())


def _directions(problem: Problem, robot: Robot, route: Route) -> Iterator[Route]:
    """A tour takes as long backwards, but needs its rows at other times."""
    yield route
    if robot.start == robot.goal:
        back = (Visit(*problem.graph.exit_of(visit), visit.depth) for visit in route.visits[::-1])
        yield replace(route, visits=tuple(back))


def _deepest(draft: Draft, visit: Visit, wanted: FloatArray) -> DraftStep | None:
    step = draft.consider(visit, wanted)
    if step or draft.problem.forward_only:
        return step
    low, high = 0, visit.depth
    while high - low > 1:
        middle = (low + high) // 2
        if shorter := draft.consider(visit._replace(depth=middle), wanted):
            low, step = middle, shorter
        else:
            high = middle
    return step
