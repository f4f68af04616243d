"""The dissertation's methods for two rewards (section 5.2), on GPR's greedy step."""

import math
from dataclasses import replace

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.errors import InputError
from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Solution
from vineyard_planner.model.problem import Problem
from vineyard_planner.model.progress import Progress, quiet
from vineyard_planner.solvers.biobjective.blend import blend
from vineyard_planner.solvers.biobjective.blended import point_of
from vineyard_planner.solvers.biobjective.constraint import FloorConstraint
from vineyard_planner.solvers.biobjective.detours import with_detours
from vineyard_planner.solvers.biobjective.switching_route import SwitchingRoute
from vineyard_planner.solvers.free_stops import with_free_stops
from vineyard_planner.solvers.single import gpr


def solve_hh(problem: Problem, options: Options, progress: Progress = quiet) -> Solution:
    """Heuristic/Heuristic (Alg. 5.7): a share α of the budget for the first reward, then the
    rest for the second."""
    return _use_the_rest(_first_part(problem, options, progress), problem)


def solve_hk(problem: Problem, options: Options, progress: Progress = quiet) -> Solution:
    """Heuristic/Knapsack (Alg. 5.8): a tour for the first reward within a share α of the budget,
    then the best detours from it for the second."""
    (tour,) = _first_part(problem, options, progress).finish(problem.reward).routes
    second = _second(problem).copy()
    second[tour.serviced] = 0.0
    route = with_detours(problem, tour, second)

    switching, to_service = SwitchingRoute(problem, progress), np.zeros_like(second)
    to_service[route.serviced] = 1.0
    for visit in route.visits:
        if (step := switching.draft.consider(visit, to_service)) is None:
            break
        switching.draft.take(step)
        to_service[step.leg.serviced] = 0.0
    return _use_the_rest(switching, problem)


def solve_wa(problem: Problem, options: Options, progress: Progress = quiet) -> Solution:
    """Weighted Addition (eq. 5.2): GPR on the blend of the two."""
    assert options.weight is not None
    blended = replace(problem, reward=blend(problem, options.weight))
    return with_free_stops(problem, gpr.solve(blended, options, progress))


def solve_hh_floor(problem: Problem, options: Options, progress: Progress = quiet) -> Solution:
    """Heuristic/Heuristic (Alg. 5.9): one reward until its floor is met, then the other."""
    constraint = FloorConstraint.of(problem, options)
    posed = constraint.as_second()
    switching = SwitchingRoute(posed, progress)
    switching.pursue(_second(posed), enough=constraint.floor)
    switching.pursue(posed.reward)
    short = _second(posed).sum() - switching.left(_second(posed)).sum() < constraint.floor
    solution = switching.finish(_second(posed) if short else posed.reward)
    point = point_of(problem, solution, math.nan)
    if not constraint.is_met(point):
        raise missed_floor(constraint, constraint.kept(point))
    return solution


def missed_floor(constraint: FloorConstraint, most: float) -> InputError:
    return InputError(
        f"this solver found no route that meets the floor of {constraint.fraction:g}: its best "
        f"reached {most / constraint.total:.4f}. Leave --solver out, to meet it whenever that can "
        "be done."
    )


def _first_part(problem: Problem, options: Options, progress: Progress) -> SwitchingRoute:
    assert options.weight is not None
    switching = SwitchingRoute(problem, progress)
    switching.pursue(problem.reward, within_s=options.weight * problem.robots[0].available_s)
    return switching


def _use_the_rest(switching: SwitchingRoute, problem: Problem) -> Solution:
    """Time that the second reward has no use for goes back to the first."""
    switching.pursue(_second(problem))
    switching.pursue(problem.reward)
    return switching.finish(blend(problem, 0.5))


def _second(problem: Problem) -> FloatArray:
    assert problem.second is not None
    return problem.second
