"""Max-plus convolution of a table over time with the options of one use of a row.

On a plateau each further vine of a dip adds the same time and reward, so hundreds of options lie on
one line. Such a *run* of n options is applied in log n steps, by doubling.
"""

from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import BoolArray, FloatArray, IntArray

_SHORTEST_RUN = 6
_STRAIGHT = 1e-12
"""Options lie on a line if their gains differ by no more than this share of the largest reward."""
_NARROW = 1000
"""Cells. Below this a call to numpy costs more than its arithmetic, so options go in batches."""
_BATCH_CELLS = 40_000


class LinearRun(NamedTuple):
    offset: int
    worth: float
    step: int
    gain: float
    length: int


class Kernel(NamedTuple):
    """Options, each a number of cells and a worth. Every option is single or in a run."""

    offsets: IntArray
    worths: FloatArray
    runs: list[LinearRun]
    span: int
    """The greatest offset. The least is 0."""

    @property
    def steps(self) -> int:
        """How many passes over a table it takes to apply."""
        return len(self.offsets) + sum(run.length.bit_length() + 1 for run in self.runs)

    def apply(self, table: FloatArray) -> FloatArray:
        """result[t] = max over the options of table[t - offset] + worth."""
        if not self.span:
            return table + self.worths[0]
        result = np.full(len(table) + self.span, -np.inf)
        if len(table) < _NARROW and len(self.offsets) > 8:
            _apply_in_batches(result, table, self.offsets, self.worths)
        else:
            for offset, worth in zip(self.offsets.tolist(), self.worths.tolist(), strict=True):
                _raise(result, offset, table + worth)
        for run in self.runs:
            _raise(result, run.offset, _apply_run(table, run))
        return result


class Kernels:
    """The kernel of each group of options, made when it is first asked for."""

    def __init__(
        self, group: IntArray, offset: IntArray, worth: FloatArray, period: int, scale: float
    ) -> None:
        """The options come sorted by group and then offset, from 0 in each group.

        Where a dip may skip vines, several runs with a step of `period` are interleaved.
        `scale` is the largest reward that went into a worth, which sets its rounding error.
        """
        groups = int(group.max(initial=0)) + 1
        orders = [np.arange(len(group))]
        if period > 1:
            orders.append(np.lexsort((offset % period, group)))
        starts = [_run_starts(group, offset[order], worth[order], scale) for order in orders]
        counts = [np.bincount(group[start], minlength=groups) for start in starts]
        better = (counts[-1] < counts[0])[group]
        order = np.where(better, orders[-1], orders[0])
        self._offset, self._worth = offset[order], worth[order]
        self._first = np.flatnonzero(np.where(better, starts[-1], starts[0]))
        self._length = np.diff(self._first, append=len(group))
        self._single = np.repeat(self._length < _SHORTEST_RUN, self._length)
        self._first, self._length = (
            each[self._length >= _SHORTEST_RUN] for each in (self._first, self._length)
        )
        self._options = np.searchsorted(group, np.arange(groups + 1)).tolist()
        self._runs = np.searchsorted(self._first, self._options).tolist()

    def of(self, group: int) -> Kernel:
        some, runs = slice(*self._options[group : group + 2]), slice(*self._runs[group : group + 2])
        offsets, worths = self._offset[some], self._worth[some]
        if runs.start == runs.stop:
            return Kernel(offsets, worths, [], int(offsets.max()))
        pairs = zip(self._first[runs].tolist(), self._length[runs].tolist(), strict=True)
        single, span = self._single[some], int(offsets.max())
        return Kernel(offsets[single], worths[single], [self._run(*pair) for pair in pairs], span)

    def _run(self, first: int, length: int) -> LinearRun:
        offset, worth = self._offset, self._worth
        step = int(offset[first + 1] - offset[first])
        gain = float(worth[first + length - 1] - worth[first]) / (length - 1)
        return LinearRun(int(offset[first]), float(worth[first]), step, gain, length)


def _run_starts(group: IntArray, offset: IntArray, worth: FloatArray, scale: float) -> BoolArray:
    """Where an option does not go on along the line of the two before it."""
    step, gain = np.diff(offset), np.diff(worth)
    starts = np.ones(len(group), dtype=bool)
    starts[1:] = (np.diff(group) != 0) | (step <= 0)
    bends = (np.diff(step) != 0) | (abs(np.diff(gain)) > _STRAIGHT * scale)
    starts[2:] |= bends & ~starts[1:-1]
    return starts


def _raise(table: FloatArray, offset: int, values: FloatArray) -> None:
    part = table[offset : offset + len(values)]
    np.maximum(part, values, out=part)


def _apply_run(table: FloatArray, run: LinearRun) -> FloatArray:
    result = np.full(len(table) + run.step * (run.length - 1), -np.inf)
    np.add(table, run.worth, out=result[: len(table)])
    done = 1
    while done < run.length:
        more, filled = min(done, run.length - done), len(table) + run.step * (done - 1)
        _raise(result, more * run.step, result[:filled] + more * run.gain)
        done += more
    return result


def _apply_in_batches(
    result: FloatArray, table: FloatArray, offsets: IntArray, worths: FloatArray
) -> None:
    cells = np.flatnonzero(table > -np.inf)
    size = max(1, _BATCH_CELLS // max(len(cells), 1))
    for first in range(0, len(offsets), size):
        some = slice(first, first + size)
        at, values = offsets[some, None] + cells, worths[some, None] + table[cells]
        np.maximum.at(result, at.ravel(), values.ravel())
