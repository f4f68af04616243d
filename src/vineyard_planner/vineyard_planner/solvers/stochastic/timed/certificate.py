"""An upper bound on a timing's chance of being home late, in continuous time."""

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


def certified_risk(timing: Thresholds, rng: np.random.Generator, progress: Progress) -> float:
    """A row's slowdown ties legs together, which no sweep can follow; then runs are counted."""
    outing = timing.course.outing
    if outing.delays.row_share:
        return _counted(timing, rng, progress) + RARE * outing.risk
    return _swept(timing, progress) + RARE * outing.risk


def _swept(timing: Thresholds, progress: Progress) -> float:
    """Keeps, for each stage and fine cell, the least chance of success from any time in the cell.

    A leg that takes between j and j + 1 cells leads from one cell into either of two, and the
    worse of them is counted. No order among the cells is assumed: a later robot is often safer.
    """
    course, ready_s = timing.course, timing.course.outing.robot.ready_s
    edges_s = np.linspace(timing.edges_s[0], timing.edges_s[-1], _cells(timing) + 1)
    cell_s, spans = float(edges_s[1] - edges_s[0]), _spans(timing, len(edges_s) - 1)
    success = {HOME: np.ones(len(edges_s) - 1)}
    for done, (number, index, cells) in enumerate(reversed(spans)):
        progress(done / len(spans), "proving the risk")
        after = success.get(course.stages[number].choices[index].to, np.zeros(1))[cells[0] :]
        duration = course.legs[number][index].duration
        before = _before(after, duration, cell_s, cells[-1] + 1 - cells[0])
        if number not in success:
            success[number] = np.zeros(len(edges_s) - 1)
        success[number][cells] = before[cells - cells[0]]
    arrivals = np.diff(course.head.duration.chance_within(edges_s - ready_s))
    return 1 - float(arrivals @ success[1]) + _ROUNDING


def _cells(timing: Thresholds) -> int:
    """A power of two, so each of the timing's cells is cut into equal ones."""
    wanted = _CELLS_A_DEVIATION * (timing.edges_s[-1] - timing.edges_s[0]) / timing.deviation_s
    return 2 ** math.ceil(math.log2(np.clip(wanted, len(timing.edges_s), _MOST_CELLS)))


def _spans(timing: Thresholds, count: int) -> list[tuple[int, int, IntArray]]:
    """Each stage and choice, with the fine cells in which a run is at all likely to make it.

    From any other cell a run counts as late.
    """
    course, first_s = timing.course, timing.edges_s[0]
    cell_s, chance = (timing.edges_s[-1] - first_s) / count, RARE * course.outing.risk
    last_s = course.outing.robot.ready_s + course.head.duration.most_s(chance)
    spans, reached = [], {1: (0, int((last_s - first_s) / cell_s))}
    for number, stage in enumerate(course.stages):
        first, last = reached.get(number, (0, -1))
        cells = np.arange(first, min(last + 1, count))
        chosen = timing.choices[number][cells // (count // len(timing.choices[number]))]
        for index in np.flatnonzero(np.bincount(chosen)).tolist():
            own, duration = cells[chosen == index], course.legs[number][index].duration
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


def _counted(timing: Thresholds, rng: np.random.Generator, progress: Progress) -> float:
    """The upper end of Wilson's interval, from fresh runs."""
    runs = int(np.clip(_FAILURES_WANTED / timing.course.outing.risk, _FEWEST_RUNS, _MOST_RUNS))
    late, z = monte_carlo(timing, runs, rng, progress).late * runs, _STANDARD_ERRORS
    spread = z * math.sqrt(late * (1 - late / runs) + z**2 / 4)
    return (late + z**2 / 2 + spread) / (runs + z**2)
