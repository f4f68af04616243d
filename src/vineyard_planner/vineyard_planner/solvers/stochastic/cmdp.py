"""The dissertation's CMDP methods (chapters 6 to 9) on an aisle graph, as one solver.

For a general graph, give markov.method.solve_cmdp a markov.general.GeneralTerrain.
"""

import math

import numpy as np

from vineyard_planner.model.graph import Visit
from vineyard_planner.model.options import Options
from vineyard_planner.model.plan import Forecast, Solution
from vineyard_planner.model.policy import HOME, Policy
from vineyard_planner.model.problem import Problem
from vineyard_planner.model.progress import Progress, part_of, quiet
from vineyard_planner.model.route import Route
from vineyard_planner.model.shortest_paths import ShortestPaths
from vineyard_planner.solvers.settings import read_settings
from vineyard_planner.solvers.stochastic.leg import ChanceConstrainedProblem
from vineyard_planner.solvers.stochastic.markov.aisles import AisleTerrain
from vineyard_planner.solvers.stochastic.markov.method import CmdpResult, solve_cmdp
from vineyard_planner.solvers.stochastic.markov.settings import CmdpSettings
from vineyard_planner.solvers.stochastic.markov.tree import FIXED, MEAN
from vineyard_planner.solvers.stochastic.policy_builder import HEADING_HOME, PolicyBuilder
from vineyard_planner.solvers.stochastic.shortest_service_route import require_a_service_route
from vineyard_planner.solvers.stochastic.upper_bound import mean_reward_bound

_TRIAL_RUNS = 20_000


def solve(problem: Problem, options: Options, progress: Progress = quiet) -> Solution:
    assert options.risk is not None
    settings = read_settings(CmdpSettings, options.settings)
    rng = np.random.default_rng(options.seed)
    terrain = AisleTerrain(
        ChanceConstrainedProblem(problem, problem.robots[0], options.delays, options.risk)
    )
    answer = solve_cmdp(terrain, options.risk, settings, rng, part_of(progress, 0.0, 0.9))

    route = _mean_route(terrain, answer)
    require_a_service_route(problem, [route], options.delays, options.risk)

    _, late = answer.simulate(_TRIAL_RUNS, rng)
    note = (
        f"cmdp bounds the risk only in its discretised model. In continuous time, {late:.2%} of "
        f"{_TRIAL_RUNS:,} sampled runs were late. For a bound that holds, use --solver policy."
    )
    bound = mean_reward_bound(
        problem, max(options.risk, late), options.delays, part_of(progress, 0.9, 1.0)
    )
    return Solution(
        (route,),
        max(bound, answer.reward),
        (_policy(terrain, answer),),
        (Forecast(min(answer.risk, options.risk), answer.reward),),
        (note,),
    )


def _policy(terrain: AisleTerrain, answer: CmdpResult[Visit]) -> Policy:
    """A robot that is past its budget heads for the goal, where it can."""
    tree, table, ready_s = answer.tree, PolicyBuilder(), terrain.ccp.robot.ready_s
    for number, pure in enumerate(answer.mixture.policies):
        for vertex, actions in enumerate(answer.cmdp.actions):
            targets = actions.to[np.append(pure.choices[vertex], -1)]
            until_s = np.append(ready_s + answer.cmdp.edges[vertex, 1:], math.inf)
            if not vertex:
                targets[:] = targets[0]
            for last in (*np.flatnonzero(np.diff(targets)), -1):
                to = int(targets[last])
                reason = HEADING_HOME if to == tree.goal else "skipping ahead to save time"
                table.add(
                    (number, vertex),
                    float(until_s[last]),
                    terrain.visits(tree, vertex, to),
                    HOME if to == tree.goal else (number, to),
                    "" if tree.follows(vertex, to) else reason,
                )
    starts = {(number, 0): weight for number, weight in enumerate(answer.mixture.weights)}
    return table.policy(np.flatnonzero(terrain.wanted), starts)


def _mean_route(terrain: AisleTerrain, answer: CmdpResult[Visit]) -> Route:
    """That of the likelier policy, cut short where coarse intervals would let it overrun."""
    tree, cmdp, ccp = answer.tree, answer.cmdp, terrain.ccp
    choices = answer.mixture.policies[int(np.argmax(answer.mixture.weights))].choices
    mean_s = answer.moves.cost[..., FIXED] + answer.moves.cost[..., MEAN]
    driven: list[Visit] = []
    ways, vertex, now_s = [], 0, 0.0
    while vertex != tree.goal:
        if np.isfinite(mean_s[vertex, tree.goal]):
            ways.append(driven + terrain.visits(tree, vertex, tree.goal)[:-1])
        interval = np.searchsorted(cmdp.edges[vertex, 1:-1], now_s)
        to = int(cmdp.actions[vertex].to[choices[vertex, interval]])
        driven = driven + terrain.visits(tree, vertex, to)
        vertex, now_s = to, now_s + mean_s[vertex, to]
    for visits in reversed(ways):
        drive = ccp.drive(ccp.robot.start, visits, ccp.robot.goal)
        leg = ccp.leg(drive, drive.first_at(terrain.wanted))
        if leg.duration.mean_s <= terrain.budget:
            return Route(tuple(visits), np.sort(leg.serviced))
    return Route(tuple(ShortestPaths(ccp.graph, ccp.robot.goal).passes_from(ccp.robot.start)))
