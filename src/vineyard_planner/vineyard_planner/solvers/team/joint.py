"""The default solver for a fleet."""

from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Solution
from vineyard_planner.model.problem import Problem
from vineyard_planner.model.progress import Progress, part_of, quiet
from vineyard_planner.model.route import Route
from vineyard_planner.solvers.team import parallel, series

QUICK = 0.1


def solve(problem: Problem, options: Options, progress: Progress = quiet) -> Solution:
    return Solution(plan_team(problem, options.seed, progress, time_limit_s=options.time_limit_s))


def plan_team(
    problem: Problem,
    seed: int = 0,
    progress: Progress = quiet,
    effort: float = 1.0,
    time_limit_s: float | None = None,
) -> tuple[Route, ...]:
    solutions = (
        parallel.solve(problem, Options(), part_of(progress, 0, 0.5)),
        series.solve(problem, Options(), part_of(progress, 0.5, 1)),
    )
    return max(solutions, key=lambda solution: solution.collected(problem.reward)).routes
