"""Policies for a fleet. Robots that keep to rows of their own never wait, so each is planned alone.

Where rows are too few for that, fixed routes that share them may do better: see sharing.py.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from vineyard_planner.model.arrays import IntArray
from vineyard_planner.model.options import Options
from vineyard_planner.model.problem import Problem
from vineyard_planner.model.progress import Progress, part_of
from vineyard_planner.model.route import Route
from vineyard_planner.solvers.stochastic.leg import ChanceConstrainedProblem
from vineyard_planner.solvers.stochastic.refusal import TooRiskyError
from vineyard_planner.solvers.stochastic.timed.alone import PolicyResult, best_policy, effort_for
from vineyard_planner.solvers.stochastic.timed.fixed import quickest_route
from vineyard_planner.solvers.stochastic.timed.sharing import shared_outcomes, with_margins
from vineyard_planner.solvers.team.joint import plan_team
from vineyard_planner.solvers.team.sharing_cost import sharing_cost_for, sharing_score

_NOBODY = -1


def team_policies(
    problem: Problem, options: Options, rng: np.random.Generator, progress: Progress
) -> list[PolicyResult]:
    assert options.risk is not None
    ccps = [
        ChanceConstrainedProblem(problem, robot, options.delays, options.risk)
        for robot in problem.robots
    ]
    for ccp in ccps:
        quickest_route(ccp)
    share = part_of(progress, 0.0, 0.3)
    cost = sharing_cost_for(problem, under_risk=True)
    routes = plan_team(problem, options.seed, share, 1.0, options.time_limit_s, cost)

    plans = []
    with suppress(TooRiskyError):
        plans.append(_in_own_rows(ccps, routes, rng, part_of(progress, 0.3, 0.8)))
    if not plans or _reward(plans[0]) < with_margins(ccps, routes):
        try:
            share = part_of(progress, 0.8, 1.0)
            plans.append(shared_outcomes(ccps, routes, options.seed, rng, share))
        except TooRiskyError:
            if not plans:
                raise
    return max(
        plans,
        key=lambda plan: sharing_score(_reward(plan), [each.policy.rows for each in plan], cost),
    )


def _reward(outcomes: Sequence[PolicyResult]) -> float:
    return sum(outcome.forecast.reward for outcome in outcomes)


def _in_own_rows(
    ccps: Sequence[ChanceConstrainedProblem],
    routes: Sequence[Route],
    rng: np.random.Generator,
    progress: Progress,
) -> list[PolicyResult]:
    """Each robot in turn takes what it likes of its own rows and nobody's, and frees the rest."""
    problem = ccps[0].problem
    owners = _row_owners(ccps, routes)
    keepers = np.full(problem.graph.stops, _NOBODY)
    ends = problem.graph.end_stops.ravel()
    for number, route in enumerate(routes):
        keepers[np.intersect1d(route.serviced, ends)] = number

    outcomes = []
    for number, ccp in enumerate(ccps):
        graph = problem.graph.closing(np.flatnonzero(~np.isin(owners, (number, _NOBODY))).tolist())
        reward = problem.reward * np.isin(keepers, (number, _NOBODY))
        own = replace(ccp, problem=replace(problem, graph=graph, reward=reward))
        share = part_of(progress, number / len(ccps), (number + 1) / len(ccps))
        outcomes.append(best_policy(own, effort_for(problem), rng, share))

        policy = outcomes[-1].policy
        owners[owners == number], keepers[keepers == number] = _NOBODY, _NOBODY
        owners[policy.rows], keepers[policy.stops] = number, number
    return outcomes


def _row_owners(ccps: Sequence[ChanceConstrainedProblem], routes: Sequence[Route]) -> IntArray:
    """A row goes to the robot that collects most in it, but each robot that must cross to get
    home first keeps a row to cross by."""
    problem = ccps[0].problem
    graph = problem.graph
    claims = np.zeros((len(routes), graph.rows))
    for number, route in enumerate(routes):
        gains = np.bincount(
            graph.row_of[route.serviced], problem.reward[route.serviced], graph.rows
        )
        rows = [visit.row for visit in route.visits if visit.depth]
        claims[number, rows] = gains[rows] + 1e-9
    owners = np.where(claims.any(axis=0), claims.argmax(axis=0), _NOBODY)

    kept: list[int] = []
    for number, ccp in enumerate(ccps):
        others = np.flatnonzero(~np.isin(owners, (number, _NOBODY))).tolist()
        try:
            way = quickest_route(_without(ccp, others))
        except TooRiskyError:
            way = quickest_route(_without(ccp, kept))
        rows = [visit.row for visit in way.visits]
        owners[rows] = number
        kept += rows
    return owners


def _without(ccp: ChanceConstrainedProblem, rows: Sequence[int]) -> ChanceConstrainedProblem:
    return replace(ccp, problem=replace(ccp.problem, graph=ccp.problem.graph.closing(rows)))
