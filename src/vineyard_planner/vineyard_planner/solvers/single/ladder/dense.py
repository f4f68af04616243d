"""The dynamic programme over (row, state, time) as dense tables, for whole-number times.

Labels pay for every pair of a partial route and an option, and sort them. Where many choices tie,
as on a map of flat zones, nearly every time has a label and every depth is an option, so no bound
thins them. A table holds one cell a time, and applies a line of options at once (convolution.py).
It spans only the times at which the Lagrangian bounds still allow a better route.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.solvers.single.ladder.convolution import Kernels
from vineyard_planner.solvers.single.ladder.fronts import Beam
from vineyard_planner.solvers.single.ladder.moves import CLOSED, NOT_BEGUN, Use
from vineyard_planner.solvers.single.ladder.row_arrays import TIME
from vineyard_planner.solvers.single.ladder.sweep import Sweep

_MOST_CELLS = 70_000_000
"""Of all the rows' tables together, to stay within a gigabyte."""
_FULL_CHECK_ROWS = 6
"""Cells are held against the best price after every row, and against all after so many."""


class TableTooLargeError(Exception):
    pass


class _Window(NamedTuple):
    """The most that a partial route is worth at the best price, for each time that it may take."""

    first_s: int
    worth: FloatArray
    """[cell]: the cells are one grain of time apart."""


class _Move(NamedTuple):
    choice: int
    state: int
    after: int
    group: int
    headland_s: int


class DenseTable:
    """Finds every route of the sweep's tallies that beats the target, and may find other routes."""

    def __init__(self, sweep: Sweep, group: IntArray, amounts: FloatArray, beam: Beam) -> None:
        """`group` and `amounts` are those of the options, as in RowOptions."""
        arrays = sweep.arrays
        self._arrays, self._beam, self._grain_s = arrays, beam, arrays.grain_s
        self._bound = sweep.bound
        self._prices, self._budget_s = sweep.prices, float(arrays.limits[TIME])
        self._price = float(sweep.prices[0, TIME])
        self._ahead = sweep.ahead_within(self._target)

        self._order = np.lexsort((amounts[TIME], group))
        group, (time_s, reward) = group[self._order], amounts[:, self._order]
        self._time_s, self._worth = np.rint(time_s).astype(np.int64), reward + self._price * time_s
        self._first = np.searchsorted(group, np.arange(sweep.priced.values.size + 1))
        offsets = (self._time_s - self._time_s[self._first[group]]) // self._grain_s
        period = round(arrays.rows.vine_s / self._grain_s)
        self._kernels = Kernels(group, offsets, self._worth, period, reward.max())
        self._moves = self._moves_within(sweep)

    @property
    def _target(self) -> float:
        return self._bound - self._beam.gap

    def best_route(self) -> tuple[IntArray, IntArray] | None:
        """[(choice, state), row] up to the row where the route closes, and each row's option."""
        tables, end, cells = [{NOT_BEGUN: _Window(0, np.zeros(1))}], None, 0
        while tables[-1] and len(tables) <= len(self._moves):
            row = len(tables) - 1
            reached = self._extend(tables[-1], row)
            if CLOSED in reached and (time_s := self._close(reached.pop(CLOSED))) is not None:
                end = row, time_s
            trimmed = {state: self._trim(each, row + 1, state) for state, each in reached.items()}
            tables.append({state: each for state, each in trimmed.items() if each})
            cells += sum(len(each.worth) for each in tables[-1].values())
            if cells > _MOST_CELLS:
                raise TableTooLargeError
        return None if end is None else self._trace(tables, *end)

    def _moves_within(self, sweep: Sweep) -> list[list[_Move]]:
        """For each row, the moves that have an option and that a better route may make."""
        moves = self._arrays.out_of
        group = moves.row * len(Use) + moves.use
        kept = sweep.moves_within(self._target) & (self._first[group + 1] > self._first[group])
        row, choice, state = at = np.nonzero(kept)
        headland_s = np.rint(moves.headland_s[at]).astype(np.int64)
        fields = np.stack([choice, state, moves.other[at], group[at], headland_s], axis=1)
        by_row: list[list[_Move]] = [[] for _ in kept]
        for each, move in zip(row.tolist(), fields.tolist(), strict=True):
            by_row[each].append(_Move(*move))
        return by_row

    def _extend(self, windows: dict[int, _Window], row: int) -> dict[int, _Window]:
        arriving: dict[int, list[_Window]] = defaultdict(list)
        used: dict[tuple[int, int], _Window] = {}
        kernels, work = {}, 0.02
        for _, state, after, group, headland_s in self._moves[row]:
            if state not in windows:
                continue
            if (state, group) not in used:
                first_s, worth = windows[state]
                if group not in kernels:
                    kernels[group] = self._kernels.of(group)
                first_s += int(self._time_s[self._first[group]])
                used[state, group] = _Window(first_s, kernels[group].apply(worth))
                work += (kernels[group].steps + 6) * (0.002 + 8e-7 * len(worth))
            first_s, worth = used[state, group]
            arriving[after].append(_Window(first_s + headland_s, worth + self._price * headland_s))
        self._beam.report("searching the rows", work)
        return {state: self._merged(each) for state, each in arriving.items()}

    def _merged(self, windows: list[_Window]) -> _Window:
        """The best of them in each cell, up to the budget."""
        grain_s, first_s = self._grain_s, min(window.first_s for window in windows)
        room = max(0, int(self._budget_s + 1e-8 - first_s) // grain_s + 1)
        if len(windows) == 1:
            return _Window(first_s, windows[0].worth[:room])
        starts = [(window.first_s - first_s) // grain_s for window in windows]
        ends = (start + len(each.worth) for start, each in zip(starts, windows, strict=True))
        merged = np.full(min(room, max(ends)), -np.inf)
        for start, (_, worth) in zip(starts, windows, strict=True):
            part = merged[start : start + len(worth)]
            np.maximum(part, worth[: len(part)], out=part)
        return _Window(first_s, merged)

    def _trim(self, window: _Window, row: int, state: int) -> _Window | None:
        """Without the cells at either end from which no route beats the target."""
        first_s, worth = window
        needed = self._target - 1e-12 * abs(self._bound) - self._ahead[row, :-1, state]
        alive = worth >= needed[0] + self._price * self._budget_s
        if row % _FULL_CHECK_ROWS == 0:
            time_s = self._times_s(window)
            reward, spare_s = worth - self._price * time_s, self._budget_s - time_s
            alive &= spare_s + self._ahead[row, -1, state] >= -1e-8
            for price, least in zip(self._prices[1:-1, TIME], needed[1:], strict=True):
                alive &= reward >= least + price * spare_s
        if not alive.any():
            return None
        low, high = int(alive.argmax()), len(alive) - int(alive[::-1].argmax())
        return _Window(first_s + low * self._grain_s, worth[low:high])

    def _close(self, window: _Window) -> int | None:
        """The time of the best whole route, if it is the best yet. Later ones must beat it."""
        time_s = self._times_s(window)
        merit = window.worth - self._price * time_s
        merit += self._arrays.least_price * (self._budget_s - time_s)
        if not len(merit) or merit.max() <= self._target:
            return None
        self._beam.gap = self._bound - float(merit.max())
        return int(time_s[merit.argmax()])

    def _times_s(self, window: _Window) -> FloatArray:
        return np.arange(len(window.worth), dtype=float) * self._grain_s + window.first_s

    def _trace(
        self, tables: list[dict[int, _Window]], last: int, time_s: int
    ) -> tuple[IntArray, IntArray]:
        path, after = [], CLOSED
        for row in range(last, -1, -1):
            ways = []
            for move in self._moves[row]:
                if move.after == after and move.state in tables[row]:
                    first_s, worth = tables[row][move.state]
                    options = np.arange(*self._first[move.group : move.group + 2])
                    cell = time_s - move.headland_s - first_s - self._time_s[options]
                    cell //= self._grain_s
                    inside = (cell >= 0) & (cell < len(worth))
                    if inside.any():
                        total = worth[cell[inside]] + self._worth[options[inside]]
                        best = total.max() + self._price * move.headland_s
                        ways.append((best, int(options[inside][total.argmax()]), move))
            _, option, move = max(ways)
            path.append((move.choice, move.state, self._order[option]))
            time_s, after = time_s - move.headland_s - int(self._time_s[option]), move.state
        steps = np.array(path[::-1]).T
        return steps[:2], steps[2]
