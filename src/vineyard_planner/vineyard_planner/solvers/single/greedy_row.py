"""Greedy Row (Alg. 3.1): GPR with whole rows only."""

from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Solution
from vineyard_planner.model.problem import Problem
from vineyard_planner.model.progress import Progress, quiet
from vineyard_planner.solvers.single import gpr


def solve(problem: Problem, options: Options, progress: Progress = quiet) -> Solution:
    return gpr.solve(problem, options, progress, dips=False)
