"""Random travel times (dissertation 6.4.1), with a slowdown that a whole row shares."""

from dataclasses import dataclass

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.errors import require, require_fraction


@dataclass(frozen=True)
class Delays:
    """An edge of mean time t takes t·(1 − share − row_share + share·E + row_share·R).

    E is exponential with mean 1, drawn afresh each time an edge is driven. R is too, but is drawn
    once a run for each row; on a headland it is 1. Turns and service take their fixed times.
    """

    share: float = 0.0
    """1 − α in the dissertation."""
    row_share: float = 0.0

    def __post_init__(self) -> None:
        require_fraction("--delay-share", self.share)
        require_fraction("--row-delay-share", self.row_share)
        require(
            self.share + self.row_share <= 1 + 1e-12,
            "--delay-share and --row-delay-share must not add up to more than 1",
        )

    def draw_rows(self, rng: np.random.Generator, rows: int) -> FloatArray:
        """R for each row, for one run."""
        return rng.standard_exponential(rows)

    def draw_edges(
        self, rng: np.random.Generator, mean_s: FloatArray, row_draw: FloatArray | float = 1.0
    ) -> FloatArray:
        fixed = 1 - self.share + self.row_share * (row_draw - 1)
        return mean_s * (fixed + self.share * rng.standard_exponential(mean_s.shape))
