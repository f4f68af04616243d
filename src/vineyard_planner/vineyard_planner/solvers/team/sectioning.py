"""Vineyard Sectioning (Alg. 4.3): each robot runs GPR on its own band of rows."""

import numpy as np

from vineyard_planner.model.arrays import IntArray
from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Solution
from vineyard_planner.model.problem import Problem
from vineyard_planner.model.progress import Progress, part_of, quiet
from vineyard_planner.model.route import Route
from vineyard_planner.solvers.single.greedy import at_best_price, extend, go_home
from vineyard_planner.solvers.single.greedy_rewards import RemainingReward
from vineyard_planner.solvers.team.drafts import start_drafts


def solve(problem: Problem, options: Options, progress: Progress = quiet) -> Solution:
    owner = sections(problem)[problem.graph.row_of]

    def plan(price: float, progress: Progress) -> list[Route]:
        # A way home can cross another section, so the drafts share a time map all the same.
        drafts = start_drafts(problem)
        routes = []
        for done, draft in enumerate(drafts):
            remaining = RemainingReward(problem, problem.reward * (owner == draft.number), price)
            extend(
                draft, remaining, part_of(progress, done / len(drafts), (done + 1) / len(drafts))
            )
            routes.append(go_home(draft, remaining))
        return routes

    return at_best_price(problem, plan, progress)


def sections(problem: Problem) -> IntArray:
    """[row]: its robot. Each band's share of the reward is its robot's share of the driving."""
    row_reward = np.add.reduceat(problem.reward, problem.graph.offsets[:-1])
    before = (row_reward.cumsum() - row_reward) / (row_reward.sum() or 1.0)
    ranges = np.cumsum([robot.available_s * robot.speed for robot in problem.robots])
    return np.searchsorted(ranges[:-1] / (ranges[-1] or 1.0), before, side="right")
