"""One robot's best route with a floor on the second reward.

No weight finds a plan that lies in a dent of the trade-off curve. The exact search does: it takes
the floor as a second limit beside the budget, with a price of its own.
"""

import math
import time
from dataclasses import replace

from vineyard_planner.model.plan import Solution
from vineyard_planner.model.problem import Problem, Robot
from vineyard_planner.model.progress import Progress, part_of
from vineyard_planner.model.route import Route
from vineyard_planner.solvers.free_stops import with_free_stops
from vineyard_planner.solvers.single.exact import Best, best_route
from vineyard_planner.solvers.single.ladder.block import block_for
from vineyard_planner.solvers.single.ladder.search import FIRST_WIDTH, Search

# Each stage is a gap that is sought, and the widest search that may be spent on it.
_SMALL = (0.0, 16 * FIRST_WIDTH)
_HOPED_FOR = (2e-3, FIRST_WIDTH)
_PROMISED = (0.025, 256 * FIRST_WIDTH)
_ROUGH = (0.02, FIRST_WIDTH)
_SMALL_STOPS = 400


def floor_route(
    problem: Problem,
    robot: Robot,
    floor: float,
    progress: Progress,
    time_limit_s: float | None = None,
    thorough: bool = True,
) -> tuple[Route, float]:
    """The route, and a bound on the reward of any that meets the floor.

    If none does: the route with the most second reward, and a bound on that.
    """
    assert problem.second is not None
    until = time.monotonic() + (time_limit_s or math.inf)
    alone = replace(problem, robots=(robot,))
    most = _most_second(
        replace(problem, reward=problem.second), robot, floor, part_of(progress, 0, 0.2)
    )
    if most.reward < floor:
        return most.route, most.upper_bound
    fallback = with_free_stops(alone, Solution((most.route,)))
    search = Search(
        block_for(problem, robot, floor),
        part_of(progress, 0.2, 1),
        fallback.collected(problem.reward),
    )
    stages = [_SMALL] if problem.graph.stops <= _SMALL_STOPS else []
    for tolerance, width in stages + ([_HOPED_FOR, _PROMISED] if thorough else [_ROUGH]):
        search.improve(tolerance, width, until)
    return fallback.routes[0] if search.best is None else search.best.route, search.upper_bound


def _most_second(problem: Problem, robot: Robot, floor: float, progress: Progress) -> Best:
    """Solved only as closely as it takes to meet the floor, or else to state the most there is."""
    most = best_route(problem, robot, progress, tolerance=0.05)
    if most.reward < floor:
        most = best_route(problem, robot, progress)
    if most.reward < floor <= most.upper_bound:
        most = best_route(problem, robot, progress, tolerance=0.0)
    return most
