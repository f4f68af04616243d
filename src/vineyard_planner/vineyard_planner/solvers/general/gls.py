"""Guided Local Search for a team (dissertation 4.1.3, after Vansteenwegen and others)."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vineyard_planner.model.errors import require, require_fraction
from vineyard_planner.model.progress import Progress, quiet
from vineyard_planner.solvers.general.instance import Instance
from vineyard_planner.solvers.general.local_moves import Paths, two_opt

_PENALTY_ROUNDS = 4
_PENALTY = 0.3
"""Of a mean edge's cost, or of a mean vertex's reward."""


@dataclass(frozen=True)
class GlsSettings:
    iterations: int = 10
    disturb: float = 0.5
    """The share of each path that is taken out between iterations."""

    def __post_init__(self) -> None:
        require(self.iterations >= 1, f"iterations must be at least 1, not {self.iterations}")
        require_fraction("disturb", self.disturb)


def guided_local_search(
    agents: Sequence[Instance],
    settings: GlsSettings = GlsSettings(),
    time_limit_s: float = math.inf,
    progress: Progress = quiet,
) -> list[list[int]]:
    deadline = time.monotonic() + time_limit_s
    team = _constructed(agents)
    best_reward, best = team.reward(), team.copy()
    for iteration in range(settings.iterations):
        before = -1.0
        while team.reward() > before and time.monotonic() < deadline:
            progress(iteration / settings.iterations, "searching")
            before = team.reward()
            _improve(team)
        if team.reward() > best_reward:
            best_reward, best = team.reward(), team.copy()
        # The far vertices of the construction can anchor a path where there is little to gain,
        # so the search once starts afresh without them.
        share = 1.0 if iteration == settings.iterations // 2 else settings.disturb
        _disturb(team, share, from_front=iteration % 2 == 0)
    return best


def _constructed(agents: Sequence[Instance]) -> Paths:
    """Each path goes out to a far vertex of its own, and is filled by cheapest insertion."""
    team = Paths(agents)
    for number, agent in enumerate(agents):
        free = np.intersect1d(agent.candidates(), team.unvisited())
        if len(free):
            far = agent.cost[agent.start, free] + agent.cost[free, agent.goal]
            team.add(number, int(free[far.argmax()]))
    team.insert(np.ones(len(agents[0].reward)))
    return team


def _improve(team: Paths) -> None:
    while team.swap():
        pass
    team.paths = [_guided_tsp(*pair) for pair in zip(team.agents, team.paths, strict=True)]
    while team.move():
        pass
    team.insert(team.agents[0].reward)
    _guided_replace(team)


def _guided_tsp(agent: Instance, path: list[int]) -> list[int]:
    """2-opt, led out of each local optimum by a penalty on its longest, least punished edge."""
    cost = agent.cost[np.ix_(path, path)]
    penalties = np.zeros_like(cost)
    penalty = _PENALTY * agent.path_cost(path) / (len(path) - 1)
    places, best = list(range(len(path))), path
    for _ in range(_PENALTY_ROUNDS):
        places = two_opt(places, cost + penalty * penalties)
        best = min(best, [path[place] for place in places], key=agent.path_cost)
        edges = (places[:-1], places[1:])
        worst = int((cost[edges] / (1 + penalties[edges])).argmax())
        penalties[places[worst : worst + 2], places[worst : worst + 2][::-1]] += 1
    return best


def _guided_replace(team: Paths) -> None:
    """Replace, led on by a bonus for the best vertex left out and a penalty for the worst in."""
    reward = team.agents[0].reward
    value, times = reward.copy(), np.zeros(len(reward))
    best_reward, best = team.reward(), team.copy()
    for _ in range(_PENALTY_ROUNDS):
        while team.replace(value):
            team.insert(reward)
        if team.reward() > best_reward:
            best_reward, best = team.reward(), team.copy()
        out, inside = team.unvisited(), np.array([v for path in team.paths for v in path[1:-1]])
        if not len(out) or not len(inside):
            break
        wanted = out[(reward[out] / (1 + times[out])).argmax()]
        unwanted = inside[(reward[inside] * (1 + times[inside])).argmin()]
        times[[wanted, unwanted]] += 1
        value[[wanted, unwanted]] += _PENALTY * reward[inside].mean() * np.array([1, -1])
    team.paths = best


def _disturb(team: Paths, share: float, from_front: bool) -> None:
    for path in team.paths:
        count = round(share * (len(path) - 2))
        del path[slice(1, 1 + count) if from_front else slice(len(path) - 1 - count, -1)]
