"""The default for a floor on either reward: the most of the other that can be had with it."""

import math
from contextlib import suppress
from dataclasses import replace

from vineyard_planner.model.errors import InputError
from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Solution
from vineyard_planner.model.problem import Problem
from vineyard_planner.model.progress import Progress, part_of, quiet
from vineyard_planner.solvers import registry
from vineyard_planner.solvers.biobjective.blended import Point, point_of, with_reward_bound
from vineyard_planner.solvers.biobjective.constraint import FloorConstraint, Found
from vineyard_planner.solvers.biobjective.floor_route import PROMISED, floor_route
from vineyard_planner.solvers.biobjective.floor_team import floor_team
from vineyard_planner.solvers.biobjective.floor_under_risk import floor_under_risk

_CHAPTER_5 = ("hh-floor", "bisect-hh", "bisect-hk", "bisect-wa")


def solve(problem: Problem, options: Options, progress: Progress = quiet) -> Solution:
    constraint = FloorConstraint.of(problem, options)
    if options.risk is not None:
        found = floor_under_risk(constraint, options, progress)
    elif len(problem.robots) > 1:
        found = floor_team(constraint, options, progress)
    else:
        found = _for_one_robot(constraint, options, progress)
    if not constraint.is_met(found.point):
        raise _refusal(constraint, found)
    solution, bound = found.point.solution, max(found.bound, constraint.gained(found.point))
    if constraint.on_second:
        return replace(solution, upper_bound=bound)
    gap = 1 - found.point.second / bound if bound else 0.0
    note = (
        f"no plan that meets the floor collects more than {bound:,.6g} of the second reward: a gap "
        f"of {gap:.2%}. The plan's upper bound and gap are those of the first reward alone."
    )
    return with_reward_bound(problem, options, replace(solution, notes=(*solution.notes, note)))


def _for_one_robot(constraint: FloorConstraint, options: Options, progress: Progress) -> Found:
    problem = constraint.problem
    route, bound = floor_route(
        constraint.as_second(),
        problem.robots[0],
        constraint.floor,
        part_of(progress, 0, 0.6),
        options.time_limit_s,
    )
    points = [point_of(problem, Solution((route,)), math.nan)]
    # Inside the gap that is left, a greedy route may happen to lie higher.
    if constraint.is_met(points[0]) and constraint.gained(points[0]) < bound * (1 - 1e-9):
        points += _greedy_points(problem, options, part_of(progress, 0.6, 1))
    best = constraint.best(points)
    if constraint.is_met(best) and bound > constraint.gained(best) * (1 + 1.01 * PROMISED):
        note = "the search reached its limit before a proof. A longer --time-limit lets it go on."
        best = best._replace(solution=replace(best.solution, notes=(note,)))
    return Found(best, bound)


def _greedy_points(problem: Problem, options: Options, progress: Progress) -> list[Point]:
    points = []
    for done, name in enumerate(_CHAPTER_5):
        part = part_of(progress, done / len(_CHAPTER_5), (done + 1) / len(_CHAPTER_5))
        with suppress(InputError):  # It missed the floor.
            solution = registry.solve(problem, replace(options, solver=name), part)
            points.append(point_of(problem, Solution(solution.routes), math.nan))
    return points


def _refusal(constraint: FloorConstraint, found: Found) -> InputError:
    flag, name = ("--min-second", "second") if constraint.on_second else ("--min-reward", "first")
    most, bound = constraint.kept(found.point) / constraint.total, found.bound / constraint.total
    # Rounded down, so that the figure can be typed back in.
    share = f"{math.floor(most * 1e6 + 1e-6) / 1e6:.6f}".rstrip("0").rstrip(".")
    doubt = f", as far as was found (no plan exceeds {bound:.6g})" if bound > most + 1e-6 else ""
    return InputError(
        f"{flag} {constraint.fraction:g} is out of reach: the most of the {name} reward that "
        f"can be had is {share}{doubt}. Lower {flag} to that, or raise the budget."
    )
