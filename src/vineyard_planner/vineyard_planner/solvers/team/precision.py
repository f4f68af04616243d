"""How closely the team solver looks at each route."""

import math
from typing import NamedTuple

from vineyard_planner.model.problem import Problem

_LARGE_MAP = 15_000


class Precision(NamedTuple):
    tolerance: float
    """Of each route that is tried."""
    shortlisted: int
    """Rows of each kind."""
    work: float
    """The share of the usual allowance."""
    enough: float
    """No ruin-and-recreate follows a start that has this share of what the priced bands promise."""


FINE = Precision(5e-4, 12, 1.0, math.inf)
_ROUGH = Precision(3e-3, 6, 0.35, 0.96)


def precision_for(problem: Problem) -> Precision:
    """On a large map, service times make each route slow to solve closely. They also let a route
    fill its budget whatever its rows, so that the first start leaves little to gain."""
    return _ROUGH if problem.graph.stops > _LARGE_MAP and problem.service_s.any() else FINE
