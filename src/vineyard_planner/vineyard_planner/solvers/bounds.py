"""Upper bounds on the reward of any plan. Each ignores row exclusion, which can only cost."""

from collections.abc import Callable, Sequence

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.plan import Solution
from vineyard_planner.model.problem import TOLERANCE_S, Problem, Robot
from vineyard_planner.model.progress import Progress, part_of, quiet
from vineyard_planner.model.route import Route
from vineyard_planner.solvers.single.exact import quick_bound
from vineyard_planner.solvers.single.ladder.moves import Use
from vineyard_planner.solvers.single.ladder.next_price import next_price
from vineyard_planner.solvers.single.ladder.pricing import PricedRows
from vineyard_planner.solvers.single.ladder.row_arrays import REWARD, TIME, Rows, padded_rows
from vineyard_planner.solvers.stop_prices import Decomposition, by_budget, decompose, kinds_of
from vineyard_planner.solvers.team.precision import FINE, precision_for
from vineyard_planner.solvers.work_counter import WorkCounter

_MOST_KINDS = 3
"""Of robot, for which each is bounded on its own."""
_WORK = 900.0
_MOST_PRICES = 20
_CLOSE = 0.006
"""With this gap left, no more time is spent on a team's bound."""
_WIDE = 0.015
"""With this gap left, every bound is tried."""


def upper_bound(
    problem: Problem, routes: Sequence[Route] = (), progress: Progress = quiet
) -> float:
    """The least of several bounds. For one robot it is close to the optimum.

    The `routes` of a good plan guide the search for a team's bound, and end it sooner.
    """
    robots = problem.robots
    if len(robots) == 1:
        return quick_bound(problem, robots[0], progress=progress).bound
    known = Solution(tuple(routes)).collected(problem.reward) if routes else 0.0
    bound, price = _shared_rows(problem)
    bound, work = min(bound, float(problem.reward.sum())), work_for(problem, progress)
    if known >= bound * (1 - _CLOSE):
        return bound
    serviced = [route.serviced for route in routes]
    if found := decompose(problem, price, known / (1 - _CLOSE), serviced, work):
        if known < found.bound * (1 - _CLOSE) and precision_for(problem) == FINE:
            found = found._replace(bound=by_budget(found, work))
        bound = min(bound, found.bound * (1 + 1e-9))
    if known >= bound * (1 - _WIDE) or (found and precision_for(problem) != FINE):
        return bound
    room = work.allowed / 3
    if len({end for robot in robots for end in (robot.start, robot.goal)}) == 1:
        bound = min(bound, quick_bound(problem, _pooled(robots), bound, room, progress).bound)
    if len(kinds := kinds_of(robots, 0.02)) <= _MOST_KINDS:
        each = bound / len(robots)
        alone = (
            len(numbers) * quick_bound(problem, robot, each, room, progress).bound
            for robot, numbers in kinds.items()
        )
        bound = min(bound, sum(alone))
    return bound


def team_stop_prices(
    problem: Problem, routes: Sequence[Route], progress: Progress
) -> Decomposition | None:
    """Stop prices that give the team a low bound at fixed times."""
    bound, price = _shared_rows(problem)
    if not bound:
        return None
    serviced = [route.serviced for route in routes]
    return decompose(problem, price, 0.0, serviced, work_for(problem, progress))


def work_for(problem: Problem, progress: Progress) -> WorkCounter:
    """In proportion to the team solver's."""
    work = WorkCounter(_WORK * precision_for(problem).work, part_of(progress, 1, 1), None)
    work.step = "bounding the reward"
    return work


def _pooled(robots: tuple[Robot, ...]) -> Robot:
    """One robot that could drive all their tours in turn. They must share one depot."""
    budget_s = sum(robot.available_s + TOLERANCE_S for robot in robots)
    return Robot(budget_s, robots[0].start, robots[0].goal, max(robot.speed for robot in robots))


def _shared_rows(problem: Problem) -> tuple[float, float]:
    """Price the team's time, and let each row take its best use on its own. Gives the price too.

    A robot whose trip to a row and back leaves it half its time can spend no more than that half
    in rows so far out, so a second of work there is charged as two. Nor can the team make more
    passes than its robots each have time for, whole.
    """
    graph, robots = problem.graph, problem.robots
    budget_s = np.array([[robot.available_s + TOLERANCE_S] for robot in robots])
    speed = np.array([[robot.speed] for robot in robots])
    left_s = np.maximum(budget_s - _trips_s(problem) / speed, 0.0)
    useful = left_s / budget_s
    near_enough = np.flatnonzero(useful.any(axis=0))
    if not len(near_enough):
        return 0.0, 0.0

    most_s = (left_s * speed).max(axis=0)
    can_pass = graph.passable & (graph.pass_s <= most_s)
    amounts = [problem.service_s, problem.reward]
    rows = padded_rows(
        graph,
        near_enough,
        amounts,
        np.tile(most_s[near_enough], (2, 1)),
        can_pass[near_enough],
        problem.forward_only,
    )
    driving, serving = (1 / (useful * rate).max(axis=0)[near_enough, None] for rate in (speed, 1))
    stops = np.stack([rows.stops[TIME] * serving, rows.stops[REWARD]])
    rows = Rows(stops, rows.near_s * driving, rows.far_s * driving, rows.pass_s * driving[:, 0])
    passes = _most_passes(problem, (left_s * speed).max(axis=1))

    def bound_at(price: float) -> float:
        values = PricedRows(rows, np.array([-price, 1.0])).values
        dipped = values[:, : Use.PASS].max(axis=1)
        gains = np.sort(np.maximum(values[:, Use.PASS] - dipped, 0.0))[::-1]
        return float(price * budget_s.sum() + dipped.sum() + gains[:passes].sum())

    return _least(bound_at, float((problem.reward.sum() or 1.0) / budget_s.sum()))


def _trips_s(problem: Problem) -> FloatArray:
    """[robot, row]: the least headland time of a route that gets to that row."""
    at_s = np.append(0.0, np.cumsum(problem.graph.headland_s.min(axis=0)))
    ends = np.array([(robot.start.row, robot.goal.row) for robot in problem.robots])
    return abs(at_s[ends][..., None] - at_s).sum(axis=1)


def _most_passes(problem: Problem, left_s: FloatArray) -> int:
    graph = problem.graph
    passable_s = graph.pass_s[graph.passable]
    if not len(passable_s) or passable_s.min() == 0:
        return graph.rows
    passes = np.minimum(left_s // passable_s.min(), 2 * graph.rows + 2)
    crosses = np.array([robot.start.side != robot.goal.side for robot in problem.robots])
    return int(np.maximum(passes - (passes - crosses) % 2, 0).sum())


def _least(bound_at: Callable[[float], float], highest: float) -> tuple[float, float]:
    """The least bound met, and its price. The cutting planes are its tangents."""
    low, high = np.array([-highest, 1.0]), np.array([-1e-6 * highest, 1.0])
    tangents, met, price = [], [], highest
    for _ in range(_MOST_PRICES):
        met.append((bound_at(price), price))
        slope = (bound_at(price + 1e-7 * highest) - met[-1][0]) / (1e-7 * highest)
        tangents.append((-slope, met[-1][0] - slope * price))
        following = next_price(np.array(tangents), low, high)
        if (np.array(tangents) @ following).max() >= min(met)[0] * (1 - 1e-4):
            break
        price = -float(following[TIME])
    return min(met)
