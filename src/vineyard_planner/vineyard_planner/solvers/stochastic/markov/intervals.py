"""Each vertex's time intervals: uniform (6.2), adaptive (Alg. 7.13) or combined (7.1.2)."""

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.solvers.stochastic.markov.gamma import draw
from vineyard_planner.solvers.stochastic.markov.settings import CmdpSettings
from vineyard_planner.solvers.stochastic.markov.tree import Moves, Tree

_SAMPLES = 2000
_NARROWEST = 1e-7
"""As a share of the budget."""


def interval_edges(
    tree: Tree, moves: Moves, budget: float, settings: CmdpSettings, rng: np.random.Generator
) -> FloatArray:
    """[vertex, edge], from 0 to the budget. The start is left at 0, so its intervals hug that."""
    shares = np.linspace(0.0, 1.0, settings.intervals + 1)
    edges = np.tile(shares * budget, (len(tree.places), 1))
    if settings.spacing != "uniform":
        even = np.linspace(0.0, budget, _SAMPLES if settings.spacing == "combined" else 0)
        for vertex, arrivals in enumerate(_arrivals(tree, moves, rng)):
            times = np.sort(np.append(arrivals[arrivals <= budget], even))
            if len(times):
                edges[vertex, 1:-1] = times[(shares[1:-1] * len(times)).astype(int)]
    edges[0] = 0.0
    widening = _NARROWEST * settings.intervals
    return edges * (1 - widening) + widening * budget * shares


def _arrivals(tree: Tree, moves: Moves, rng: np.random.Generator) -> FloatArray:
    """[vertex, sample]: with no shortcut and no heed of the budget."""
    times = np.zeros((len(tree.places), _SAMPLES))
    for vertex, parent in enumerate(tree.parents[1:], 1):
        cost = np.broadcast_to(moves.cost[parent, vertex], (_SAMPLES, 3))
        times[vertex] = times[parent] + draw(cost, rng)
    return times
