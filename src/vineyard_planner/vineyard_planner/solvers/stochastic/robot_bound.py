"""A bound on the mean reward of any one robot's policy, which keeps its trip and passes whole.

Give each edge its *certainty equivalent* as its time: ψ = -log E exp(-θ·time) / θ, a little under
its mean. Let a run's *luck* Y be the ψ-time of its path less the time that it took. Then exp(θY) is
a martingale of mean 1, whatever the policy. docs/internals/bounds.md has the rest of the argument.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.delays import Delays
from vineyard_planner.model.graph import AisleGraph
from vineyard_planner.model.problem import TOLERANCE_S, Problem, Robot
from vineyard_planner.model.shortest_paths import ShortestPaths
from vineyard_planner.solvers.single.exact import mixture_bound
from vineyard_planner.solvers.stop_prices import bound_alone
from vineyard_planner.solvers.work_counter import WorkCounter

# Any values here give a true bound. Luck is in deviations of a likely route's time.
_THETA, _LATE_THETA = 0.6, 2.5
_SEARCHES = ((-1.0, 0.3), (0.5, 0.5), (2.0, 0.3), (5.0, 0.15), (12.0, 0.1))
"""The luck at which the robot's reward is bounded, and each search's share of the work allowed."""
_LUCK = np.linspace(-4.0, 12.0, 161)


class RiskBound(NamedTuple):
    reward: float
    from_late_runs: float = 0.0
    """The part of it that only runs which are late can collect."""


def robots_bound(
    problem: Problem,
    robots: Sequence[Robot],
    risk: float,
    delays: Delays,
    deviation_s: float,
    work: WorkCounter,
) -> RiskBound:
    """The sum of the robots' bounds, each alone. They must share a start, a goal and a speed."""
    problem = replace(problem, graph=problem.graph.at_speed(robots[0].speed))
    steady, multiplier = _on_time(problem, robots, delays, deviation_s, work)
    on_time = float((steady + multiplier).sum())
    if not risk:
        return RiskBound(on_time)
    late, by_luck = _late(problem, robots, risk, delays, deviation_s)
    more = risk * float(np.maximum(late - steady, by_luck).sum())
    return RiskBound(on_time + more, more)


def _on_time(
    problem: Problem, robots: Sequence[Robot], delays: Delays, deviation_s: float, work: WorkCounter
) -> tuple[FloatArray, FloatArray]:
    """For each robot, a and c such that a run that is home in time collects at most a + c·exp(θY).

    Such a run is a route whose ψ-time is at most the robot's time plus Y.
    """
    graph = _certainty_equivalent(problem.graph, delays, _THETA / deviation_s)
    problem, first = replace(problem, graph=graph), robots[0]
    least_s = ShortestPaths(graph, first.goal).time_from(first.start)
    available_s = np.array([robot.available_s + TOLERANCE_S for robot in robots])
    times_s = available_s[:, None] + deviation_s * np.append(_LUCK, np.inf)
    # [robot, step]: with luck up to that step, and more than the step before.
    most = np.full(times_s.shape, problem.reward.sum())
    for luck, share in _SEARCHES:
        budget_s = max(available_s.max() + luck * deviation_s, least_s) + TOLERANCE_S
        robot, inside = Robot(budget_s, first.start, first.goal), times_s <= budget_s
        found = bound_alone(problem, robot, work, share * work.allowed)
        most[inside] = np.minimum(most[inside], found.within(times_s[inside]))

    weights = np.append(0.0, np.exp(_THETA * _LUCK))
    multipliers = problem.reward.sum() * np.append(0.0, np.geomspace(1e-7, 1.0, 200))
    steady = np.array([(each - np.outer(multipliers, weights)).max(axis=1) for each in most])
    best = (steady + multipliers).argmin(axis=1)
    return steady[np.arange(len(robots)), best], multipliers[best]


def _late(
    problem: Problem, robots: Sequence[Robot], risk: float, delays: Delays, deviation_s: float
) -> tuple[float, float]:
    """A bound on the mean reward of the late runs, and on the part of it that their luck earns.

    A late run need never come home. Its path up to the budget, closed by one crossing and a drive
    back along the headland, is a tour. With the headlands' times halved, that drive is free.
    """
    theta = _LATE_THETA / deviation_s
    graph = _certainty_equivalent(problem.graph, delays, theta)
    halved_s = np.tile(graph.headland_s.min(axis=0) / 2, (2, 1))
    graph = replace(graph, headland_s=halved_s, reach=np.tile(graph.lengths, (2, 1)))
    luck_s = (1 - math.log(risk)) / theta  # By Ville's inequality, on average at most this.
    time_s = max(max(0.0, robot.budget_s - robot.ready_s) for robot in robots)
    time_s += graph.pass_s.max() + luck_s
    robot = Robot(time_s, robots[0].start, robots[0].start)
    most = mixture_bound(replace(problem, graph=graph, forward_only=False), robot)
    return most, most * luck_s / time_s


def _certainty_equivalent(graph: AisleGraph, delays: Delays, theta: float) -> AisleGraph:
    """The slowdown that a row shares counts as 0, since a robot may keep to the quick rows."""

    def shortened(mean_s: FloatArray, row_share: float) -> FloatArray:
        fixed = max(0.0, 1 - delays.share - row_share)
        return fixed * mean_s + np.log1p(theta * delays.share * mean_s) / theta

    edge_s, headland_s = shortened(graph.edge_s, delays.row_share), shortened(graph.headland_s, 0.0)
    return replace(graph, edge_s=edge_s, headland_s=headland_s)
