"""The baseline for the exact solver: a plain table over (row, state, budget), with no pruning.

For unit costs and a tour from row 0, stop 0. It shares no code with the solver.

    python -m testbed.plain_table GRID.csv BUDGET
"""

import sys

import numpy as np

# Between two rows: (uses of the near headland, uses of the far one, whether they are joined).
_LOOP, _NEAR, _FAR, _JOINED, _APART = (
    (1, 1, True),
    (2, 0, False),
    (0, 2, False),
    (2, 2, True),
    (2, 2, False),
)
_CLOSED = (0, 0, True)
_ANY_EVEN = (_NEAR, _FAR, _JOINED, _CLOSED)
_MOVES = {
    _LOOP: (("both", (_LOOP,)), ("pass", _ANY_EVEN)),
    _NEAR: (
        ("near", (_NEAR, _CLOSED)),
        ("both", (_APART,)),
        ("pass", (_LOOP,)),
        ("twice", _ANY_EVEN),
    ),
    _FAR: (("far", (_FAR, _CLOSED)), ("both", (_APART,)), ("pass", (_LOOP,)), ("twice", _ANY_EVEN)),
    _JOINED: (("both", _ANY_EVEN), ("pass", (_LOOP,))),
    _APART: (("both", (_APART,)), ("pass", (_LOOP,)), ("twice", _ANY_EVEN)),
}


def optimum_by_budget(grid: np.ndarray, budget: int) -> np.ndarray:
    """The most reward of any tour, for each budget from 0 to `budget`."""
    best = np.zeros(budget + 1)
    tables = {_NEAR: best.copy()}  # The depot holds the first row's near end.
    for row in grid:
        uses = _uses(row)
        after: dict[tuple, np.ndarray] = {_CLOSED: best}
        for state, table in tables.items():
            for use, targets in _MOVES[state]:
                used = np.full(budget + 1, -np.inf)
                for cost, reward in uses[use]:
                    _improve(used, table, cost, reward)
                for target in targets:
                    into = after.setdefault(target, np.full(budget + 1, -np.inf))
                    _improve(into, used, target[0] + target[1], 0.0)
        tables = {state: table for state, table in after.items() if state != _CLOSED}
    return best


def _uses(row: np.ndarray) -> dict[str, list[tuple[int, float]]]:
    """The cost and reward of each way to use a row."""
    edges = len(row) - 1
    near, far = np.cumsum(row[:-1]), np.cumsum(row[:0:-1])
    both = [(near[: depth + 1] + far[depth::-1]).max() for depth in range(edges)]
    dips = {"near": near, "far": far, "both": both}
    uses = {name: [(2 * depth, r) for depth, r in enumerate(dip)] for name, dip in dips.items()}
    return {**uses, "pass": [(edges, row.sum())], "twice": [(2 * edges, row.sum())]}


def _improve(into: np.ndarray, table: np.ndarray, cost: int, reward: float) -> None:
    if cost < len(table):
        np.maximum(into[cost:], table[: len(table) - cost] + reward, out=into[cost:])


if __name__ == "__main__":
    print(optimum_by_budget(np.loadtxt(sys.argv[1], delimiter=","), int(sys.argv[2]))[-1])
