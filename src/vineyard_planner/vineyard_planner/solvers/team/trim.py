"""Taking the least valuable seconds out of a route."""

import numpy as np

from vineyard_planner.model.arrays import no_stops
from vineyard_planner.model.graph import NEAR
from vineyard_planner.model.problem import Problem, Robot
from vineyard_planner.model.route import Route
from vineyard_planner.model.timetable import walk


def trimmed(problem: Problem, robot: Robot, route: Route, excess_s: float) -> Route:
    """The route, quicker by about `excess_s` if its services and the tips of its dips allow."""
    graph = problem.graph
    reward = np.zeros(graph.stops)
    reward[route.serviced] = problem.reward[route.serviced]
    slow = route.serviced[problem.service_s[route.serviced] > 0]
    # A cut skips one service, or takes one edge off the dip with that number.
    saved_s, ratios = [problem.service_s[slow]], [reward[slow] / problem.service_s[slow]]
    dip_of = [np.full(len(slow), -1)]
    for number, visit in enumerate(route.visits):
        if visit.depth and not graph.is_pass(visit):
            stops = graph.stops_of(visit)[:0:-1]
            edges_s = graph.edge_s[stops if visit.side == NEAR else stops + 1]
            saved_s.append(2 * edges_s / robot.speed)
            ratios.append(np.maximum.accumulate(reward[stops] / (saved_s[-1] + 1e-12)))
            dip_of.append(np.full(len(stops), number))

    order = np.argsort(np.concatenate(ratios), kind="stable")
    cuts = order[: np.searchsorted(np.concatenate(saved_s)[order].cumsum(), excess_s) + 1]
    shorter = np.bincount(np.concatenate(dip_of)[cuts] + 1, minlength=len(route.visits) + 1)[1:]
    visits = tuple(
        visit._replace(depth=visit.depth - edges)
        for visit, edges in zip(route.visits, shorter.tolist(), strict=True)
    )
    kept = np.setdiff1d(route.serviced, slow[cuts[cuts < len(slow)]])
    passed = walk(graph, robot.start, visits, robot.goal).stops if len(kept) else no_stops()
    return Route(visits, np.intersect1d(kept, passed))
