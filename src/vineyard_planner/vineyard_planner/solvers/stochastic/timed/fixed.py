"""Fixed routes: the risk of one, and the best that keeps to a risk."""

import math
from dataclasses import replace

from vineyard_planner.model.problem import TOLERANCE_S
from vineyard_planner.model.progress import Progress, part_of
from vineyard_planner.model.route import Route
from vineyard_planner.model.shortest_paths import ShortestPaths
from vineyard_planner.solvers.single.exact import Best, best_route
from vineyard_planner.solvers.stochastic.duration import Duration
from vineyard_planner.solvers.stochastic.leg import ChanceConstrainedProblem
from vineyard_planner.solvers.stochastic.refusal import too_risky
from vineyard_planner.solvers.stochastic.shortest_service_route import shortest_service_route
from vineyard_planner.solvers.stochastic.timed.thresholds import RARE

_LARGE_MAP = 20_000
_LARGE_TOLERANCE = 3e-4


class Routes:
    """A robot's best routes for any time allowed. None is sought twice."""

    def __init__(self, ccp: ChanceConstrainedProblem) -> None:
        self._ccp = ccp
        self._found: list[tuple[float, Best]] = []

    def within(self, time_s: float, progress: Progress) -> Best:
        for allowed_s, best in self._found:
            if best.time_s - TOLERANCE_S <= time_s <= allowed_s:
                return best
        problem = self._ccp.problem
        robot = replace(self._ccp.robot, budget_s=time_s, ready_s=0.0, reserve_s=0.0)
        tolerance = _LARGE_TOLERANCE if problem.graph.stops > _LARGE_MAP else None
        self._found.append((time_s, best_route(problem, robot, progress, tolerance)))
        return self._found[-1][1]


def risk_of(ccp: ChanceConstrainedProblem, duration: Duration) -> float:
    """Of a fixed route that takes `duration`. One that is late at mean times is not allowed."""
    limit_s = ccp.robot.available_s + TOLERANCE_S
    if duration.mean_s > limit_s:
        return 1.0
    risk = duration.chance_over(limit_s)
    return min(1.0, risk + RARE * ccp.risk) if risk else 0.0


def quickest_route(ccp: ChanceConstrainedProblem) -> Route:
    """Raises TooRiskyError if even this is."""
    ways = ShortestPaths(ccp.graph, ccp.robot.goal)
    if math.isinf(ways.time_from(ccp.robot.start)):
        raise too_risky(ccp.risk, 1.0)
    route = Route(tuple(ways.passes_from(ccp.robot.start)))
    if (least := risk_of(ccp, ccp.whole(route).duration)) > ccp.risk:
        raise too_risky(ccp.risk, least)
    return route


def safest_best(
    ccp: ChanceConstrainedProblem, routes: Routes, tries: int, progress: Progress
) -> Route:
    """The best route for the longest time at which it keeps to the risk: a fixed margin."""
    best, reward = quickest_route(ccp), -1.0
    available_s = ccp.robot.available_s
    safe_s, unsafe_s = ccp.whole(best).duration.mean_s, available_s
    time_s = available_s
    for tried in range(2 * tries + 4):
        found = routes.within(time_s, part_of(progress, tried / (2 * tries + 4), 1.0))
        duration = ccp.whole(found.route).duration
        fitting_s = available_s - duration.margin_s(ccp.risk * (1 - RARE))
        if risk_of(ccp, duration) <= ccp.risk:
            safe_s = time_s
            if found.reward > reward:
                best, reward = found.route, found.reward
            if fitting_s <= safe_s + 0.01 * duration.deviation_s:
                break
        else:
            unsafe_s = found.time_s - 1e-3
        if unsafe_s <= safe_s or (tried + 1 >= tries and reward >= 0):
            break
        time_s = min(fitting_s, unsafe_s) if fitting_s > safe_s else (safe_s + unsafe_s) / 2
    if not best.visits and ccp.robot.start == ccp.robot.goal:
        service_route = shortest_service_route(ccp)
        if service_route and risk_of(ccp, ccp.whole(service_route).duration) <= ccp.risk:
            return service_route
    return best
