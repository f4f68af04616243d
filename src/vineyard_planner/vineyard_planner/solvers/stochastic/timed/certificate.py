"""An upper bound on a timing's chance of being home late, in continuous time."""

import math

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.policy import HOME
from vineyard_planner.model.progress import Progress
from vineyard_planner.solvers.stochastic.duration import Duration
from vineyard_planner.solvers.stochastic.timed.rehearsal import rehearse
from vineyard_planner.solvers.stochastic.timed.thresholds import RARE, Timing

_CELLS = 2**14
_ROUNDING = 1e-10
"""More than the tables' cut tails and the FFTs can lose."""
_FAILURES_WANTED = 3000
_FEWEST_RUNS, _MOST_RUNS = 20_000, 400_000
_STANDARD_ERRORS = 4.0


def certified_risk(timing: Timing, rng: np.random.Generator, progress: Progress) -> float:
    """A row's slowdown ties legs together, which no sweep can follow; then runs are counted."""
    outing = timing.course.outing
    if outing.delays.row_share:
        return _counted(timing, rng, progress) + RARE * outing.risk
    return _swept(timing, progress) + RARE * outing.risk


def _swept(timing: Timing, progress: Progress) -> float:
    """Keeps, for each stage and fine cell, the least chance of success from any time in the cell.

    A leg that takes between j and j + 1 cells leads from one cell into either of two, and the
    worse of them is counted. No order among the cells is assumed: a later robot is often safer.
    """
    course = timing.course
    edges_s = np.linspace(timing.edges_s[0], timing.edges_s[-1], _CELLS + 1)
    success = {HOME: np.ones(_CELLS)}
    used = _used_stages(timing)
    for done, number in enumerate(reversed(used)):
        progress(done / len(used), "proving the risk")
        chosen = np.repeat(timing.choices[number], _CELLS // len(timing.choices[number]))
        success[number] = np.zeros(_CELLS)
        for index in np.unique(timing.choices[number]):
            cells = np.flatnonzero(chosen == index)
            after = success[course.stages[number].choices[index].to][cells[0] :]
            duration = course.legs[number][index].duration
            before = _before(after, duration, edges_s[1] - edges_s[0], cells[-1] + 1 - cells[0])
            success[number][cells] = before[cells - cells[0]]
    arrivals = np.diff(course.head.duration.chance_within(edges_s - course.outing.robot.ready_s))
    return 1 - float(arrivals @ success[1]) + _ROUNDING


def _used_stages(timing: Timing) -> list[int]:
    used = {1}
    for number, stage in enumerate(timing.course.stages):
        if number in used:
            used.update(stage.choices[index].to for index in np.unique(timing.choices[number]))
    return sorted(used - {HOME})


def _before(after: FloatArray, duration: Duration, cell_s: float, count: int) -> FloatArray:
    """For the first `count` cells. Beyond those of `after` lies the deadline."""
    times_s, _ = duration.table
    least = max(0, math.ceil(times_s[0] / cell_s) - 1)
    most = min(math.floor(times_s[-1] / cell_s), len(after) - 1)
    if least > most:
        return np.zeros(count)
    masses = np.diff(duration.chance_within(cell_s * np.arange(least + 1, most + 2)), prepend=0.0)
    worse = np.minimum(after, np.append(after[1:], 0.0))[least : most + count]
    size = 2 ** math.ceil(math.log2(count + len(masses)))
    return np.fft.irfft(np.fft.rfft(worse, size) * np.fft.rfft(masses, size).conj())[:count]


def _counted(timing: Timing, rng: np.random.Generator, progress: Progress) -> float:
    """The upper end of Wilson's interval, from fresh runs."""
    runs = int(np.clip(_FAILURES_WANTED / timing.course.outing.risk, _FEWEST_RUNS, _MOST_RUNS))
    late, z = rehearse(timing, runs, rng, progress).late * runs, _STANDARD_ERRORS
    spread = z * math.sqrt(late * (1 - late / runs) + z**2 / 4)
    return (late + z**2 / 2 + spread) / (runs + z**2)
