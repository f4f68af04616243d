"""Series GPR (Alg. 4.4): each robot in turn runs GPR with avoidance (Alg. 4.5) on what is left."""

from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Solution
from vineyard_planner.model.problem import Problem
from vineyard_planner.model.progress import Progress, part_of, quiet
from vineyard_planner.model.route import Route
from vineyard_planner.solvers.single.greedy import at_best_price, extend, go_home
from vineyard_planner.solvers.single.greedy_rewards import RemainingReward
from vineyard_planner.solvers.team.drafts import start_drafts


def solve(problem: Problem, options: Options, progress: Progress = quiet) -> Solution:
    def plan(price: float, progress: Progress) -> list[Route]:
        drafts, remaining = start_drafts(problem), RemainingReward(problem, problem.reward, price)
        routes = []
        for done, draft in enumerate(drafts):
            extend(
                draft, remaining, part_of(progress, done / len(drafts), (done + 1) / len(drafts))
            )
            routes.append(go_home(draft, remaining))
        return routes

    return at_best_price(problem, plan, progress)
