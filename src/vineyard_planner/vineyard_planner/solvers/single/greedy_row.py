"""Greedy Row (Alg. 3.1): GPR with whole rows only."""

from dataclasses import replace

from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Solution
from vineyard_planner.model.problem import Problem
from vineyard_planner.model.progress import Progress, quiet
from vineyard_planner.solvers.single import gpr


def solve(problem: Problem, options: Options, progress: Progress = quiet) -> Solution:
    solution = gpr.solve(problem, options, progress, dips=False)
    if problem.forward_only:  # Then no other solver could do with less than whole rows.
        return solution
    why_empty = "the budget is too small for whole rows. Leave --solver out."
    return replace(solution, why_empty=why_empty)
