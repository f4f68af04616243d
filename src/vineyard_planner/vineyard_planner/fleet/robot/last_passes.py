"""Saves a route's last two passes by shortening an earlier dip.

A robot that adjusts on the move has no halts to drop. If it is a few seconds late for its last pass
outward, it must turn that into a dip, and so loses all of the row that it would have come back by.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.graph import AisleGraph, Visit


class Ahead(NamedTuple):
    """What follows one visit of a route."""

    driving_s: float = -math.inf
    """Until the goal, but for dips, which can be shortened in their turn."""
    at_stake: float = 0.0
    """The reward of the last pass. 0 unless a pass outward lies ahead."""


def what_follows(
    graph: AisleGraph, visits: Sequence[Visit], goal_row: int, home_side: int, reward: FloatArray
) -> list[Ahead]:
    """For each visit. `reward` is 0 but for this robot's stops."""
    found, driving_s, row = [], 0.0, goal_row
    last_pass, at_stake = None, 0.0
    for visit in reversed(visits):
        driving_s += graph.between_s(graph.exit_of(visit).side, visit.row, row)
        found.append(Ahead(driving_s, at_stake))
        row = visit.row
        if graph.is_pass(visit):
            driving_s += graph.visit_s(visit)
            if last_pass is None:
                last_pass = float(reward[graph.stops_of(visit)].sum())
            if visit.side == home_side:
                at_stake = last_pass
    return found[::-1]
