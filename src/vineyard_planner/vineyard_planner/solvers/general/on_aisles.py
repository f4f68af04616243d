"""The general methods as solvers for an aisle graph. Each refuses a size it would not finish."""

import math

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
    routes = tuple(
        route_through(problem.graph, path, stops)
        for path, stops in zip(walks.paths, walks.collected, strict=True)
    )
    if robots > 1:
        routes = tuple(deconflict(problem, routes))
    if walks.proven:
        return Solution(routes, walks.upper_bound)
    note = f"the integer programme reached its time limit of {limit_s:g} s before a proof."
    bound = min(walks.upper_bound * (1 + 1e-6), upper_bound(problem))
    return Solution(routes, bound, notes=(note,))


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
