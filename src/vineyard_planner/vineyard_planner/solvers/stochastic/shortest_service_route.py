"""The shortest trip that services anything, and the refusal of a risk too small even for that."""

from collections.abc import Sequence

import numpy as np

from vineyard_planner.model.delays import Delays
from vineyard_planner.model.graph import SIDES, RowEnd, Visit
from vineyard_planner.model.problem import TOLERANCE_S, Problem
from vineyard_planner.model.route import Route
from vineyard_planner.model.shortest_paths import ShortestPaths
from vineyard_planner.solvers.stochastic.leg import ChanceConstrainedProblem
from vineyard_planner.solvers.stochastic.refusal import too_risky


def shortest_service_route(ccp: ChanceConstrainedProblem) -> Route | None:
    """There and back, for a robot whose goal is its start. None if it is late at mean times."""
    problem, graph, home = ccp.problem, ccp.graph, ccp.robot.goal
    ways, rows = ShortestPaths(graph, home), graph.row_of
    depths = np.stack([graph.index_of, graph.lengths[rows] - graph.index_of])
    inward_s = np.abs(graph.along_s - graph.along_s[graph.end_stops[:, rows]])
    times_s = 2 * (ways.time_s[:, rows] + inward_s + graph.turn_s * (depths > 0))
    times_s[(depths > graph.reach[:, rows]) | (depths == graph.lengths[rows])] = np.inf
    if problem.forward_only:
        loop_s = np.where(graph.passable, ways.time_s.sum(axis=0) + graph.pass_s, np.inf)
        times_s = np.where(depths > 0, loop_s[rows], times_s)
    times_s += problem.service_s
    times_s[:, problem.reward <= 0] = times_s[:, graph.end_stop(home)] = np.inf
    side, stop = divmod(int(times_s.argmin()), graph.stops)
    if times_s[side, stop] > ccp.robot.available_s + TOLERANCE_S:
        return None
    entry = RowEnd(int(rows[stop]), SIDES[side])
    visit = Visit(*entry, int(depths[side, stop]))
    if problem.forward_only and visit.depth:
        visit = graph.passing(entry)
    out = [graph.passing(graph.exit_of(each)) for each in reversed(ways.passes_from(entry))]
    visits = (*out, visit, *ways.passes_from(graph.exit_of(visit)))
    passed = ccp.drive(home, visits, home).stops
    free = passed[(problem.reward[passed] > 0) & (problem.service_s[passed] == 0)]
    return Route(visits, np.union1d(free, [stop]))


def require_a_service_route(
    problem: Problem, routes: Sequence[Route], delays: Delays, risk: float
) -> None:
    """Refuse a plan in which all stay at home, if it is the risk that keeps them there."""
    if any(route.visits for route in routes) or any(r.start != r.goal for r in problem.robots):
        return
    risks = []
    for robot in set(problem.robots):
        ccp = ChanceConstrainedProblem(problem, robot, delays, risk)
        if service_route := shortest_service_route(ccp):
            duration = ccp.whole(service_route).duration
            risks.append(duration.chance_over(robot.available_s + TOLERANCE_S))
    if risks and min(risks) > risk:
        raise too_risky(risk, min(risks))
