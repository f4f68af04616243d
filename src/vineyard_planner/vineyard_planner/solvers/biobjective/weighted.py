"""The default for --weight: the best plan for the blend of eq. 5.2."""

from dataclasses import replace

from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Solution
from vineyard_planner.model.problem import Problem
from vineyard_planner.model.progress import Progress, quiet
from vineyard_planner.solvers.biobjective.blended import (
    blend_bound,
    score,
    solve_blend,
    with_reward_bound,
)


def solve(problem: Problem, options: Options, progress: Progress = quiet) -> Solution:
    assert options.weight is not None
    point = solve_blend(problem, options, options.weight, progress)
    blended, bound = score(problem, point), blend_bound(problem, point)
    gap = max(0.0, 1 - blended / bound) if bound else 0.0
    note = (
        f"the weighted sum is {blended:.4f}, within {gap:.2%} of the best possible. "
        "The plan's upper bound and gap are those of the first reward alone."
    )
    solution = with_reward_bound(problem, options, point.solution)
    return replace(solution, notes=(*solution.notes, note))
