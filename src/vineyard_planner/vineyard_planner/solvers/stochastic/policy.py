"""The default for --risk: policies whose bound holds in continuous time. See docs/risk.md."""

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Solution
from vineyard_planner.model.problem import Problem
from vineyard_planner.model.progress import Progress, part_of, quiet
from vineyard_planner.solvers.stochastic.leg import ChanceConstrainedProblem
from vineyard_planner.solvers.stochastic.shortest_service_route import require_a_service_route
from vineyard_planner.solvers.stochastic.timed.alone import best_policy, effort_for
from vineyard_planner.solvers.stochastic.upper_bound import mean_reward_bound, with_bound


def solve(problem: Problem, options: Options, progress: Progress = quiet) -> Solution:
    assert options.risk is not None
    solution = best_policies(problem, options, part_of(progress, 0.0, 0.9))[0]
    return with_bound(problem, options.risk, options.delays, solution, part_of(progress, 0.9, 1.0))


def best_policies(
    problem: Problem, options: Options, progress: Progress = quiet
) -> tuple[Solution, FloatArray]:
    """Also each stop's chance of being serviced within the budget, which gives the policies'
    mean of any values."""
    assert options.risk is not None
    rng, planning = np.random.default_rng(options.seed), part_of(progress, 0.0, 0.95)
    if len(problem.robots) == 1:
        ccp = ChanceConstrainedProblem(problem, problem.robots[0], options.delays, options.risk)
        outcomes = [best_policy(ccp, effort_for(problem), rng, planning)]
    else:
        from vineyard_planner.solvers.stochastic.timed.together import team_policies

        outcomes = team_policies(problem, options, rng, planning)

    policies, routes, forecasts, chances = zip(*outcomes, strict=True)
    require_a_service_route(problem, routes, options.delays, options.risk)
    bound = mean_reward_bound(problem, options.risk, options.delays, part_of(progress, 0.95, 1.0))
    return Solution(routes, bound, policies, forecasts), np.sum(chances, axis=0)
