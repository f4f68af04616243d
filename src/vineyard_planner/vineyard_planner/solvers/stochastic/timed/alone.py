"""The policy for a robot that has its rows to itself."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.plan import Forecast
from vineyard_planner.model.policy import Policy
from vineyard_planner.model.problem import Problem
from vineyard_planner.model.progress import Progress, part_of
from vineyard_planner.model.route import Route
from vineyard_planner.solvers.single.exact import Best
from vineyard_planner.solvers.stochastic.leg import ChanceConstrainedProblem, Leg
from vineyard_planner.solvers.stochastic.timed.certificate import certified_risk
from vineyard_planner.solvers.stochastic.timed.fixed import (
    Routes,
    risk_of,
    safest_best,
)
from vineyard_planner.solvers.stochastic.timed.line import backwards
from vineyard_planner.solvers.stochastic.timed.monte_carlo import monte_carlo
from vineyard_planner.solvers.stochastic.timed.rules import as_policy, mean_route
from vineyard_planner.solvers.stochastic.timed.shaping import Shaper
from vineyard_planner.solvers.stochastic.timed.stage_graph import StageGraphBuilder
from vineyard_planner.solvers.stochastic.timed.thresholds import Thresholds, Tuner

_FORECAST_RUNS = 20_000
_LEAST_TUNED_RISK = 1e-8
_FIRST_AIM = 0.93
_MOST_AIMS = 4
_SMALL_MAP = 10_000


class Effort(NamedTuple):
    """Counted in solves, not seconds, so that a seed gives one plan."""

    margin_tries: int
    trunks: tuple[float, ...]
    """By how many deviations each trunk's time is short of the budget."""
    branched_trunks: int = 0
    branches: int = 0
    branch_tolerance: float = 0.0
    content: float = 1.0
    """The share of the deterministic optimum at which no branches are sought."""


_THOROUGH = Effort(6, (0.0, 0.8, -0.8), 2, 12, 0.005)
_BRISK = Effort(2, (0.0,), 1, 3, 0.03, 0.99)
_SCANT = Effort(2, (0.0,))


class PolicyResult(NamedTuple):
    policy: Policy
    route: Route
    forecast: Forecast
    chances: FloatArray
    """[stop]: of being serviced within the budget."""


class _Candidate(NamedTuple):
    shaper: Shaper
    tuner: Tuner
    thresholds: Thresholds


def effort_for(problem: Problem) -> Effort:
    """For each of the problem's robots."""
    robots = len(problem.robots)
    if robots <= 3 and robots * problem.graph.stops <= _SMALL_MAP:
        return _THOROUGH
    return _BRISK if robots <= 4 or robots * problem.graph.stops <= 10 * _SMALL_MAP else _SCANT


def best_policy(
    ccp: ChanceConstrainedProblem, effort: Effort, rng: np.random.Generator, progress: Progress
) -> PolicyResult:
    """The best of several candidate policies, unless the best fixed route is better still."""
    routes = Routes(ccp)
    fixed = safest_best(ccp, routes, effort.margin_tries, part_of(progress, 0.0, 0.3))
    best = fixed_outcome(ccp, fixed, ccp.whole(fixed), rng, part_of(progress, 0.3, 0.3))
    longest = routes.within(ccp.robot.available_s, progress)
    deviation_s = ccp.whole(longest.route).duration.deviation_s
    complete = best.forecast.reward >= ccp.problem.reward.sum() * (1 - 1e-6)
    if complete or not deviation_s or ccp.risk < _LEAST_TUNED_RISK:
        return best

    trunks = [fixed]
    for short in effort.trunks:
        time_s = ccp.robot.available_s - short * deviation_s
        if time_s > ccp.whole(fixed).duration.mean_s:
            trunks.append(routes.within(time_s, part_of(progress, 0.3, 0.4)).route)
    for candidate in _candidates(ccp, trunks, longest, effort, part_of(progress, 0.4, 0.8)):
        if candidate.thresholds.reward <= best.forecast.reward * (1 - 1e-3):
            break
        if timed := _certified(candidate, rng, part_of(progress, 0.8, 1.0)):
            return max(best, timed, key=lambda outcome: outcome.forecast.reward)
    return best


def fixed_outcome(
    ccp: ChanceConstrainedProblem,
    route: Route,
    leg: Leg,
    rng: np.random.Generator,
    progress: Progress,
) -> PolicyResult:
    """`leg` is the whole route, with any waiting."""
    builder = StageGraphBuilder(ccp, route.visits, ccp.serviced_by(route))
    builder.end_with_head()
    stage_graph = replace(builder.build(), legs=[[leg]])
    thresholds = Thresholds(stage_graph, np.zeros(2), [np.zeros(1, dtype=np.int64)])
    return _outcome(thresholds, risk_of(ccp, leg.duration), rng, progress)


def _candidates(
    ccp: ChanceConstrainedProblem,
    trunks: list[Route],
    longest: Best,
    effort: Effort,
    progress: Progress,
) -> list[_Candidate]:
    """The most rewarding first. Branches are sought only where much is lost without them."""
    routes = list({route.visits: route for route in _both_ways(ccp, trunks)}.values())
    deviation_s = ccp.whole(longest.route).duration.deviation_s
    price = max(0.3 * longest.reward / longest.time_s * deviation_s / ccp.risk, 1e-9)
    found: list[_Candidate] = []

    def tune(shaper: Shaper, share: Progress) -> None:
        stage_graph = shaper.build()
        if stage_graph.rest_s[0][0] <= ccp.robot.available_s:
            tuner, first = (
                Tuner(stage_graph, deviation_s),
                found[0].thresholds.price if found else price,
            )
            rivals = found[max(effort.branched_trunks - 1, 0) :]
            to_beat = rivals[0].thresholds.reward if rivals else 0.0
            if thresholds := tuner.within(_FIRST_AIM * ccp.risk, first, share, to_beat):
                found.append(_Candidate(shaper, tuner, thresholds))
                found.sort(key=lambda candidate: -candidate.thresholds.reward)

    for number, route in enumerate(routes):
        tune(Shaper(ccp, route, deviation_s), _step(progress, number, 2 * len(routes)))
    for number, (shaper, _, _) in enumerate(found[: effort.branched_trunks]):
        if found[0].thresholds.reward < effort.content * longest.reward:
            share = _step(progress, effort.branched_trunks + number, 2 * effort.branched_trunks)
            shaper.branch(effort.branches, effort.branch_tolerance, part_of(share, 0.0, 0.6))
            tune(shaper, part_of(share, 0.6, 1.0))
    return found


def _step(progress: Progress, number: int, count: int) -> Progress:
    return part_of(progress, number / count, (number + 1) / count)


def _both_ways(ccp: ChanceConstrainedProblem, routes: list[Route]) -> Iterator[Route]:
    for route in routes:
        yield route
        if ccp.robot.start == ccp.robot.goal:
            yield Route(tuple(backwards(ccp.graph, route.visits)), route.serviced)


def _certified(
    candidate: _Candidate, rng: np.random.Generator, share: Progress
) -> PolicyResult | None:
    """Aim lower until the risk is proven."""
    thresholds: Thresholds | None = candidate.thresholds
    allowed = candidate.thresholds.stage_graph.ccp.risk
    for _ in range(_MOST_AIMS):
        if thresholds is None:
            break
        risk = certified_risk(thresholds, rng, share)
        if risk <= allowed:
            return _outcome(thresholds, risk, rng, share)
        lower = 0.98 * allowed / risk
        thresholds = candidate.tuner.within(
            thresholds.risk * lower, thresholds.price / lower, share
        )
    return None


def _outcome(
    thresholds: Thresholds, risk: float, rng: np.random.Generator, progress: Progress
) -> PolicyResult:
    chances = monte_carlo(thresholds, _FORECAST_RUNS, rng, progress).chances
    forecast = Forecast(risk, float(chances @ thresholds.stage_graph.ccp.problem.reward))
    return PolicyResult(as_policy(thresholds), mean_route(thresholds), forecast, chances)
