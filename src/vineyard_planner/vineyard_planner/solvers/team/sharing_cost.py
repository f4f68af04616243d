"""What it is worth to keep two robots out of one row.

Sharing a row can mean a wait. Worse, beyond radio range only one robot can be granted the row, and
the other must leave its work there undone.
"""

from collections.abc import Sequence

import numpy as np

from vineyard_planner.model.arrays import IntArray
from vineyard_planner.model.problem import Problem

SMALL_FLEET = 6
_LONG_ROW_S = 100.0
"""Wi-Fi from the depot reaches about as far as a robot drives in this time."""


def sharing_cost_for(problem: Problem, under_risk: bool = False) -> float:
    """The share of one robot's reward that is given up, by default, for one shared row less.

    Under a risk, a shared row also costs the robots their shortcuts: all routes are then fixed.
    """
    if len(problem.robots) > SMALL_FLEET:
        return 2e-4  # A large fleet must share rows to cover its field.
    return 0.1 if under_risk or outruns_radio(problem) else 0.01


def outruns_radio(problem: Problem) -> bool:
    """Whether a small fleet works long rows. A grid has no turns, and its times are no seconds."""
    graph, small = problem.graph, len(problem.robots) <= SMALL_FLEET
    return bool(small and graph.turn_s > 0 and graph.pass_s.max() > _LONG_ROW_S)


def sharing_score(reward: float, rows: Sequence[IntArray], cost: float) -> float:
    """A plan's reward, discounted for sharing. `rows` has those that each robot goes into."""
    entered = np.concatenate([np.unique(each) for each in rows])
    return reward / (1 + (len(entered) - len(np.unique(entered))) * cost / len(rows))
