"""The integer programmes for one agent (dissertation eqs. 3.1 to 3.6) and a team (4.1 to 4.7).

The printed programmes need a complete graph, where no vertex is entered twice. On a sparse one the
Miller-Tucker-Zemlin order is put on each vertex's first entry alone, so that an aisle graph needs
no more arcs than it has edges. That order bounds weakly, so connectivity cuts are added first.
"""

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.progress import Progress, quiet
from vineyard_planner.solvers.general.network import Network
from vineyard_planner.solvers.general.programme import Programme

DEFAULT_TIME_LIMIT_S = 120.0
_CUT_ROUNDS = 40
_FLOW_UNITS = 10_000
_LEAST_VIOLATION = 0.02


class Walks(NamedTuple):
    paths: list[list[int]]
    collected: list[IntArray]
    upper_bound: float
    proven: bool
    """False if the time limit came before the proof."""


class _Agent(NamedTuple):
    """An agent's variables."""

    network: Network
    used: IntArray
    first: IntArray
    """[arc]: it is how the walk first enters the arc's head."""
    entered: IntArray
    collects: IntArray


def integer_programme(
    networks: Sequence[Network],
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
    progress: Progress = quiet,
) -> Walks | None:
    """The best walks, one an agent, or None if the time limit comes before any is found.

    They share rewards, and may get in each other's way.
    """
    began = time.monotonic()
    programme = Programme()
    # HiGHS's tolerances are absolute, so the rewards are put on one scale whatever their unit.
    scale = float(networks[0].reward.max()) / 100 or 1.0
    agents = [_add_agent(programme, network.within_reach(), scale) for network in networks]
    vertices = np.arange(len(networks[0].reward))
    programme.constrain(len(vertices), *((vertices, a.collects, 1) for a in agents), most=1)  # 4.4

    for cut_round in range(_CUT_ROUNDS):
        progress(cut_round / _CUT_ROUNDS / 2, "tightening the programme")
        left_s = time_limit_s / 3 - (time.monotonic() - began)
        relaxed = programme.solve(left_s, relaxed=True).x if left_s > 0 else None
        if relaxed is None or not sum(_add_cuts(programme, agent, relaxed) for agent in agents):
            break

    progress(0.5, "branching")
    result = programme.solve(max(time_limit_s - (time.monotonic() - began), time_limit_s / 2))
    if result.x is None:
        return None
    chosen = result.x > 0.5
    collected = [np.flatnonzero(chosen[agent.collects]) for agent in agents]
    reward = float(networks[0].reward[np.concatenate(collected)].sum())
    proven = result.status == 0
    return Walks(
        [agent.network.walk(np.flatnonzero(chosen[agent.used])) for agent in agents],
        collected,
        reward if proven else min(-result.mip_dual_bound * scale, networks[0].reward.sum()),
        proven,
    )


def _add_agent(programme: Programme, network: Network, scale: float) -> _Agent:
    size, count = len(network.reward), len(network.cost)
    tails, heads, vertices, arcs = network.tails, network.heads, np.arange(size), np.arange(count)
    used = programme.variables(count)
    first = used if network.complete else programme.variables(count, most=heads != network.start)
    entered = programme.variables(size)
    collects = programme.variables(size, network.reward / scale, most=network.reward > 0)  # 3.1
    order = programme.variables(size, most=size - 1, whole=False)  # 3.4

    spent = (0, used, network.cost), (0, collects, network.service)
    programme.constrain(1, *spent, most=network.budget)  # 3.2
    surplus = (vertices == network.start).astype(float) - (vertices == network.goal)
    programme.constrain(size, (tails, used, 1), (heads, used, -1), least=surplus, most=surplus)
    inward, at_start = arcs[heads != network.start], -1.0 * (vertices == network.start)
    entries = (heads[inward], first[inward], 1), (vertices, entered, -1)
    programme.constrain(size, *entries, least=at_start, most=at_start)  # 3.3, 3.6
    programme.constrain(size, (vertices, collects, 1), (vertices, entered, -1), most=0)
    if not network.complete:
        programme.constrain(count, (arcs, first, 1), (arcs, used, -1), most=0)
        programme.constrain(count, (arcs, used, 1), (arcs, entered[tails], -1), most=0)

    rows = np.arange(len(inward))
    rising = (rows, order[tails[inward]], 1), (rows, order[heads[inward]], -1)
    programme.constrain(len(rows), *rising, (rows, first[inward], size), most=size - 1)  # 3.5
    return _Agent(network, used, first, entered, collects)


def _add_cuts(programme: Programme, agent: _Agent, relaxed: FloatArray) -> int:
    """A vertex is entered no more than any set that holds it and not the start."""
    network, entered = agent.network, relaxed[agent.entered]
    size = len(entered)
    capacity = network.matrix((relaxed[agent.first].clip(0) * _FLOW_UNITS).astype(np.int32))
    covered = np.arange(size) == network.start
    cuts = 0
    for vertex in np.argsort(-entered, kind="stable").tolist():
        if covered[vertex] or entered[vertex] < _LEAST_VIOLATION:
            continue
        flow = maximum_flow(capacity, network.start, vertex)
        if flow.flow_value / _FLOW_UNITS > entered[vertex] - _LEAST_VIOLATION:
            continue
        inside = np.zeros(size, dtype=bool)
        inside[breadth_first_order(((capacity - flow.flow) > 0).T, vertex)[0]] = True
        crossing = agent.first[inside[network.heads] & ~inside[network.tails]]
        programme.constrain(1, (0, crossing, 1), (0, agent.entered[vertex], -1), least=0)
        covered |= inside
        cuts += 1
    return cuts
