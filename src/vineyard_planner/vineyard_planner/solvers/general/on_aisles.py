"""The general methods as solvers for an aisle graph. Each refuses a size it would not finish."""

import math
from dataclasses import replace

import numpy as np

from vineyard_planner.model.errors import require
from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Solution
from vineyard_planner.model.problem import Problem
from vineyard_planner.model.progress import Progress, quiet
from vineyard_planner.solvers.bounds import upper_bound
from vineyard_planner.solvers.general.aisle_network import CompleteGraph, network, route_through
from vineyard_planner.solvers.general.gls import GlsSettings, guided_local_search
from vineyard_planner.solvers.general.integer_programme import (
    DEFAULT_TIME_LIMIT_S,
    integer_programme,
)
from vineyard_planner.solvers.general.s_algorithm import SSettings, s_algorithm
from vineyard_planner.solvers.settings import read_settings
from vineyard_planner.solvers.team import series
from vineyard_planner.solvers.team.deconflict import deconflict

MAX_IP_STOPS = 200
"""Counted once for each robot."""
MAX_GLS_STOPS = 1000
MAX_S_STOPS = 4000
_S_WORK = 1e9
"""Trials × vertices × steps: about half a minute. The default number of trials keeps within it."""


def solve_ip(problem: Problem, options: Options, progress: Progress = quiet) -> Solution:
    """For one robot or a team. Like GLS it knows no row exclusion, which is put in after."""
    robots = len(problem.robots)
    _require_size(problem, "the integer programme", MAX_IP_STOPS // robots)
    limit_s = options.time_limit_s or DEFAULT_TIME_LIMIT_S
    walks = integer_programme([network(problem, r) for r in problem.robots], limit_s, progress)
    found, bound = [], math.inf
    if walks is not None:
        pairs = zip(walks.paths, walks.collected, strict=True)
        routes = [route_through(problem.graph, path, stops) for path, stops in pairs]
        found.append(Solution(tuple(routes if robots == 1 else deconflict(problem, routes))))
        if walks.proven:
            return replace(found[0], upper_bound=walks.upper_bound)
        bound = walks.upper_bound * (1 + 1e-6)

    # HiGHS takes no starting route, so one that is cut short may have found next to nothing.
    found.append(series.solve(problem, options))
    note = (
        f"the integer programme reached its time limit of {limit_s:g} s before a proof. This is "
        "the better of its best plan and series GPR's."
    )
    best = max(found, key=lambda solution: solution.collected(problem.reward))
    return Solution(best.routes, min(bound, upper_bound(problem)), notes=(note,))


def solve_s_algorithm(problem: Problem, options: Options, progress: Progress = quiet) -> Solution:
    _require_size(problem, "the S-algorithm", MAX_S_STOPS)
    complete = CompleteGraph(problem)
    (instance,) = complete.instances
    vertices = len(instance.candidates()) + 1
    steps = min(vertices, instance.budget / max(float(np.mean(problem.graph.edge_s)), 1e-9)) + 1
    trials = min(SSettings.trials, math.ceil(_S_WORK / (vertices * steps)))
    settings = read_settings(SSettings, {"trials": str(trials), **options.settings})
    path = s_algorithm(instance, np.random.default_rng(options.seed), settings, progress)
    return Solution((complete.route(path),))


def solve_gls(problem: Problem, options: Options, progress: Progress = quiet) -> Solution:
    _require_size(problem, "Guided Local Search", MAX_GLS_STOPS)
    settings = read_settings(GlsSettings, options.settings)
    complete = CompleteGraph(problem)
    limit_s = options.time_limit_s or math.inf
    paths = guided_local_search(complete.instances, settings, limit_s, progress)
    return Solution(tuple(deconflict(problem, [complete.route(path) for path in paths])))


def _require_size(problem: Problem, method: str, most: int) -> None:
    robots = len(problem.robots)
    require(
        problem.graph.stops <= most,
        f"{method} would not finish on {problem.graph.stops:,} stops: with {robots} robot(s) it "
        f"takes up to {most:,}. Use --solver {'exact' if robots == 1 else 'team'}.",
    )
