"""Bisection GPR (Alg. 5.10): the greatest weight at which a weighted method meets a floor."""

import math
from dataclasses import replace
from functools import partial

from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Solution
from vineyard_planner.model.problem import Problem
from vineyard_planner.model.progress import Progress, part_of, quiet
from vineyard_planner.solvers.biobjective import greedy
from vineyard_planner.solvers.biobjective.blended import point_of
from vineyard_planner.solvers.biobjective.constraint import FloorConstraint
from vineyard_planner.solvers.registry import Solve

_HALVINGS = 6
"""So ε is 1/64."""


def _bisect(
    method: Solve, problem: Problem, options: Options, progress: Progress = quiet
) -> Solution:
    constraint = FloorConstraint.of(problem, options)
    posed = constraint.as_second()
    low, high, points = 0.0, 1.0, []
    for done in range(_HALVINGS):
        weight = (low + high) / 2
        weighted = replace(options, weight=weight, min_second=None, min_reward=None)
        part = part_of(progress, done / _HALVINGS, (done + 1) / _HALVINGS)
        points.append(point_of(problem, method(posed, weighted, part), math.nan))
        low, high = (weight, high) if constraint.is_met(points[-1]) else (low, weight)
    if not any(map(constraint.is_met, points)):
        raise greedy.missed_floor(constraint, max(map(constraint.kept, points)))
    return constraint.best(points).solution


solve_hh = partial(_bisect, greedy.solve_hh)
solve_hk = partial(_bisect, greedy.solve_hk)
solve_wa = partial(_bisect, greedy.solve_wa)
