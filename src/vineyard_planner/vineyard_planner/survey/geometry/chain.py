"""Several blocks as one run of rows, in the order that keeps the links between them short."""

from collections.abc import Sequence

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.survey.geometry.rows import Block

_MOST_STARTS = 64


def chain_blocks(blocks: Sequence[Block]) -> tuple[list[Block], float]:
    """The blocks, each turned to suit, and the length of the longest link from one to the next."""
    turned = [
        way
        for block in blocks
        for ordered in (block, block.from_last_row())
        for way in (ordered, ordered.from_far_end())
    ]
    entries, exits = (
        np.array([way.rows[row].line.points[[0, -1]] for way in turned]) for row in (0, -1)
    )
    starts = range(min(len(turned), _MOST_STARTS))
    chains = (_nearest_first(start, entries, exits) for start in starts)
    # A chain and its mirror images are equally short. The first keeps near on the south or west.
    _, _, order, longest_m = min(chains)
    return [turned[way] for way in order], longest_m


def _nearest_first(
    start: int, entries: FloatArray, exits: FloatArray
) -> tuple[int, int, list[int], float]:
    order, total_m, longest_m = [start], 0.0, 0.0
    free = np.arange(len(entries)) // 4 != start // 4
    while free.any():
        links_m = np.linalg.norm(entries - exits[order[-1]], axis=2)
        way = int(np.where(free, links_m.sum(axis=1), np.inf).argmin())
        order.append(way)
        total_m, longest_m = total_m + links_m[way].sum(), max(longest_m, links_m[way].min())
        free[np.arange(len(entries)) // 4 == way // 4] = False
    return round(total_m), start % 4, order, float(longest_m)
