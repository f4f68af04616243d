"""The greedy step that Greedy Row, GPR and all of GPR's variants share (Alg. 3.2 and 4.5)."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.graph import RowEnd
from vineyard_planner.model.plan import Solution
from vineyard_planner.model.problem import Problem
from vineyard_planner.model.progress import Progress, part_of, quiet
from vineyard_planner.model.route import Route
from vineyard_planner.solvers.single.greedy_draft import SLACK_S, Draft, DraftStep
from vineyard_planner.solvers.single.greedy_rewards import RemainingReward

_PRICE_SHARES = (1.0, 0.6, 0.0)


class Choice(NamedTuple):
    ratio: float
    """Reward a second."""
    step: DraftStep


def choose(
    draft: Draft, remaining: RemainingReward, within_s: float = math.inf, dips: bool = True
) -> Choice | None:
    """The pass or dip with the most reward a second, or None when nothing more fits.

    It must leave time to be home `within_s` of the robot's start. The robot waits for a row
    only when no row that is free will do.
    """
    robot, dips = draft.robot, dips and not draft.problem.forward_only
    end_s = robot.ready_s + min(within_s, robot.available_s) + SLACK_S
    spare_s = end_s - draft.now_s - draft.home_s
    waiting = None
    for move in remaining.moves(draft.at, robot.speed, spare_s, dips):
        if step := draft.consider(move.visit, remaining.left):
            if not step.leg.wait_s:
                return Choice(move.ratio, step)
            waiting = waiting or Choice(move.ratio, step)
    return waiting or (_cross_over(draft, remaining, end_s) if dips else None)


def take(draft: Draft, remaining: RemainingReward, step: DraftStep) -> None:
    draft.take(step)
    remaining.take(step.leg.serviced)


def extend(
    draft: Draft,
    remaining: RemainingReward,
    progress: Progress = quiet,
    within_s: float = math.inf,
    dips: bool = True,
) -> None:
    """Take greedy steps until none fits, and stop short of the way home."""
    robot = draft.robot
    while choice := choose(draft, remaining, within_s, dips):
        take(draft, remaining, choice.step)
        progress(
            min(1.0, (draft.now_s - robot.ready_s) / (robot.available_s or 1)), "choosing rows"
        )


def go_home(draft: Draft, remaining: RemainingReward) -> Route:
    route = draft.finish(remaining.left)
    remaining.take(route.serviced[remaining.left[route.serviced] > 0])
    return route


def at_best_price(
    problem: Problem, plan: Callable[[float, Progress], Sequence[Route]], progress: Progress
) -> Solution:
    """The best of `plan` at a few prices of service time. The dissertation's service is free."""
    progress(0.0, "choosing rows")
    time_s = sum(robot.available_s for robot in problem.robots)
    estimate = service_price(problem, problem.reward, time_s)
    prices = {
        int((problem.reward >= share * estimate * problem.service_s).sum()): share * estimate
        for share in _PRICE_SHARES
    }
    solutions = [
        Solution(
            tuple(plan(price, part_of(progress, done / len(prices), (done + 1) / len(prices))))
        )
        for done, price in enumerate(prices.values())
    ]
    return max(solutions, key=lambda solution: solution.collected(problem.reward))


def service_price(problem: Problem, reward: FloatArray, time_s: float) -> float:
    """The reward a second at which the rows that are worth a pass would use up `time_s`."""
    graph, service_s = problem.graph, problem.service_s
    drive_s = graph.pass_s / np.mean([robot.speed for robot in problem.robots])
    ratios = np.add.reduceat(reward, graph.offsets[:-1])[drive_s > 0] / drive_s[drive_s > 0]
    low, high = 0.0, float(ratios.max(initial=0.0))
    for _ in range(16):
        price = (low + high) / 2
        profit = np.maximum(reward - price * service_s, 0.0)
        worth = np.add.reduceat(profit, graph.offsets[:-1]) > price * drive_s
        row_s = drive_s + np.add.reduceat(service_s * (profit > 0), graph.offsets[:-1])
        low, high = (price, high) if row_s[worth].sum() > time_s else (low, price)
    return high if low else 0.0


def _cross_over(draft: Draft, remaining: RemainingReward, end_s: float) -> Choice | None:
    """A pass that gains nothing, to where a split row can be entered from the other headland."""
    graph, at = draft.problem.graph, draft.at
    idled = draft.legs and not len(draft.legs[-1].serviced)
    rows = np.flatnonzero(graph.passable)
    if idled or not len(rows):
        return None
    visit = graph.passing(RowEnd(int(rows[np.abs(rows - at.row).argmin()]), at.side))
    if step := draft.consider(visit, remaining.left):
        spare_s = end_s - step.leg.leave_s - draft.home_s
        if any(remaining.moves(graph.exit_of(visit), draft.robot.speed, spare_s)):
            return Choice(0.0, step)
    return None
