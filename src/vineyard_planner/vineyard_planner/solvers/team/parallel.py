"""Parallel GPR (Alg. 4.6): all routes grow together, the best bid first."""

import numpy as np

from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Solution
from vineyard_planner.model.problem import Problem
from vineyard_planner.model.progress import Progress, quiet
from vineyard_planner.model.route import Route
from vineyard_planner.solvers.single.greedy import at_best_price, choose, go_home, take
from vineyard_planner.solvers.single.greedy_draft import Draft
from vineyard_planner.solvers.single.greedy_rewards import RemainingReward
from vineyard_planner.solvers.team.drafts import start_drafts


def solve(problem: Problem, options: Options, progress: Progress = quiet) -> Solution:
    def plan(price: float, progress: Progress) -> list[Route]:
        drafts, remaining = start_drafts(problem), RemainingReward(problem, problem.reward, price)
        whole_s = sum(robot.available_s for robot in problem.robots) or 1.0
        busy = drafts
        while busy := _round(busy, remaining):
            left_s = sum(max(0.0, draft.robot.deadline_s - draft.now_s) for draft in busy)
            progress(max(0.0, 1 - left_s / whole_s), "choosing rows")
        return [go_home(draft, remaining) for draft in drafts]

    return at_best_price(problem, plan, progress)


def _round(drafts: list[Draft], remaining: RemainingReward) -> list[Draft]:
    """Each robot bids for its best move. Returns those that had one.

    A bid lapses if a better one has taken any of its stops or its time in the row.
    """
    choices = {}
    bids = []
    for draft in drafts:
        # Robots that are alike and still at the depot bid alike.
        key = draft.number if draft.legs else draft.robot
        if key not in choices:
            choices[key] = choose(draft, remaining)
        if choice := choices[key]:
            bids.append((choice, draft))
    for choice, draft in sorted(bids, key=lambda bid: -bid[0].ratio):
        leg = choice.step.leg
        if np.all(remaining.left[leg.serviced] > 0):
            step = draft.consider(leg.visit, remaining.left)
            if step and step.leg.wait_s <= leg.wait_s:
                take(draft, remaining, step)
    return [draft for _, draft in bids]
