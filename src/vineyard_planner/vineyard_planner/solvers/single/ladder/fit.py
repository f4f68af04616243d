"""Fit a priced route to the limits, by changing its dips' depths and the stops it services.

This proves nothing, but a good route early lets the label search drop far more.
"""

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.solvers.single.ladder.moves import Use
from vineyard_planner.solvers.single.ladder.pricing import PricedRows, covered
from vineyard_planner.solvers.single.ladder.row_arrays import REWARD, TIME, RowArrays
from vineyard_planner.solvers.single.ladder.tour import Tour

_MOST_CHANGES = 12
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
    dips = np.stack(
        [side[:, tour.row[row]] for side in (priced.near_amounts, priced.far_amounts)], axis=1
    )
    depths = np.stack([near[row], far[row]])
    each, place = np.arange(len(row)), np.arange(dips.shape[-1])
    present = tour.use[row, None] != np.array([Use.FAR_DIP, Use.NEAR_DIP])[:, None, None]
    allowed = present & (place < place[-1])
    over = tour.over
    for penalty in _PENALTIES:
        price = penalty * np.where(priced.price, priced.price, arrays.likely_price)
        for _ in range(_MOST_CHANGES):
            now = dips[:, [[0], [1]], each, depths]
            then = dips + (over[:, None, None] - now)[..., None]
            apart = np.stack([place < depths[1, :, None], place > depths[0, :, None]])
            score = np.where(apart & allowed, _score(then, price), -np.inf)
            side, at, depth = np.unravel_index(score.argmax(), score.shape)
            if score[side, at, depth] <= _score(over, price) + 1e-12 * abs(over[REWARD]):
                break
            depths[side, at], over = depth, then[:, side, at, depth]
    near[row], far[row] = depths
    return Tour(arrays, tour.moves, near, far, priced.taken[tour.row])


def _score(over: FloatArray, price: FloatArray) -> FloatArray:
    score = over[REWARD] + price[TIME] * np.maximum(over[TIME], 0.0)
    for second, weight in zip(over[REWARD + 1 :], price[REWARD + 1 :], strict=True):
        score = score + weight * np.minimum(second, 0.0)
    return score
