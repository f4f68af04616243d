"""One robot's best route with a floor on the second reward.

No weight finds a plan that lies in a dent of the trade-off curve. The exact search does: it takes
the floor as a second limit beside the budget, with a price of its own.
"""

import math
from dataclasses import replace

from vineyard_planner.model.plan import Solution
from vineyard_planner.model.problem import Problem, Robot
from vineyard_planner.model.progress import Progress, part_of
from vineyard_planner.model.route import Route
from vineyard_planner.solvers.free_stops import with_free_stops
from vineyard_planner.solvers.single.exact import Best, best_route
from vineyard_planner.solvers.single.ladder.row_arrays import SECOND, reachable_rows
from vineyard_planner.solvers.single.ladder.search import FIRST_WIDTH, WIDEST, Search

# Each stage is a gap that is sought, and the widest search that may be spent on it.
_SMALL = (0.0, 16 * FIRST_WIDTH)
_HOPED_FOR = (2e-3, FIRST_WIDTH)
_ROUGH = (5e-3, FIRST_WIDTH)
_SMALL_STOPS = 400
PROMISED = 0.025
_LEAST_ROOM, _ROOM_TIMES_STOPS = 16 * FIRST_WIDTH, 1.2e8
"""The widest search for the promised gap takes a few seconds, unless a time limit allows more."""
_LOOSE = 0.015
"""With this gap left by the first search, weights are tried too."""
_MOST_WEIGHTS, _FIRST_RISE = 5, 0.03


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
    alone = replace(problem, robots=(robot,))
    most = _most_second(
        replace(problem, reward=problem.second), robot, floor, part_of(progress, 0, 0.2)
    )
    if most.reward < floor:
        return most.route, most.upper_bound
    search = Search(
        reachable_rows(problem, robot, floor), part_of(progress, 0.2, 1), time_limit_s=time_limit_s
    )
    known = with_free_stops(alone, Solution((most.route,)))
    search.beat(known.collected(problem.reward))
    if problem.graph.stops <= _SMALL_STOPS:
        search.improve(*_SMALL)
    search.improve(*(_HOPED_FOR if thorough else _ROUGH))
    if search.gap > _LOOSE and search.work.share < 1:
        weighted = _by_weight(alone, floor, search.price[SECOND], part_of(progress, 0.5, 0.5))
        known = max([known, *weighted], key=lambda found: found.collected(problem.reward))
        search.beat(known.collected(problem.reward))
    if thorough:
        room = max(_LEAST_ROOM, int(_ROOM_TIMES_STOPS / problem.graph.stops))
        search.improve(PROMISED, WIDEST if time_limit_s else min(room, WIDEST))
    return known.routes[0] if search.best is None else search.best.route, search.upper_bound


def _by_weight(problem: Problem, floor: float, price: float, progress: Progress) -> list[Solution]:
    """Routes that meet the floor, from a search for the least price on the second reward that does.

    Where many deep dips must all give a little, this finds at once what two limits hide in a
    crowd of labels.
    """
    assert problem.second is not None
    found: list[Solution] = []
    low, high, rise = price, math.inf, _FIRST_RISE
    for _ in range(_MOST_WEIGHTS):
        price, rise = min(low * (1 + rise), (low + high) / 2), 4 * rise
        blended = replace(problem, reward=problem.reward + price * problem.second)
        best = best_route(blended, problem.robots[0], progress, _HOPED_FOR[0], width=FIRST_WIDTH)
        solution = with_free_stops(problem, Solution((best.route,)))
        if solution.collected(problem.second) >= floor:
            found, high = [*found, solution], price
        else:
            low = price
    return found


def _most_second(problem: Problem, robot: Robot, floor: float, progress: Progress) -> Best:
    """Solved only as closely as it takes to meet the floor, or else to state the most there is."""
    most = best_route(problem, robot, progress, tolerance=0.05)
    if most.reward < floor:
        most = best_route(problem, robot, progress)
    if most.reward < floor <= most.upper_bound:
        most = best_route(problem, robot, progress, tolerance=0.0)
    return most
