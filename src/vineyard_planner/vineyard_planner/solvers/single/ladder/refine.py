"""Two branching rules, which keep a Lagrangian bound from mixing routes that are very unlike."""

from dataclasses import replace

import numpy as np

from vineyard_planner.model.arrays import BoolArray, IntArray
from vineyard_planner.solvers.single.ladder.moves import CLOSED, NOT_BEGUN, Transitions, Use
from vineyard_planner.solvers.single.ladder.row_arrays import MOST_CELLS, RowArrays
from vineyard_planner.solvers.single.ladder.sweep import quickest_sweep

_MOST_STOPS = 5_000_000
_MOST_DEEP = 12
"""Where more deep dips than this fit the budget, a fraction of one is of little account."""
_COPIES = ((False, False), (True, False), (False, True), (True, True))
"""Whether the near dip, and the far one, are deep."""


def confined(arrays: RowArrays, end: int, row: int, by: bool) -> RowArrays:
    """The arrays for routes that begin (`end` 0) or close (1) by `row`, or else after it."""

    def allowed(moves: Transitions, after: IntArray) -> Transitions:
        done = after == CLOSED if end else after != NOT_BEGUN
        use = moves.use.copy()
        use[row, np.broadcast_to(done != by, use.shape[1:])] = Use.PADDING
        return moves._replace(use=use)

    out_of = allowed(arrays.out_of, arrays.out_of.other[row])
    into = allowed(arrays.into, np.arange(arrays.into.other.shape[2]))
    return replace(arrays, out_of=out_of, into=into)


def counting_dips(arrays: RowArrays, tally: int, deep_s: float) -> tuple[RowArrays, range] | None:
    """Arrays whose tally also counts dips longer than `deep_s`, and what `tally` becomes there.

    Each row gets a copy for each mix of deep and shallow dips, so nothing else needs to know.
    None if the tables would be too large.
    """
    rows = arrays.rows
    if len(_COPIES) * rows.near_s.size > _MOST_STOPS:
        return None
    most_deep = int(max(0.0, _most_dipping_s(arrays, tally)) // deep_s)
    # Deep dips are the new tally's last digit. A move adds up to two, so two values are ruled out
    # to keep it from carrying.
    radix = most_deep + 3
    tallies = range(tally * radix, tally * radix + most_deep + 1)
    if most_deep > _MOST_DEEP or tallies.stop * len(arrays.numbers) > MOST_CELLS:
        return None
    old, deep_dips = np.divmod(np.arange(tallies.stop), radix)
    ruled_out = np.flatnonzero((deep_dips > most_deep) | np.isin(old, arrays.ruled_out))
    near_s, far_s = (
        np.concatenate(
            [np.where((dip_s > deep_s) == deep[side], dip_s, np.inf) for deep in _COPIES]
        )
        for side, dip_s in enumerate((rows.near_s, rows.far_s))
    )
    has_near, has_far = np.isfinite(near_s).any(axis=1), np.isfinite(far_s).any(axis=1)
    out_of, into = (
        _copied(moves, has_near, has_far, radix) for moves in (arrays.out_of, arrays.into)
    )
    kept = np.union1d(out_of.row, into.row)
    if len(kept) > len(_COPIES) * len(arrays.numbers):
        return None
    copies = replace(rows.only(kept % len(rows.pass_s)), near_s=near_s[kept], far_s=far_s[kept])
    out_of, into = (
        moves._replace(row=np.searchsorted(kept, moves.row)) for moves in (out_of, into)
    )
    finer = replace(arrays, rows=copies, out_of=out_of, into=into)
    finer = replace(finer, most_tally=tallies[-1], ruled_out=ruled_out, lap=arrays.lap * radix)
    return finer, tallies


def _most_dipping_s(arrays: RowArrays, tally: int) -> float:
    """The budget, less the least that a route with that tally spends on anything but dips."""
    near_s, far_s = (
        np.where(np.isfinite(s), 0.0, s) for s in (arrays.rows.near_s, arrays.rows.far_s)
    )
    free = replace(arrays, rows=replace(arrays.rows, near_s=near_s, far_s=far_s))
    return float(quickest_sweep(free).bounds[0, tally]) + 1e-6


def _copied(moves: Transitions, has_near: BoolArray, has_far: BoolArray, radix: int) -> Transitions:
    dips_near = (moves.use == Use.NEAR_DIP) | (moves.use == Use.BOTH_DIPS)
    dips_far = (moves.use == Use.FAR_DIP) | (moves.use == Use.BOTH_DIPS)
    copies = []
    for number, (near, far) in enumerate(_COPIES):
        row = moves.row + number * len(has_near) // len(_COPIES)
        possible = np.where(dips_near, has_near[row], not near) & np.where(
            dips_far, has_far[row], not far
        )
        use = np.where(possible, moves.use, Use.PADDING)
        row = np.where(use == Use.PADDING, 0, row)
        copies.append(moves._replace(row=row, use=use, tally=moves.tally * radix + near + far))
    every = Transitions(*(np.concatenate(tables, axis=1) for tables in zip(*copies, strict=True)))
    padding = every.use == Use.PADDING
    order = np.argsort(padding, axis=1, kind="stable")[:, : (~padding).sum(axis=1).max()]
    return Transitions._make(np.take_along_axis(table, order, axis=1) for table in every)
