"""The default for --weight: the best plan for the blend of eq. 5.2."""

from dataclasses import replace

from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Solution
from vineyard_planner.model.problem import Problem
from vineyard_planner.model.progress import Progress, quiet
from vineyard_planner.solvers.biobjective.blended import (
    blend_bound,
    solve_blend,
    totals,
    with_reward_bound,
)


def solve(problem: Problem, options: Options, progress: Progress = quiet) -> Solution:
    weight = options.weight
    assert weight is not None
    point = solve_blend(problem, options, weight, progress)
    total, total_second = totals(problem)
    score = weight * point.reward / total + (1 - weight) * point.second / total_second
    bound = blend_bound(problem, point)
    gap = max(0.0, 1 - score / bound) if bound else 0.0
    note = (
        f"the weighted sum is {score:.4f}, within {gap:.2%} of the best possible. "
        "The plan's upper bound and gap are those of the first reward alone."
    )
    solution = with_reward_bound(problem, options, point.solution)
    return replace(solution, notes=(*solution.notes, note))
