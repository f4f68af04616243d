"""Chooses each stage's leg as a function of the elapsed time, by backward induction.

The chance constraint is relaxed with a Lagrange multiplier, the price of being late. The result is
only a proposal: it rounds times either way and forgets what a row's slowdown was, so the risk that
a plan states comes from certificate.py.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.policy import HOME
from vineyard_planner.model.progress import Progress
from vineyard_planner.solvers.stochastic.duration import Duration
from vineyard_planner.solvers.stochastic.timed.stage_graph import BACK, DEEPER, StageGraph

RARE = 1e-4
"""The share of the risk that is set aside for each kind of event that is not worked out."""
_CELLS_A_DEVIATION = 30
_FEWEST_CELLS, _MOST_CELLS = 256, 2048
_MOST_SWEEPS = 12
_CLOSE_ENOUGH = 0.96


@dataclass(frozen=True, eq=False)
class Thresholds:
    """Which leg to take at each stage, for every elapsed time."""

    stage_graph: StageGraph
    edges_s: FloatArray
    """Of equal cells up to the deadline. A cell includes its end."""
    choices: list[IntArray]
    """[stage][cell]. Earlier and later times choose as the first and the last cell do."""
    reward: float = 0.0
    """This and the risk are estimates."""
    risk: float = 0.0
    price: float = 0.0
    deviation_s: float = 0.0

    def choice(self, stage: int, times_s: FloatArray) -> IntArray:
        return self.choices[stage][np.searchsorted(self.edges_s[1:-1], times_s)]


class _Table(NamedTuple):
    """One stage's choices, as [choice, cell]."""

    kernels: np.ndarray
    """The spectra of their times."""
    gains: FloatArray
    likely: FloatArray
    """[cell]: a rough weight for arriving then."""
    barred: FloatArray
    """Infinite where even mean times would make the robot late, but for its quickest way."""


class Tuner:
    """Searches for the price of lateness that meets a risk.

    Its time cells span only the times from the head's earliest end to the deadline.
    """

    def __init__(self, stage_graph: StageGraph, deviation_s: float) -> None:
        self._stage_graph, robot = stage_graph, stage_graph.ccp.robot
        head = stage_graph.head.duration
        first_s = min(robot.ready_s + head.least_s(RARE * stage_graph.ccp.risk), robot.deadline_s)
        wanted = _CELLS_A_DEVIATION * (robot.deadline_s - first_s) / deviation_s
        cells = 2 ** math.ceil(math.log2(np.clip(wanted, _FEWEST_CELLS, _MOST_CELLS)))
        self._edges_s = np.linspace(first_s - 1e-6, robot.deadline_s, cells + 1)
        self._deviation_s = deviation_s
        self._arrivals = np.diff(head.chance_within(self._edges_s - robot.ready_s))
        self._tables = [self._table(number) for number in range(1, len(stage_graph.stages))]

    def within(
        self, risk: float, price: float, progress: Progress, to_beat: float = 0.0
    ) -> Thresholds | None:
        """The most rewarding thresholds found within `risk`. The search begins at `price`, and ends
        as soon as a price shows that the reward `to_beat` is out of reach."""
        best, low, high = None, 0.0, math.inf
        for sweep in range(_MOST_SWEEPS):
            progress(sweep / _MOST_SWEEPS, "choosing when to take shortcuts")
            thresholds = self._sweep(price)
            if thresholds.reward + price * (risk - thresholds.risk) < to_beat:
                break
            if thresholds.risk > risk:
                low = price
            else:
                settled = (
                    best is not None and not low and thresholds.reward <= best.reward * 1.00001
                )
                best, high = thresholds, price
                if settled or thresholds.risk >= _CLOSE_ENOUGH * risk:
                    break
            if high < 1.03 * low:
                break
            # The tails are about exponential, so the risk is about inverse to its price.
            price *= float(np.clip(thresholds.risk / (risk * _CLOSE_ENOUGH**0.5), 1 / 30, 30))
            if low and high < math.inf:
                inside = (high / low) ** 0.2
                price = min(max(price, low * inside), high / inside)
            elif low:
                price = max(price, low * 1.3**sweep)
        return best

    def _sweep(self, price: float) -> Thresholds:
        """A value is the mean reward to come, plus i times the chance of being home in time."""
        stages, cells = self._stage_graph.stages, len(self._arrivals)
        every = np.arange(cells)
        spectra = {HOME: np.fft.fft(np.full(cells, 1j), 2 * cells)}
        choices = [np.zeros(cells, dtype=np.int64)] * len(stages)
        for number in range(len(stages) - 1, 0, -1):
            stage, table = stages[number], self._tables[number - 1]
            after = np.array([spectra[choice.to] for choice in stage.choices])
            values = np.fft.ifft(after * table.kernels)[:, :cells] + table.gains
            worth = values.real + price * values.imag - table.barred
            if stage.depth and len(worth) == 2:
                choices[number] = _turning_point(worth, table.likely)
            elif len(worth) > 1:
                # Of equals the first is taken, whatever the rounding.
                near = worth >= worth.max(axis=0) - 1e-11 * (price + abs(values.real).max())
                choices[number] = near.argmax(axis=0)
            value = values[choices[number], every]
            spectra[number] = np.fft.fft(value, 2 * cells)
        total = complex(self._arrivals @ value)
        reward = self._stage_graph.ccp.problem.reward[self._stage_graph.head.serviced].sum()
        estimates = (reward + total.real, 1 - total.imag)
        return Thresholds(
            self._stage_graph, self._edges_s, choices, *estimates, price, self._deviation_s
        )

    def _table(self, stage: int) -> _Table:
        stage_graph, cells = self._stage_graph, len(self._arrivals)
        masses = np.array([self._masses(leg.duration) for leg in stage_graph.legs[stage]])
        rewards = [
            stage_graph.ccp.problem.reward[leg.serviced].sum() for leg in stage_graph.legs[stage]
        ]
        in_time = np.cumsum(masses, axis=1)[:, ::-1]
        rest_s = np.array(stage_graph.rest_s[stage])
        late = self._edges_s[1:] + rest_s[:, None] > self._edges_s[-1]
        late[rest_s <= rest_s.min() + 1e-9] = False
        if stage_graph.stages[stage].depth:
            late[-1] = False
        off = (self._edges_s[1:] - stage_graph.stages[stage].usual_s) / self._deviation_s
        return _Table(
            np.fft.fft(masses, 2 * cells).conj(),
            in_time * np.array(rewards)[:, None],
            1 / np.square(1 + np.square(off / 2)),
            np.where(late, np.inf, 0.0),
        )

    def _masses(self, duration: Duration) -> FloatArray:
        """The chance of moving on by each number of cells, shared out so as to keep the mean."""
        times_s, chances = duration.table
        cells = len(self._arrivals)
        moved = (times_s[1:] + times_s[:-1]) / 2 / (self._edges_s[1] - self._edges_s[0])
        whole = np.minimum(moved, cells).astype(np.int64)
        upper = np.diff(chances) * (moved - whole)
        masses = np.bincount(whole, np.diff(chances) - upper, cells + 2)
        return (masses + np.bincount(whole + 1, upper, cells + 2))[:cells].astype(float)


def _turning_point(worth: FloatArray, likely: FloatArray) -> IntArray:
    """A dip has one time to turn back by at each depth: the best for the likely arrivals."""
    gained = np.append(0.0, np.cumsum((worth[DEEPER] - worth[BACK]) * likely))
    return np.where(np.arange(len(likely)) < gained.argmax(), DEEPER, BACK)
