"""The ways to interpolate, by name."""

from collections.abc import Sequence
from typing import Any, Protocol

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.drift import Drift
from vineyard_planner.model.errors import require
from vineyard_planner.model.progress import Progress

METHODS = ("linear", "kriging")


class Interpolator(Protocol):
    def predict(self, xy: FloatArray, progress: Progress) -> tuple[FloatArray, FloatArray | None]:
        """The estimate, and its variance if the method has one."""

    def leave_one_out(self) -> FloatArray:
        """By how much the other samples miss each sample, or a seeded choice of a large survey."""

    def figures(self) -> dict[str, Any]:
        """What was fitted."""


def interpolator(
    method: str, xy: FloatArray, percent: FloatArray, drifts: Sequence[Drift] = ()
) -> Interpolator:
    """Each method needs its own slow part of scipy, and a grid map needs none."""
    require(method in METHODS, f"--interpolation is {' or '.join(METHODS)}, not {method}")
    if method == "kriging":
        from vineyard_planner.survey.interpolation.drift_kriging import DriftKriging

        return DriftKriging(xy, percent, drifts)
    from vineyard_planner.survey.interpolation.linear import Linear

    return Linear(xy, percent)
