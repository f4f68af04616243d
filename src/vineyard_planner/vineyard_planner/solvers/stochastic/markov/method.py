"""The whole method (Alg. 7.15). Its settings reduce it to Alg. 6.11, 6.12, 7.13 or 7.14."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic

import numpy as np

from vineyard_planner.model.errors import require
from vineyard_planner.model.progress import Progress, part_of, quiet
from vineyard_planner.solvers.stochastic.markov.gamma import draw
from vineyard_planner.solvers.stochastic.markov.intervals import interval_edges
from vineyard_planner.solvers.stochastic.markov.lagrangian import solve_lagrangian
from vineyard_planner.solvers.stochastic.markov.model import Cmdp, build, kept_moves
from vineyard_planner.solvers.stochastic.markov.policies import Mixture, occupancy
from vineyard_planner.solvers.stochastic.markov.settings import CmdpSettings
from vineyard_planner.solvers.stochastic.markov.tree import (
    Moves,
    PathSource,
    Place,
    Tree,
    compounded,
    tree_of,
)

_MOST_VERTICES = 1500
_MOST_BRANCHES = 300
_MOST_TRANSITIONS = 60_000_000
_MOST_LP_TRANSITIONS = 1_000_000
_UNLIKELY = 1e-9
_SMALLER = (
    "Use --solver policy, or --set a larger compound or fewer intervals, shortcuts or branches."
)


@dataclass(frozen=True, eq=False)
class CmdpResult(Generic[Place]):
    tree: Tree[Place]
    moves: Moves
    cmdp: Cmdp
    mixture: Mixture

    @property
    def reward(self) -> float:
        """This and the risk are those of the discretised model."""
        return self.moves.first_reward + self.mixture.reward

    @property
    def risk(self) -> float:
        return self.mixture.risk

    def simulate(self, runs: int, rng: np.random.Generator) -> tuple[float, float]:
        """The mean reward and the failure rate in continuous time."""
        policies, budget = self.mixture.policies, self.cmdp.edges[-1, -1]
        drawn = rng.choice(len(policies), runs, p=self.mixture.weights)
        choices = np.array([policy.choices for policy in policies])
        at, now, reward = np.zeros(runs, dtype=np.int64), np.zeros(runs), 0.0
        for vertex, actions in enumerate(self.cmdp.actions):
            here = np.flatnonzero((at == vertex) & (now <= budget))
            interval = np.searchsorted(self.cmdp.edges[vertex, 1:-1], now[here])
            at[here] = actions.to[choices[drawn[here], vertex, interval]]
            now[here] += draw(self.moves.cost[vertex, at[here]], rng)
            reward += self.moves.reward[vertex, at[here]] @ (now[here] <= budget)
        return self.moves.first_reward + reward / runs, float(np.mean(now > budget))


def solve_cmdp(
    terrain: PathSource[Place],
    risk: float,
    settings: CmdpSettings,
    rng: np.random.Generator,
    progress: Progress = quiet,
    path: Sequence[Place] | None = None,
) -> CmdpResult[Place]:
    """`path` is the initial path, without its start and goal, if it is known already."""
    if path is None:
        path = terrain.path_after((), 0.0, part_of(progress, 0.0, 0.1)) or ()
    paths = [compounded(path, settings.compound)]
    split = 0.3 if settings.branches else 1.0
    answer = _solve(terrain, tree_of(paths), risk, settings, rng, part_of(progress, 0.1, split))
    if not settings.branches:
        return answer

    jumps = _jumps(answer, settings.branches)
    require(len(jumps) <= _MOST_BRANCHES, f"{len(jumps):,} branches are too many. {_SMALLER}")
    for done, (vertex, spent) in enumerate(jumps):
        trunk = answer.tree.lineage(vertex)
        share = part_of(progress, 0.3 + 0.3 * done / len(jumps), 0.6)
        branch = terrain.path_after([place for places in trunk for place in places], spent, share)
        if branch:
            paths.append(trunk + compounded(branch, settings.compound))
    return _solve(terrain, tree_of(paths), risk, settings, rng, part_of(progress, 0.6, 1.0))


def _solve(
    terrain: PathSource[Place],
    tree: Tree[Place],
    risk: float,
    settings: CmdpSettings,
    rng: np.random.Generator,
    progress: Progress,
) -> CmdpResult[Place]:
    _require_size(tree, settings)
    moves = terrain.moves(tree)
    edges = interval_edges(tree, moves, terrain.budget, settings, rng)
    kept = kept_moves(tree, moves, settings.shortcuts)
    cmdp = build(moves, kept, edges, part_of(progress, 0.0, 0.5))
    progress = part_of(progress, 0.5, 1.0)
    if settings.method != "lp":
        return CmdpResult(tree, moves, cmdp, solve_lagrangian(cmdp, risk, settings, progress))

    from vineyard_planner.solvers.stochastic.markov.linear import solve_linear

    return CmdpResult(tree, moves, cmdp, solve_linear(cmdp, risk, progress))


def _require_size(tree: Tree, settings: CmdpSettings) -> None:
    vertices = len(tree.places)
    require(vertices <= _MOST_VERTICES, f"{vertices:,} vertices are too many. {_SMALLER}")
    actions = int(np.minimum(tree.ahead().sum(axis=1), settings.shortcuts).sum())
    size = actions * settings.intervals**2
    most = _MOST_LP_TRANSITIONS if settings.method == "lp" else _MOST_TRANSITIONS
    require(
        size <= most,
        f"the CMDP would have {size:,} transitions, and method {settings.method} takes "
        f"{most:,} at most. {_SMALLER}",
    )


def _jumps(answer: CmdpResult, count: float) -> list[tuple[int, float]]:
    """The vertex and the time of the likeliest states in which a shortcut is taken."""
    cmdp, mixture = answer.cmdp, answer.mixture
    chances = np.zeros((len(cmdp.actions), cmdp.intervals))
    for policy, weight in zip(mixture.policies, mixture.weights, strict=True):
        jumps = [
            actions.to[chosen] != vertex + 1
            for vertex, (actions, chosen) in enumerate(
                zip(cmdp.actions, policy.choices, strict=True)
            )
        ]
        chances += weight * occupancy(cmdp, policy) * jumps
    likeliest = np.argsort(-chances, axis=None)[: int(min(count, (chances > _UNLIKELY).sum()))]
    return [
        (int(vertex), float(cmdp.edges[vertex, interval : interval + 2].mean()))
        for vertex, interval in zip(*np.unravel_index(likeliest, chances.shape), strict=True)
    ]


Answer = CmdpResult
"""Its name in the first release."""
