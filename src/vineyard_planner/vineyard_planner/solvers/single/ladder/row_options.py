"""Every way to use each row that could be part of a better route."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import BoolArray, FloatArray, IntArray
from vineyard_planner.solvers.single.ladder.fronts import Beam, SortedChoices, undominated
from vineyard_planner.solvers.single.ladder.moves import Use
from vineyard_planner.solvers.single.ladder.pricing import PricedRows
from vineyard_planner.solvers.single.ladder.row_arrays import TIME
from vineyard_planner.solvers.single.ladder.service import Covers, ServiceChoices, in_doubt

_COVERS_PER_WIDTH = 64
_SERVICED_COVERS_PER_WIDTH = 8
_PAIRS_PER_COVER = 8


class Losses(NamedTuple):
    rest: FloatArray
    """[row, use]: an option's loss at the best price is this, less the option's worth."""
    dips: FloatArray
    """[kind, row, place]: the least loss of any option with that dip, at its worst price."""


class RowOptions:
    def __init__(self, priced: PricedRows, losses: Losses, beam: Beam) -> None:
        self._priced = priced
        serviced = priced.rows.has_service
        room = beam.width * (_SERVICED_COVERS_PER_WIDTH if serviced else _COVERS_PER_WIDTH)
        self._covers = covers = _covers(priced, losses, beam, room)
        self._service = ServiceChoices(priced, covers, _amounts(priced, covers), beam)
        group = (covers.row * len(Use) + covers.use)[self._service.cover]
        self._kept = undominated(group, self._service.amounts)
        self.group: IntArray = group[self._kept]
        """Each option's row and use, as one number."""
        self.amounts: FloatArray = self._service.amounts[:, self._kept]

    def spell_out(self, options: IntArray, rows: int) -> tuple[IntArray, IntArray, BoolArray]:
        """From an option for each of the first rows: where every row's dips turn, and which
        of its stops would be serviced."""
        variants = self._kept[options]
        cover = self._service.cover[variants]
        row, width = self._covers.row[cover], self._priced.taken.shape[1]
        taken = np.zeros((rows, width), dtype=bool)
        taken[: len(cover)] = self._priced.taken[row] ^ self._service.changed(variants, row)
        near, far = np.full(rows, -1), np.full(rows, width)
        near[: len(cover)], far[: len(cover)] = self._covers.near[cover], self._covers.far[cover]
        return near, far, taken


def _covers(priced: PricedRows, losses: Losses, beam: Beam, room: int) -> Covers:
    """The depths to which each row may be driven.

    The best cover of each use always has room, so that a narrow search still finds a route.
    """
    width = priced.near.shape[1]
    parts = []
    for use in list(Use)[: Use.PADDING]:
        loss = losses.rest[:, use] - priced.values[:, use]
        row = np.flatnonzero(loss <= beam.gap)
        near, far = priced.best_cover(row, np.full(len(row), use))
        parts.append(Covers(row, np.full(len(row), use), near, far, loss[row]))

    near_dips, far_dips, *both = (
        np.divmod(beam.best(loss.ravel(), room), width) for loss in losses.dips
    )
    row, near = near_dips
    loss = losses.rest[row, Use.NEAR_DIP] - priced.near[row, near]
    parts.append(Covers(row, np.full(len(row), Use.NEAR_DIP), near, np.full(len(row), width), loss))
    row, far = far_dips
    loss = losses.rest[row, Use.FAR_DIP] - priced.far[row, far]
    parts.append(Covers(row, np.full(len(row), Use.FAR_DIP), np.full(len(row), -1), far, loss))
    pairs = _joined(_both_dips(priced, losses.rest[:, Use.BOTH_DIPS], both, beam, room))
    if priced.rows.has_service:
        kept = beam.best(pairs.loss, room)
        pairs = Covers._make(field[kept] for field in pairs)
    return _joined([*parts, pairs])


def _joined(parts: Iterable[Covers]) -> Covers:
    return Covers(*map(np.concatenate, zip(*parts, strict=True)))


def _both_dips(
    priced: PricedRows,
    rest: FloatArray,
    dips: list[tuple[IntArray, IntArray]],
    beam: Beam,
    room: int,
) -> Iterator[Covers]:
    (row, near), (far_row, far) = dips
    # Pairing ignores overlap, so a loss may be negative until the overlapping pairs are dropped.
    best_far = priced.values[:, Use.FAR_DIP]
    near_loss = rest[row] - priced.near[row, near] - best_far[row]
    far_loss = best_far[far_row] - priced.far[far_row, far]
    choices = SortedChoices(far_row, far_loss, len(rest), beam, least=near_loss.min(initial=0.0))
    least_margin = np.full(len(rest), np.inf)
    if priced.rows.has_service:
        doubted = in_doubt(priced, beam.gap)
        least_margin = abs(priced.margin).min(axis=1, where=doubted, initial=np.inf)
    near_amounts = priced.near_amounts[:, row, near]
    far_amounts = priced.far_amounts[:, far_row, far]
    for one, other in choices.pairs(row, near_loss, _PAIRS_PER_COVER * room):
        apart = near[one] < far[other]
        one, other = one[apart], other[apart]
        loss = near_loss[one] + far_loss[other]
        # A cover that can afford to change a service stays: a slower one may have a better variant.
        kept = loss + least_margin[row[one]] <= beam.gap
        plain = np.flatnonzero(~kept)
        amounts = near_amounts.take(one[plain], axis=1) + far_amounts.take(other[plain], axis=1)
        kept[plain[undominated(row[one[plain]], amounts)]] = True
        one, other, loss = one[kept], other[kept], loss[kept]
        yield Covers(row[one], np.full(len(one), Use.BOTH_DIPS), near[one], far[other], loss)


def _amounts(priced: PricedRows, covers: Covers) -> FloatArray:
    """[amount, cover], when it services just the stops that are worth it at the price."""
    row = covers.row
    dips = priced.near_amounts[:, row, covers.near] + priced.far_amounts[:, row, covers.far]
    passes = priced.taken_sums[0][:, row, -1]
    passes[TIME] += priced.rows.pass_s[row] * (1 + (covers.use == Use.TWO_PASSES))
    return np.where(covers.use >= Use.PASS, passes, dips)
