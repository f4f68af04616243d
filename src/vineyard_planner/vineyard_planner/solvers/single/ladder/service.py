"""Which of the stops that a row's cover passes to service: a knapsack for each cover.

At the price, a stop is serviced if it gains. Changing that loses its margin, so only stops with a
margin inside the gap are in doubt. Stops of one *kind* differ in one reward and nothing else, so
among them only the number changed matters: the least margins go first.
"""

from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import BoolArray, FloatArray, IntArray
from vineyard_planner.solvers.single.ladder.fronts import Beam, SortedChoices, undominated
from vineyard_planner.solvers.single.ladder.pricing import PricedRows, covered
from vineyard_planner.solvers.single.ladder.row_arrays import REWARD, TIME

_VARIANTS_PER_WIDTH = 256
_MOST_VARIANTS = 1_500_000
"""These take about half a gigabyte to make."""
_CHUNK = 100_000


class Covers(NamedTuple):
    row: IntArray
    use: IntArray
    near: IntArray
    far: IntArray
    loss: FloatArray


class _Doubts(NamedTuple):
    """[row, rank]: each row's stops in doubt, in runs of one kind that are all taken or all not."""

    place: IntArray
    loss: FloatArray
    """Infinite past the row's last."""
    change: FloatArray
    """[amount, row, rank]"""
    run_start: IntArray
    kind: IntArray


class _Changes(NamedTuple):
    """Each changes the stops that its cover passes, from the start of a run up to `rank`."""

    cover: IntArray
    rank: IntArray
    loss: FloatArray
    amounts: FloatArray


class ServiceChoices:
    """Variants of the covers. With no service times, they are the covers themselves."""

    def __init__(
        self,
        priced: PricedRows,
        covers: Covers,
        amounts: FloatArray,
        beam: Beam,
    ) -> None:
        self.cover: IntArray = np.arange(len(covers.row))
        self.amounts = amounts
        self._width = priced.margin.shape[1]
        self._steps: list[tuple[IntArray, IntArray]] = []
        if not priced.rows.has_service or not len(self.cover):
            return
        if not (doubted := in_doubt(priced, beam.gap)).any():
            return
        self._doubts = _doubts(priced, doubted)
        kinds = self._doubts.kind[np.isfinite(self._doubts.loss)].max()
        room = min(_VARIANTS_PER_WIDTH * beam.width * 4 // max(kinds, 4), _MOST_VARIANTS)
        changes = _changes(self._doubts, covers, beam, room)
        kind = self._doubts.kind[covers.row[changes.cover], changes.rank]
        loss = covers.loss
        for each in np.unique(kind):
            beam.report("choosing the stops", 2e-4 * len(loss))
            loss = self._vary(
                _Changes._make(f[..., kind == each] for f in changes), loss, beam, room
            )

    def _vary(self, changes: _Changes, loss: FloatArray, beam: Beam, room: int) -> FloatArray:
        """Add each variant with each change of one kind. Returns the new variants' losses."""
        choices = SortedChoices(changes.cover, changes.loss, self.cover.max(initial=0) + 1, beam)
        parent, change = np.hstack(list(choices.pairs(self.cover, loss, 2 * room)))
        amounts = np.hstack([self.amounts, self.amounts[:, parent] + changes.amounts[:, change]])
        rank = np.append(np.full(len(loss), -1), changes.rank[change])
        parent = np.append(np.arange(len(loss)), parent)
        unchanged, loss = len(loss), loss[parent]
        loss[unchanged:] += changes.loss[change]
        kept = undominated(self.cover[parent], amounts)
        # A cover's plain variant always has room, so that a narrow search still finds a route.
        kept = kept[
            beam.best(np.where(kept < unchanged, -np.inf, loss[kept]), max(room, unchanged))
        ]
        self.cover, self.amounts = self.cover[parent[kept]], amounts[:, kept]
        self._steps.append((parent[kept].astype(np.int32), rank[kept].astype(np.int32)))
        return loss[kept]

    def changed(self, variants: IntArray, rows: IntArray) -> BoolArray:
        """[variant, place]: where each differs from what the price says for its row."""
        changed = np.zeros((len(variants), self._width), dtype=bool)
        for parent, ranks in reversed(self._steps):
            for each in np.flatnonzero(ranks[variants] >= 0):
                row, rank = rows[each], ranks[variants[each]]
                first = self._doubts.run_start[row, rank]
                changed[each, self._doubts.place[row, first : rank + 1]] = True
            variants = parent[variants]
        return changed


def in_doubt(priced: PricedRows, gap: float) -> BoolArray:
    """[row, place]: whether a better route may service a stop otherwise than the price says."""
    stops = priced.rows.stops
    return (stops[TIME] > 0) & stops[REWARD:].any(axis=0) & (abs(priced.margin) <= gap)


def _doubts(priced: PricedRows, doubted: BoolArray) -> _Doubts:
    stops = priced.rows.stops
    loss = np.where(doubted, abs(priced.margin), np.inf)
    # Under a floor, the reward with fewer distinct values sets the kinds and the other the order.
    *same, ranked = sorted(stops[REWARD:], key=lambda values: len(np.unique(values[doubted])))
    kinds = (stops[TIME], *same)
    order = (np.where(priced.taken, ranked, -ranked), priced.taken, *kinds, ~doubted)
    place = np.lexsort(order)[:, : doubted.sum(axis=1).max()]
    at = np.arange(len(place))[:, None], place
    taken = priced.taken[at]
    new_kind = np.any([np.diff(kind[at], prepend=-1.0) != 0 for kind in kinds], axis=0)
    new_run = new_kind | np.diff(taken, prepend=False)
    run_start = np.maximum.accumulate(new_run * np.arange(place.shape[1]), axis=1)
    change = stops[:, at[0], place] * np.where(taken, -1.0, 1.0)
    return _Doubts(place, loss[at], change, run_start, np.cumsum(new_kind, axis=1))


def _affordable(doubts: _Doubts, row: IntArray, passed: BoolArray, spare: FloatArray) -> BoolArray:
    """[cover, rank]: whether it can change the stops that it passes in a run, up to that one."""
    loss = doubts.loss[row]
    passed = passed & (loss <= spare[:, None])
    loss[~passed] = 0.0
    so_far = np.cumsum(loss, axis=1)
    starts = doubts.run_start[row] + loss.shape[1] * np.arange(len(row))[:, None]
    so_far -= np.subtract(so_far, loss, out=loss).take(starts)
    return passed & (so_far <= spare[:, None] * (1 + 1e-9))


def _changes(doubts: _Doubts, covers: Covers, beam: Beam, room: int) -> _Changes:
    parts = []
    step = max(1, _CHUNK // doubts.place.shape[1])
    for first in range(0, len(covers.row), step):
        some = Covers._make(field[first : first + step] for field in covers)
        spare = beam.gap - some.loss
        passed = covered(some.near, some.far, doubts.place[some.row])
        cover, rank = np.nonzero(_affordable(doubts, some.row, passed, spare))
        beam.report("choosing the stops", 2e-5 * passed.size + 1e-4 * len(cover))
        at = some.row[cover], rank
        new_run = np.diff(cover * passed.shape[1] + doubts.run_start[at], prepend=-1) != 0
        start = np.maximum.accumulate(new_run * np.arange(len(cover)))
        each = np.vstack([doubts.loss[at], doubts.change[:, at[0], rank]])
        sums = np.cumsum(each, axis=1)
        loss = sums[0] - sums[0, start] + each[0, start]
        kept = beam.best(some.loss[cover] + loss, -(room * len(spare) // -len(covers.row)) * 2)
        amounts = sums[1:, kept] - sums[1:, start[kept]] + each[1:, start[kept]]
        parts.append(_Changes(first + cover[kept], rank[kept], loss[kept], amounts))
    return _Changes(*(np.concatenate(field, axis=-1) for field in zip(*parts, strict=True)))
