"""Saves a route's last pass by shortening an earlier dip.

A robot that adjusts on the move has no halts to drop. If it is a few seconds late, it loses all of
the row that it would have come back by: it turns its last pass outward into a dip, or it comes back
by a shorter row.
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
    """The reward of the last pass. 0 unless that lies ahead."""


def what_follows(
    graph: AisleGraph, visits: Sequence[Visit], goal_row: int, reward: FloatArray
) -> list[Ahead]:
    """For each visit. `reward` is 0 but for this robot's stops."""
    found, driving_s, row = [], 0.0, goal_row
    last_pass: float | None = None
    for visit in reversed(visits):
        driving_s += graph.between_s(graph.exit_of(visit).side, visit.row, row)
        found.append(Ahead(driving_s, last_pass or 0.0))
        row = visit.row
        if graph.is_pass(visit):
            driving_s += graph.visit_s(visit)
            if last_pass is None:
                last_pass = float(reward[graph.stops_of(visit)].sum())
    return found[::-1]
