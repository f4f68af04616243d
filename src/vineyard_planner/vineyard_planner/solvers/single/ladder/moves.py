"""A route as a path through a small automaton, one move a row (Ratliff and Rosenthal, 1983).

The edges that a route drives form a connected multigraph in which only a start and a goal that
differ have odd degree. To check that row by row, it is enough to remember how often each headland
is driven between this row and the next, and whether the two are joined so far.
"""

from collections.abc import Iterator
from enum import IntEnum
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from vineyard_planner.model.arrays import FloatArray, IntArray
from vineyard_planner.model.graph import FAR, NEAR, SIDES, RowEnd


class Use(IntEnum):
    """What a move does with its row. A dip may have any depth, 0 included."""

    NONE = 0
    NEAR_DIP = 1
    FAR_DIP = 2
    BOTH_DIPS = 3
    PASS = 4
    TWO_PASSES = 5
    PADDING = 6
    """Not a move: it fills the tables of states that have fewer moves than others."""


class _State(NamedTuple):
    near: int
    far: int
    joined: bool


_NOT_BEGUN = _State(0, 0, False)
_CLOSED = _State(0, 0, True)
_STATES = 8
"""The most states between two rows. In each gap, state 0 is *not begun* and 1 is *closed*."""
NOT_BEGUN, CLOSED = 0, 1


class Transitions(NamedTuple):
    """Each table is [row, choice, state]."""

    other: IntArray
    """The state on the row's other side."""
    use: IntArray
    tally: IntArray
    """What the move adds to the route's *tally*. At first that counts laps: pairs of passes."""
    near_links: IntArray
    """How often the near headland is driven between this row and the next."""
    far_links: IntArray
    headland_s: FloatArray
    row: IntArray
    """Where the row's stops and times are found."""


def ladder_moves(
    link_s: FloatArray, start: RowEnd, goal: RowEnd, forward_only: bool
) -> tuple[Transitions, Transitions]:
    """The moves out of each state before a row, and the moves into each state after it.

    `link_s` is [side, row]: the time along the headland to the next row.
    """
    rows = link_s.shape[1]
    states: tuple[_State, ...] = (_NOT_BEGUN, _CLOSED)
    kinds: dict[tuple, int] = {}
    kind_of_row = []
    for row in range(rows):
        ends = tuple((start == (row, side)) + (goal == (row, side)) for side in SIDES)
        kind = states, ends, row > min(start.row, goal.row), forward_only
        kind_of_row.append(kinds.setdefault(kind, len(kinds)))
        states = _row_moves(*kind)[0]
    tables = np.stack([_row_moves(*kind)[1] for kind in kinds], axis=2)
    real = tables[:, 1] != Use.PADDING
    choices, used_states = (
        np.flatnonzero(real.any(axes))[-1] + 1 for axes in ((0, 1, 3), (0, 1, 2))
    )

    def moves(table: IntArray) -> Transitions:
        other, use, tally, near, far = table[:, kind_of_row, :choices, :used_states]
        headland_s = near * link_s[NEAR, :, None, None] + far * link_s[FAR, :, None, None]
        return Transitions(other, use, tally, near, far, headland_s, np.indices(use.shape)[0])

    return moves(tables[0]), moves(tables[1])


@cache
def _row_moves(
    before: tuple[_State, ...], ends: tuple[int, ...], begun: bool, forward_only: bool
) -> tuple[tuple[_State, ...], IntArray]:
    """The states after a row, and Moves' first fields as [direction, field, choice, state]."""
    possible = before[CLOSED:] if begun else before
    moves = [
        (state, *move) for state in possible for move in _legal_moves(state, ends, forward_only)
    ]
    after = (_NOT_BEGUN, _CLOSED, *sorted({move[1] for move in moves} - {_NOT_BEGUN, _CLOSED}))
    table = np.zeros((2, 5, 2 * _STATES, _STATES), dtype=np.int64)
    table[:, 1] = Use.PADDING
    filled = np.zeros((2, _STATES), dtype=np.int64)
    for old, new, use in moves:
        # The near headland's parity flips at each pass, so every second pass finds it odd.
        lap = use == Use.TWO_PASSES or (use == Use.PASS and old.near == 1)
        pair = before.index(old), after.index(new)
        for direction, (own, other) in enumerate((pair, pair[::-1])):
            table[direction, :, filled[direction, own], own] = other, use, lap, new.near, new.far
            filled[direction, own] += 1
    return after, table


def _legal_moves(
    state: _State, ends: tuple[int, ...], forward_only: bool
) -> Iterator[tuple[_State, Use]]:
    """`ends` counts, for each side, which of the start and the goal lie at this row's end."""
    for passes, near, far in product(range(3), repeat=3):
        near_degree = state.near + passes + near + ends[0]
        far_degree = state.far + passes + far + ends[1]
        if near_degree % 2 or far_degree % 2:
            continue
        if not near_degree and not far_degree:
            yield state, Use.NONE
            continue
        if state == _CLOSED:
            continue
        use = Use(Use.BOTH_DIPS + passes if passes else bool(near_degree) + 2 * bool(far_degree))
        if use == Use.BOTH_DIPS and not state.joined:
            if near and far:  # Two pieces, and neither may be left behind.
                yield _State(near, far, False), use
        elif passes < 2 or not state.joined or forward_only:  # Else two dips are quicker.
            yield _State(near, far, bool(near) == bool(far)), use
