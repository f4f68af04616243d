"""What each use of each row is worth, when time has a price.

A *price* is a Lagrange multiplier. Here it is a vector that multiplies an amount: minus the
multiplier of the budget, 1 for the reward and, under a floor, the multiplier of the floor.
"""

from functools import cached_property

import numpy as np

from vineyard_planner.model.arrays import BoolArray, FloatArray, IntArray
from vineyard_planner.solvers.single.ladder.moves import Use
from vineyard_planner.solvers.single.ladder.row_arrays import REWARD, TIME, Rows, running_sums


class PricedRows:
    def __init__(self, rows: Rows, price: FloatArray) -> None:
        assert price[TIME] < 0, "an infinite time must cost infinitely much"
        self.rows = rows
        self.price = price
        if rows.has_service:
            so_far, onward = running_sums(np.maximum(self.margin, 0.0))
        else:  # Every stop is taken at every price, so the sums can be shared.
            so_far, onward = (_worth(price[REWARD:], sums) for sums in rows.reward_sums)
        whole = so_far[:, -1]
        self.near: FloatArray = so_far + price[TIME] * rows.near_s
        """[row, place]: the worth of the dip from the near end to that place."""
        self.far: FloatArray = onward + price[TIME] * rows.far_s
        self.best_near: FloatArray = np.maximum.accumulate(self.near, axis=1)
        self._both = self.best_near[:, :-1] + self.far[:, 1:]

        self.values: FloatArray = np.zeros((len(whole), len(Use)))
        """[row, use]: the worth of the best way to make that use of the row."""
        self.values[:, Use.NEAR_DIP] = self.best_near[:, -1]
        self.values[:, Use.FAR_DIP] = self.far.max(axis=1)
        self.values[:, Use.BOTH_DIPS] = self._both.max(axis=1)
        self.values[:, Use.PASS] = whole + price[TIME] * rows.pass_s
        self.values[:, Use.TWO_PASSES] = whole + 2 * price[TIME] * rows.pass_s
        self.values[:, Use.PADDING] = -np.inf

    @cached_property
    def margin(self) -> FloatArray:
        """[row, place]: the gain from servicing a stop that is passed anyway."""
        return _worth(self.price, self.rows.stops)

    @cached_property
    def taken(self) -> BoolArray:
        """[row, place]: whether a stop is worth servicing at this price."""
        free = self.rows.stops[TIME] == 0
        return free | (self.margin > 0) if self.rows.has_service else free

    @cached_property
    def taken_sums(self) -> tuple[FloatArray, FloatArray]:
        return running_sums(self.rows.stops * self.taken)

    @cached_property
    def near_amounts(self) -> FloatArray:
        """[amount, row, place]: what a near dip takes and gives. A last place stands for none."""
        return _with_driving(self.taken_sums[0], self.rows.near_s)

    @cached_property
    def far_amounts(self) -> FloatArray:
        return _with_driving(self.taken_sums[1], self.rows.far_s)

    def dips(self) -> FloatArray:
        """[kind, row, place]: the worth of a near dip, a far dip, a near dip with the best far
        dip that is clear of it, and a far dip with the best near one."""
        best_far = np.maximum.accumulate(self.far[:, :0:-1], axis=1)[:, ::-1]
        none = np.full((len(best_far), 1), -np.inf)
        with_far, with_near = (
            np.hstack([self.near[:, :-1] + best_far, none]),
            np.hstack([none, self._both]),
        )
        return np.stack([self.near, self.far, with_far, with_near])

    def best_cover(self, row: IntArray, use: IntArray) -> tuple[IntArray, IntArray]:
        """The places at which the best dips of those uses of rows turn (see `covered`)."""
        width = self.near.shape[1]
        far = np.where(use == Use.BOTH_DIPS, self._both.argmax(axis=1)[row] + 1, width)
        far = np.where(use == Use.FAR_DIP, self.far.argmax(axis=1)[row], far)
        best = self.best_near[row, np.maximum(far - 1, 0)]
        near = (self.best_near[row] >= best[:, None]).argmax(axis=1)
        near[(use == Use.NONE) | (use == Use.FAR_DIP)] = -1
        near[use >= Use.PASS] = width - 1
        return near, far


def covered(near: IntArray, far: IntArray, places: IntArray) -> BoolArray:
    """A use of a row covers the places up to `near` and those from `far` on.

    With no near dip, `near` is -1; with no far dip, `far` is the padded width. A pass covers all.
    """
    return (places <= near[:, None]) | (places >= far[:, None])


def _worth(price: FloatArray, amounts: FloatArray) -> FloatArray:
    return amounts[0] if price.tolist() == [1.0] else np.einsum("a,arp->rp", price, amounts)


def _with_driving(sums: FloatArray, dip_s: FloatArray) -> FloatArray:
    amounts = np.zeros((*sums.shape[:2], sums.shape[2] + 1))
    amounts[..., :-1] = sums
    amounts[TIME, :, :-1] += dip_s
    return amounts
