"""Greedy Partial Row (Alg. 3.2): always the pass or dip with the most reward a second."""

from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Solution
from vineyard_planner.model.problem import Problem
from vineyard_planner.model.progress import Progress, quiet
from vineyard_planner.model.route import Route
from vineyard_planner.solvers.single.greedy import at_best_price, extend, go_home
from vineyard_planner.solvers.single.greedy_draft import Draft
from vineyard_planner.solvers.single.greedy_rewards import RemainingReward


def solve(
    problem: Problem, options: Options, progress: Progress = quiet, *, dips: bool = True
) -> Solution:
    def plan(price: float, progress: Progress) -> list[Route]:
        draft, remaining = (
            Draft(problem, problem.robots[0]),
            RemainingReward(problem, problem.reward, price),
        )
        extend(draft, remaining, progress, dips=dips)
        return [go_home(draft, remaining)]

    return at_best_price(problem, plan, progress)
