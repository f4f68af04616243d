"""An upper bound on a policy's chance of being home late, in continuous time."""

import math

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.policy import HOME
from vineyard_planner.model.progress import Progress
from vineyard_planner.solvers.stochastic.duration import Duration
from vineyard_planner.solvers.stochastic.timed.monte_carlo import monte_carlo
from vineyard_planner.solvers.stochastic.timed.thresholds import RARE, Thresholds

_CELLS_A_DEVIATION = 1000
_MOST_CELLS = 2**16
_ROUNDING = 1e-10
"""More than the tables' cut tails and the FFTs can lose."""
_FAILURES_WANTED = 3000
_FEWEST_RUNS, _MOST_RUNS = 20_000, 400_000
_STANDARD_ERRORS = 4.0


def certified_risk(thresholds: Thresholds, rng: np.random.Generator, progress: Progress) -> float:
    """A row's slowdown ties legs together, which no sweep can follow; then runs are counted."""
    ccp = thresholds.stage_graph.ccp
    if ccp.delays.row_share:
        return _counted(thresholds, rng, progress) + RARE * ccp.risk
    return _swept(thresholds, progress) + RARE * ccp.risk


def _swept(thresholds: Thresholds, progress: Progress) -> float:
    """Keeps, for each stage and fine cell, the least chance of success from any time in the cell.

    A leg that takes between j and j + 1 cells leads from one cell into either of two, and the
    worse of them is counted. No order among the cells is assumed: a later robot is often safer.
    """
    stage_graph, ready_s = thresholds.stage_graph, thresholds.stage_graph.ccp.robot.ready_s
    edges_s = np.linspace(thresholds.edges_s[0], thresholds.edges_s[-1], _cells(thresholds) + 1)
    cell_s, spans = float(edges_s[1] - edges_s[0]), _spans(thresholds, len(edges_s) - 1)
    success = {HOME: np.ones(len(edges_s) - 1)}
    for done, (number, index, cells) in enumerate(reversed(spans)):
        progress(done / len(spans), "proving the risk")
        after = success.get(stage_graph.stages[number].choices[index].to, np.zeros(1))[cells[0] :]
        duration = stage_graph.legs[number][index].duration
        before = _before(after, duration, cell_s, cells[-1] + 1 - cells[0])
        if number not in success:
            success[number] = np.zeros(len(edges_s) - 1)
        success[number][cells] = before[cells - cells[0]]
    arrivals = np.diff(stage_graph.head.duration.chance_within(edges_s - ready_s))
    return 1 - float(arrivals @ success[1]) + _ROUNDING


def _cells(thresholds: Thresholds) -> int:
    """A power of two, so each of the thresholds' cells is cut into equal ones."""
    wanted = (
        _CELLS_A_DEVIATION
        * (thresholds.edges_s[-1] - thresholds.edges_s[0])
        / thresholds.deviation_s
    )
    return 2 ** math.ceil(math.log2(np.clip(wanted, len(thresholds.edges_s), _MOST_CELLS)))


def _spans(thresholds: Thresholds, count: int) -> list[tuple[int, int, IntArray]]:
    """Each stage and choice, with the fine cells in which a run is at all likely to make it.

    From any other cell a run counts as late.
    """
    stage_graph, first_s = thresholds.stage_graph, thresholds.edges_s[0]
    cell_s, chance = (thresholds.edges_s[-1] - first_s) / count, RARE * stage_graph.ccp.risk
    last_s = stage_graph.ccp.robot.ready_s + stage_graph.head.duration.most_s(chance)
    spans, reached = [], {1: (0, int((last_s - first_s) / cell_s))}
    for number, stage in enumerate(stage_graph.stages):
        first, last = reached.get(number, (0, -1))
        cells = np.arange(first, min(last + 1, count))
        chosen = thresholds.choices[number][cells // (count // len(thresholds.choices[number]))]
        for index in np.flatnonzero(np.bincount(chosen)).tolist():
            own, duration = cells[chosen == index], stage_graph.legs[number][index].duration
            spans.append((number, index, own))
            first = own[0] + int(duration.least_s(chance) / cell_s) - 1
            last = own[-1] + int(duration.most_s(chance) / cell_s) + 2
            known = reached.get(stage.choices[index].to, (count, 0))
            reached[stage.choices[index].to] = max(0, min(first, known[0])), max(last, known[1])
    return spans


def _before(after: FloatArray, duration: Duration, cell_s: float, count: int) -> FloatArray:
    """For the first `count` cells. Beyond those of `after` lies the deadline."""
    times_s, _ = duration.table
    least = max(0, math.ceil(times_s[0] / cell_s) - 1)
    most = min(math.floor(times_s[-1] / cell_s), len(after) - 1)
    if least > most:
        return np.zeros(count)
    masses = np.diff(duration.chance_within(cell_s * np.arange(least + 1, most + 2)), prepend=0.0)
    after = np.append(after[least : most + count + 1], 0.0)
    worse = np.minimum(after[:-1], after[1:])[: most - least + count]
    size = 2 ** math.ceil(math.log2(count + len(masses)))
    return np.fft.irfft(np.fft.rfft(worse, size) * np.fft.rfft(masses, size).conj())[:count]


def _counted(thresholds: Thresholds, rng: np.random.Generator, progress: Progress) -> float:
    """The upper end of Wilson's interval, from fresh runs."""
    runs = int(
        np.clip(_FAILURES_WANTED / thresholds.stage_graph.ccp.risk, _FEWEST_RUNS, _MOST_RUNS)
    )
    late, z = monte_carlo(thresholds, runs, rng, progress).late * runs, _STANDARD_ERRORS
    spread = z * math.sqrt(late * (1 - late / runs) + z**2 / 4)
    return (late + z**2 / 2 + spread) / (runs + z**2)
