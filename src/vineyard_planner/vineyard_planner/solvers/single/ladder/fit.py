"""Fit a priced route to the limits, by changing its dips' depths and the stops it services.

This proves nothing, but a good route early lets the label search drop far more.
"""

from itertools import product

import numpy as np

from vineyard_planner.model.arrays import BoolArray, FloatArray, IntArray
from vineyard_planner.model.graph import SIDES
from vineyard_planner.solvers.single.ladder.moves import Use
from vineyard_planner.solvers.single.ladder.pricing import PricedRows, covered
from vineyard_planner.solvers.single.ladder.row_arrays import REWARD, TIME, RowArrays
from vineyard_planner.solvers.single.ladder.tour import Tour

_MOST_CHANGES = 12
_MOST_ROWS = 32
_TIES = (1e-6, 1e-3, 1e-2)
_PENALTIES = (2.0, 1e4)
"""What breaking a limit costs, as multiples of its price."""


def fitted(arrays: RowArrays, tour: Tour, priced: PricedRows) -> list[Tour]:
    """Some of these may still break a limit."""
    redipped = _with_fitted_dips(arrays, tour, priced)
    if not arrays.rows.has_service:
        return [redipped]
    return [redipped, *(_with_fitted_service(arrays, each, priced) for each in (tour, redipped))]


def _with_fitted_service(arrays: RowArrays, tour: Tour, priced: PricedRows) -> Tour:
    """The same driving, with the stops that give most for their time while there is time."""
    stops = arrays.rows.stops[:, tour.row]
    taken = stops[TIME] == 0
    passed = covered(tour.near, tour.far, np.arange(taken.shape[1]))
    at = np.nonzero(passed & ~taken & stops[REWARD:].any(axis=0))
    service_s = stops[TIME][at]
    order = np.argsort(-priced.margin[tour.row][at] / service_s)
    fits = order[np.cumsum(service_s[order]) <= arrays.limits[TIME] - tour.driving_s]
    taken[at[0][fits], at[1][fits]] = True
    return Tour(arrays, tour.moves, tour.near, tour.far, taken)


def _with_fitted_dips(arrays: RowArrays, tour: Tour, priced: PricedRows) -> Tour:
    near, far = tour.near.copy(), tour.far.copy()
    row = np.flatnonzero((tour.use > Use.NONE) & (tour.use < Use.PASS))
    tour = Tour(arrays, tour.moves, near, far, priced.taken[tour.row])
    if not len(row):
        return tour
    dips = _Dips(tour, row, priced)
    prices = np.outer(_PENALTIES, np.where(priced.price, priced.price, arrays.likely_price))
    if len(row) > _MOST_CHANGES:
        for tie, side in product(_TIES, SIDES):
            dips.change_tied(side, priced.price, tie)
    if len(row) > _MOST_ROWS:
        near[row], far[row] = dips.depths
        row = row[dips.most_promising(prices[0])]
        dips = _Dips(Tour(arrays, tour.moves, near, far, priced.taken[tour.row]), row, priced)
    for price in prices:
        for _ in range(_MOST_CHANGES):
            if not dips.change_best(price):
                break
    near[row], far[row] = dips.depths
    return Tour(arrays, tour.moves, near, far, priced.taken[tour.row])


class _Dips:
    """The depths of a tour's dips in some of its rows, as they are being changed."""

    def __init__(self, tour: Tour, row: IntArray, priced: PricedRows) -> None:
        self.depths = np.stack([tour.near[row], tour.far[row]])
        """[side, row]: the place at which each turns."""
        self._over = tour.over
        sides = (priced.near_amounts, priced.far_amounts)
        amounts = np.stack([side[:, tour.row[row]] for side in sides], axis=1)
        each, self._place = np.arange(len(row)), np.arange(amounts.shape[-1])
        self._changes = amounts - amounts[:, [[0], [1]], each, self.depths][..., None]
        """[amount, side, row, place]: what turning there instead would add."""
        self._one_dip_s = tour.dips_s.max(initial=0.0)
        present = tour.use[row, None] != np.array([Use.FAR_DIP, Use.NEAR_DIP])[:, None, None]
        self._allowed = present & (self._place < self._place[-1])

    def change_tied(self, side: int, price: FloatArray, tie: float) -> None:
        """Move towards the budget by changes that lose under the share `tie` of their time's price.

        On a plateau hundreds of dips tie, and the priced route takes all of them or none.
        """
        spare_s, change = -self._over[TIME], self._changes[:, side]
        if abs(spare_s) < self._one_dip_s or not self._allowed[side].any():
            return
        change_s = change[TIME] if spare_s > 0 else -change[TIME]
        loss_s = np.einsum("a,arp->rp", price / price[TIME], change)
        useful = self._open()[side] & (change_s <= abs(spare_s)) & (loss_s < tie * change_s)
        place = np.where(useful, change_s, 0.0).argmax(axis=1)
        at = np.arange(len(place)), place
        row = np.flatnonzero(useful[at] & (change_s[at] > 0))
        row = row[np.argsort(loss_s[at][row] / change_s[at][row], kind="stable")]
        row = row[np.cumsum(change_s[at][row]) <= abs(spare_s)]
        self._change(side, row, place[row])

    def most_promising(self, price: FloatArray) -> IntArray:
        """The rows with the best single changes."""
        return np.argsort(-self._scores(price).max(axis=(0, 2)), kind="stable")[:_MOST_ROWS]

    def change_best(self, price: FloatArray) -> bool:
        """Make the one change that gains most, with broken limits charged at `price`."""
        scores = self._scores(price)
        side, row, place = best = np.unravel_index(scores.argmax(), scores.shape)
        if scores[best] <= _score(self._over, price) + 1e-12 * abs(self._over[REWARD]):
            return False
        self._change(int(side), np.array([row]), np.array([place]))
        return True

    def _change(self, side: int, row: IntArray, place: IntArray) -> None:
        added = self._changes[:, side][:, row, place]
        self._changes[:, side][:, row] -= added[..., None]
        self.depths[side, row], self._over = place, self._over + added.sum(axis=1)

    def _scores(self, price: FloatArray) -> FloatArray:
        then = self._changes + self._over[:, None, None, None]
        return np.where(self._open(), _score(then, price), -np.inf)

    def _open(self) -> BoolArray:
        near, far = self.depths[..., None]
        return self._allowed & np.stack([self._place < far, self._place > near])


def _score(over: FloatArray, price: FloatArray) -> FloatArray:
    score = over[REWARD] + price[TIME] * np.maximum(over[TIME], 0.0)
    for second, weight in zip(over[REWARD + 1 :], price[REWARD + 1 :], strict=True):
        score = score + weight * np.minimum(second, 0.0)
    return score
