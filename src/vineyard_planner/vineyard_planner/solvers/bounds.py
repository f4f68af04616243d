"""Upper bounds on the reward of any plan. Each ignores row exclusion, which can only cost."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.problem import TOLERANCE_S, Problem, Robot
from vineyard_planner.solvers.single.exact import quick_bound
from vineyard_planner.solvers.single.ladder.moves import Use
from vineyard_planner.solvers.single.ladder.pricing import PricedRows
from vineyard_planner.solvers.single.ladder.row_arrays import REWARD, TIME, Rows, padded_rows

_MOST_KINDS = 3
"""Of robot, for which each is bounded on its own."""
_PRICE_STEPS = 24
_GOLDEN = 0.6180339887498949


def upper_bound(problem: Problem) -> float:
    """The least of several bounds. For one robot it is close to the optimum."""
    robots = problem.robots
    if len(robots) == 1:
        return quick_bound(problem, robots[0])
    bound = min(float(problem.reward.sum()), _shared_rows(problem))
    if len({end for robot in robots for end in (robot.start, robot.goal)}) == 1:
        bound = min(bound, quick_bound(problem, _pooled(robots), known=bound))
    kinds = Counter(_timed_from_zero(robot) for robot in robots)
    if len(kinds) <= _MOST_KINDS:
        alone = (n * quick_bound(problem, robot, bound / len(robots)) for robot, n in kinds.items())
        bound = min(bound, sum(alone))
    return bound


def _timed_from_zero(robot: Robot) -> Robot:
    return replace(robot, budget_s=robot.available_s, ready_s=0.0, reserve_s=0.0)


def _pooled(robots: tuple[Robot, ...]) -> Robot:
    """One robot that could drive all their tours in turn. They must share one depot."""
    budget_s = sum(robot.available_s + TOLERANCE_S for robot in robots)
    return Robot(budget_s, robots[0].start, robots[0].goal, max(robot.speed for robot in robots))


def _shared_rows(problem: Problem) -> float:
    """Price the team's time, and let each row take its best use on its own.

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
        return 0.0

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

    def bound_at(log_price: float) -> float:
        price = np.exp(log_price)
        values = PricedRows(rows, np.array([-price, 1.0])).values
        dipped = values[:, : Use.PASS].max(axis=1)
        gains = np.sort(np.maximum(values[:, Use.PASS] - dipped, 0.0))[::-1]
        return float(price * budget_s.sum() + dipped.sum() + gains[:passes].sum())

    highest = np.log((problem.reward.sum() or 1.0) / budget_s.sum())
    return _least(bound_at, highest - 14.0, highest)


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


def _least(function: Callable[[float], float], low: float, high: float) -> float:
    """The least value met by golden-section search, of a function with one valley."""
    inner = low + _GOLDEN * (high - low)
    least = function(inner)
    for _ in range(_PRICE_STEPS):
        other = low + high - inner
        value = function(other)
        if value < least:
            inner, other, least = other, inner, value
        low, high = (other, high) if other < inner else (low, other)
    return least
