"""Every way to use each row that could be part of a better route."""

import numpy as np

from vineyard_planner.model.arrays import BoolArray, FloatArray, IntArray
from vineyard_planner.model.progress import Progress
from vineyard_planner.solvers.single.ladder.block import TIME
from vineyard_planner.solvers.single.ladder.fronts import Beam, Menu, undominated
from vineyard_planner.solvers.single.ladder.moves import Use
from vineyard_planner.solvers.single.ladder.pricing import PricedRows, driving_s
from vineyard_planner.solvers.single.ladder.service import Covers, ServiceChoices

_COVERS_PER_WIDTH = 64
_SERVICED_COVERS_PER_WIDTH = 8


class RowOptions:
    def __init__(
        self, priced: PricedRows, rest: FloatArray, beam: Beam, progress: Progress
    ) -> None:
        """An option's loss is `rest` [row, use] less its priced worth."""
        self._priced = priced
        serviced = priced.rows.stops[TIME].any()
        room = beam.width * (_SERVICED_COVERS_PER_WIDTH if serviced else _COVERS_PER_WIDTH)
        self._covers = covers = _covers(priced, rest, beam, room)
        self._service = ServiceChoices(priced, covers, _amounts(priced, covers), beam, progress)
        group = (covers.row * len(Use) + covers.use)[self._service.cover]
        self._kept = undominated(group, self._service.amounts)
        self.group: IntArray = group[self._kept]
        """Each option's row and use, as one number."""
        self.amounts: FloatArray = self._service.amounts[:, self._kept]

    def spell_out(self, options: IntArray) -> tuple[IntArray, IntArray, BoolArray]:
        """For one option a row: where its dips turn, and which stops it would service."""
        variants = self._kept[options]
        cover = self._service.cover[variants]
        taken = self._priced.taken ^ self._service.changed(variants)
        return self._covers.near[cover], self._covers.far[cover], taken


def _covers(priced: PricedRows, rest: FloatArray, beam: Beam, room: int) -> Covers:
    """The depths to which each row may be driven.

    The best cover of each use always has room, so that a narrow search still finds a route.
    """
    rows, width = priced.near.shape
    parts = []
    for use in list(Use)[: Use.PADDING]:
        loss = rest[:, use] - priced.values[:, use]
        row = np.flatnonzero(loss <= beam.gap)
        near, far = priced.best_cover(np.full(rows, use))
        parts.append(Covers(row, np.full(len(row), use), near[row], far[row], loss[row]))

    row, near, loss = _within(rest[:, Use.NEAR_DIP, None] - priced.near, beam, room)
    dips = [Covers(row, np.full(len(row), Use.NEAR_DIP), near, np.full(len(row), width), loss)]
    row, far, loss = _within(rest[:, Use.FAR_DIP, None] - priced.far, beam, room)
    dips.append(Covers(row, np.full(len(row), Use.FAR_DIP), np.full(len(row), -1), far, loss))
    dips.append(_both_dips(priced, rest[:, Use.BOTH_DIPS], beam, room))
    return Covers(*map(np.concatenate, zip(*parts, *dips, strict=True)))


def _both_dips(priced: PricedRows, rest: FloatArray, beam: Beam, room: int) -> Covers:
    best_far = np.maximum.accumulate(priced.far[:, :0:-1], axis=1)[:, ::-1]
    row, near, _ = _within(rest[:, None] - priced.near[:, :-1] - best_far, beam, room)
    far_row, far, _ = _within(
        rest[:, None] - priced.best_near[:, :-1] - priced.far[:, 1:], beam, room
    )
    far += 1
    # Pairing ignores overlap, so a loss may be negative until the overlapping pairs are dropped.
    deepest = priced.values[:, Use.FAR_DIP]
    near_loss = rest[row] - priced.near[row, near] - deepest[row]
    far_loss = deepest[far_row] - priced.far[far_row, far]
    menu = Menu(far_row, far_loss, len(rest), beam, least=near_loss.min(initial=0.0))
    one, other = menu.pairs(row, near_loss, 8 * room)
    apart = near[one] < far[other]
    one, other = one[apart], other[apart]
    loss = near_loss[one] + far_loss[other]
    covers = Covers(row[one], np.full(len(one), Use.BOTH_DIPS), near[one], far[other], loss)
    if not priced.rows.stops[TIME].any():
        covers = covers.only(undominated(covers.row, _amounts(priced, covers)))
    return covers.only(beam.best(covers.loss, room))


def _within(loss: FloatArray, beam: Beam, room: int) -> tuple[IntArray, IntArray, FloatArray]:
    row, place = np.divmod(beam.best(loss.ravel(), room), loss.shape[1])
    return row, place, loss[row, place]


def _amounts(priced: PricedRows, covers: Covers) -> FloatArray:
    """[amount, cover], when it services just the stops that are worth it at the price."""
    row, so_far = covers.row, priced.taken_before
    amounts = so_far[:, row, covers.near + 1] + (so_far[:, row, -1] - so_far[:, row, covers.far])
    amounts[TIME] += driving_s(priced.rows, row, covers.use, covers.near, covers.far)
    return amounts
