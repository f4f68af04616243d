"""The search for the weight whose plan just meets a floor."""

from vineyard_planner.model.options import Options
from vineyard_planner.model.progress import Progress, part_of
from vineyard_planner.solvers.biobjective.blended import (
    LEAST_WEIGHT,
    Point,
    even_weight,
    solve_blend,
)
from vineyard_planner.solvers.biobjective.constraint import FloorConstraint

MOST_WEIGHTS = 8
_NEAR_ENOUGH = 0.003
"""The search ends when the plans on either side of the floor differ by this share in gain."""


def search_weights(
    constraint: FloorConstraint, options: Options, progress: Progress
) -> list[Point]:
    """Every plan tried. If none meets the floor, the last is for the kept reward alone."""
    points: list[Point] = []

    def attempt(weight: float, quick: bool = True) -> Point:
        part = part_of(progress, len(points) / MOST_WEIGHTS, (len(points) + 1) / MOST_WEIGHTS)
        points.append(solve_blend(constraint.problem, options, weight, part, quick))
        return points[-1]

    short = attempt(constraint.weight_on_gain(1 - LEAST_WEIGHT))
    if constraint.is_met(short):
        return points
    ample = attempt(constraint.weight_on_gain(LEAST_WEIGHT))
    if not constraint.is_met(ample):
        ample = attempt(constraint.weight_on_gain(0.0), quick=False)
    while constraint.is_met(ample) and len(points) < MOST_WEIGHTS:
        weight = even_weight(constraint.problem, short, ample)
        near = constraint.gained(ample) >= constraint.gained(short) * (1 - _NEAR_ENOUGH)
        if near or weight is None or weight in (point.weight for point in points):
            break
        point = attempt(weight)
        short, ample = (short, point) if constraint.is_met(point) else (point, ample)
    return points
