"""A floor (an ε-constraint) on either reward, so that the solvers need not care which."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from vineyard_planner.model.options import Options
from vineyard_planner.model.problem import Problem
from vineyard_planner.solvers.biobjective.blended import Point

_ROUNDING = 1e-12
"""Sums of the same rewards in another order may differ by this share."""


class Found(NamedTuple):
    point: Point
    """The best plan that meets the floor or, failing that, the one that comes nearest."""
    bound: float
    """On what it gains among plans that meet the floor or, failing that, on what it keeps."""


@dataclass(frozen=True)
class FloorConstraint:
    """One reward is *kept* above the floor, and the other is *gained*."""

    problem: Problem
    on_second: bool
    fraction: float
    total: float
    """Of the reward that is kept."""

    @classmethod
    def of(cls, problem: Problem, options: Options) -> FloorConstraint:
        assert problem.second is not None
        if options.min_second is not None:
            return cls(problem, True, options.min_second, float(problem.second.sum()))
        assert options.min_reward is not None
        return cls(problem, False, options.min_reward, float(problem.reward.sum()))

    @property
    def floor(self) -> float:
        return self.fraction * self.total * (1 - _ROUNDING)

    def as_second(self) -> Problem:
        """The problem with the kept reward as its second."""
        problem = self.problem
        assert problem.second is not None
        return (
            problem
            if self.on_second
            else replace(problem, reward=problem.second, second=problem.reward)
        )

    def kept(self, point: Point) -> float:
        return point.second if self.on_second else point.reward

    def gained(self, point: Point) -> float:
        return point.reward if self.on_second else point.second

    def weight_on_gain(self, weight: float) -> float:
        """From the blend's weight, and back."""
        return weight if self.on_second else 1 - weight

    def is_met(self, point: Point) -> bool:
        return self.kept(point) >= self.floor * (1 - _ROUNDING)

    def best(self, points: Iterable[Point]) -> Point:
        def rank(point: Point) -> tuple[bool, float]:
            return self.is_met(point), self.gained(point) if self.is_met(point) else self.kept(
                point
            )

        return max(points, key=rank)
