"""Sets of partial routes: how they are combined, thinned and kept small.

A choice's *loss* is its reduced cost: how far it lowers the priced bound. Losses are never
negative and they add up, so a search for a better route drops whatever has lost more than the gap.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.solvers.single.ladder.row_arrays import REWARD, SECOND, TIME

_LEVELS = 12
_CHUNK = 60_000
_GOLDEN = 0.6180339887498949


@dataclass
class Beam:
    """Keeps a search to its size, and remembers what that has cost its proof."""

    width: int
    gap: float
    """The greatest loss that a better route can have."""
    report: Callable[[str, float], None]
    """Called between steps, with what is being done and the work that it took (see Search)."""
    least_dropped: float = np.inf
    """Every route that was dropped for want of room has at least this loss."""

    def drop(self, loss: FloatArray) -> None:
        self.least_dropped = min(self.least_dropped, loss.min(initial=np.inf))

    def best(self, loss: FloatArray, room: int) -> IntArray:
        """The indices of those within the gap, or of as many of the least as there is room for."""
        kept = np.flatnonzero(loss <= self.gap)
        if len(kept) <= room:
            return kept
        # Ties are spread evenly, or the beam would fill with neighbours that are all alike.
        order = kept[np.argpartition(loss[kept] + kept * _GOLDEN % 1 * self.gap * 1e-6, room)]
        self.drop(loss[order[room:]])
        return np.sort(order[:room])


class SortedChoices:
    """Choices in numbered groups, which partial routes take up in order of loss."""

    def __init__(
        self, group: IntArray, loss: FloatArray, groups: int, beam: Beam, least: float = 0.0
    ) -> None:
        """`least` is the lowest loss that a partial route may come with."""
        self._beam = beam
        self._scale = 0.5 / (beam.gap - least)
        key = group + np.clip(loss * self._scale, 0.0, 0.5)
        self._order = np.argsort(key, kind="stable")
        self._key, self._loss = key[self._order], loss[self._order]
        self._first = np.searchsorted(self._key, np.arange(groups))

    def pairs(
        self, group: IntArray, loss: FloatArray, room: int
    ) -> Iterator[tuple[IntArray, IntArray]]:
        """Each partial route with each choice of its group that it can afford, as two indices.

        They come in at least one chunk, to bound the memory.
        """
        first = self._first[group]
        spare = np.clip((self._beam.gap - loss) * self._scale, 0.0, 0.5)
        counts = np.searchsorted(self._key, group + spare, "right") - first
        total = counts.sum()
        if total > room:
            fewer = -(counts * room // -total)
            cut = fewer < counts
            self._beam.drop(loss[cut] + self._loss[(first + fewer)[cut]])
            counts = fewer
        ends = np.cumsum(counts)
        cuts = np.searchsorted(ends, range(_CHUNK, min(total, room), _CHUNK)).tolist()
        for low, high in pairwise([0, *cuts, len(group)]):
            some = slice(low, high)
            owner = np.repeat(np.arange(low, high), counts[some])
            skipped = np.repeat(first[some] - np.cumsum(counts[some]) + counts[some], counts[some])
            yield owner, self._order[np.arange(len(owner)) + skipped]
            self._beam.report("searching the rows", 0.2 + 1.5e-4 * len(owner))


def undominated(group: IntArray, amounts: FloatArray) -> IntArray:
    """The indices left when each that another of its group matches in every amount is dropped.

    With a second reward a few dominated ones remain, which costs time but loses no route.
    """
    if len(group) < 2:
        return np.arange(len(group))
    if len(amounts) == SECOND:
        return _quickest_for_reward(group, amounts)
    levels, level = np.unique(amounts[SECOND], return_inverse=True)
    alike = np.unique(group * len(levels) + level, return_inverse=True)[1]
    kept = _quickest_for_reward(alike, amounts)
    kept = kept[np.argsort(_by_group(group[kept], amounts[TIME, kept]), kind="stable")]
    reward, level = _by_group(group[kept], amounts[REWARD, kept]), level[kept]
    beaten = np.zeros(len(kept), dtype=bool)
    for bar in np.unique(np.sort(level)[:: -max(1, len(level) // _LEVELS)]):
        best = np.maximum.accumulate(np.where(level >= bar, reward, -np.inf))
        beaten[1:] |= (level[1:] <= bar) & (reward[1:] <= best[:-1])
    return kept[~beaten]


def _quickest_for_reward(group: IntArray, amounts: FloatArray) -> IntArray:
    time = _by_group(group, amounts[TIME])
    order = np.argsort(time)
    best = np.maximum.accumulate(_by_group(group, amounts[REWARD])[order])
    records = order[np.append(True, best[1:] > best[:-1])]
    time = time[records]
    return records[np.append(time[1:] > time[:-1], True)]


def _by_group(group: IntArray, values: FloatArray) -> FloatArray:
    """Values raised so that each group lies above the one before: one sort then serves all."""
    least = values.min()
    return values - least + (group - group.min()) * (2 * (values.max() - least) or 1.0)
