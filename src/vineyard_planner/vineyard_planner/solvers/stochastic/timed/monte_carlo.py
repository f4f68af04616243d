"""Monte Carlo simulation of a policy: many runs at once, a leg at a time, in continuous time."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.problem import TOLERANCE_S
from vineyard_planner.model.progress import Progress
from vineyard_planner.solvers.stochastic.leg import Leg
from vineyard_planner.solvers.stochastic.timed.thresholds import Thresholds

_BATCH = 20_000


class MonteCarloResult(NamedTuple):
    late: float
    """The share of runs that end after the deadline."""
    chances: FloatArray
    """[stop]: the share of runs that service it within the budget."""


def monte_carlo(
    thresholds: Thresholds, runs: int, rng: np.random.Generator, progress: Progress
) -> MonteCarloResult:
    counts, late = np.zeros(thresholds.stage_graph.ccp.graph.stops), 0
    for done in range(0, runs, _BATCH):
        progress(done / runs, "simulating the policy")
        late += _batch(thresholds, min(_BATCH, runs - done), rng, counts)
    return MonteCarloResult(late / runs, counts / runs)


def _batch(thresholds: Thresholds, runs: int, rng: np.random.Generator, counts: FloatArray) -> int:
    stage_graph, robot = thresholds.stage_graph, thresholds.stage_graph.ccp.robot
    slowdowns: dict[int, FloatArray] = defaultdict(lambda: rng.standard_exponential(runs))
    now_s = np.full(runs, robot.ready_s, dtype=float)
    arrived: dict[int, list[IntArray]] = defaultdict(list, {0: [np.arange(runs)]})
    for number, stage in enumerate(stage_graph.stages):
        if number not in arrived:
            continue
        here = np.concatenate(arrived.pop(number))
        chosen = thresholds.choice(number, now_s[here])
        for index in np.flatnonzero(np.bincount(chosen)).tolist():
            going, leg = here[chosen == index], stage_graph.legs[number][index]
            taken_s = leg.own.draw(rng, len(going))
            for row, shared_s in zip(leg.rows.tolist(), leg.shared_s, strict=True):
                taken_s += shared_s * slowdowns[row][going]
            counts[leg.serviced] += _in_time(leg, robot.budget_s - now_s[going], taken_s)
            now_s[going] += taken_s
            arrived[stage.choices[index].to].append(going)
    return int((now_s > robot.deadline_s + TOLERANCE_S).sum())


def _in_time(leg: Leg, left_s: FloatArray, taken_s: FloatArray) -> IntArray:
    """How many runs service each stop in time. A leg's delay is spread evenly along it."""
    cut = taken_s > left_s + TOLERANCE_S
    reached = np.sort(left_s[cut] / np.maximum(taken_s[cut], 1e-12))
    return len(taken_s) - np.searchsorted(reached, leg.done_at)
