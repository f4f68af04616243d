"""A map: the aisle graph, what each vine is worth, and the survey behind it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from vineyard_planner.model.arrays import BoolArray, FloatArray, require_amounts, require_finite
from vineyard_planner.model.drift import Drift
from vineyard_planner.model.errors import require
from vineyard_planner.model.graph import NEAR, AisleGraph, RowEnd
from vineyard_planner.model.moisture_units import QUANTITIES, WATER_CONTENT, Quantity
from vineyard_planner.model.site.layout import Layout

INTERVAL_90 = 1.645
"""The 90% interval reaches this many standard deviations to each side of the estimate."""


@dataclass(frozen=True, eq=False)
class Moisture:
    """All that is needed to interpolate again when new readings come.

    Every value is in `unit`. The fields named `_percent` hold kPa on a map of tension.
    """

    sample_xy: FloatArray
    sample_percent: FloatArray
    interpolation: str
    estimate_percent: FloatArray
    """[stop]"""
    target_percent: FloatArray
    """[stop]"""
    unit: str = WATER_CONTENT.unit
    tolerance: float = 0.0
    """A vine this near its target has no reward, and is left alone."""
    uncertainty: FloatArray | None = None
    """[stop]: the standard deviation of a reading about the estimate. Version 1 has none."""
    drifts: tuple[Drift, ...] = ()

    @property
    def quantity(self) -> Quantity:
        return QUANTITIES[self.unit]

    def require_fits(self, graph: AisleGraph) -> None:
        require(self.unit in QUANTITIES, f"the moisture's unit is one of {', '.join(QUANTITIES)}")
        require(0 <= self.tolerance < np.inf, "the tolerance cannot be negative")
        if self.uncertainty is not None:
            require_amounts("the uncertainty", self.uncertainty, (graph.stops,))
        samples = self.sample_percent.size
        require_finite("the samples' positions", self.sample_xy, (samples, 2))
        require_finite("the samples' moisture", self.sample_percent, (samples,))
        require_finite("the moisture", self.estimate_percent, (graph.stops,))
        require_finite("the target", self.target_percent, (graph.stops,))


@dataclass(frozen=True, eq=False)
class VineyardMap:
    graph: AisleGraph
    depot: RowEnd
    reward: FloatArray
    """[stop]: |target − moisture| where that exceeds the tolerance, or a grid's value."""
    too_wet: BoolArray
    """[stop]: the sign of the reward. The emitter is to be closed here, and opened elsewhere."""
    is_vine: BoolArray
    """[stop]: false at the row ends, and where a vine is missing."""
    second: FloatArray | None = None
    """[stop]: the worth of a sample: the kriging variance, or a second grid's value."""
    layout: Layout | None = None
    moisture: Moisture | None = None

    def __post_init__(self) -> None:
        shape = (self.graph.stops,)
        require(self.graph.has_end(self.depot), "the depot must be at a row end")
        require_amounts("the rewards", self.reward, shape)
        require_finite("the rewards' signs", self.too_wet, shape)
        require_finite("the vine flags", self.is_vine, shape)
        if self.second is not None:
            require_amounts("the second rewards", self.second, shape)
        for part in (self.layout, self.moisture):
            if part is not None:
                part.require_fits(self.graph)

    @classmethod
    def from_grid(cls, reward: ArrayLike, second: ArrayLike | None = None) -> VineyardMap:
        """The dissertation's map: a line of rewards a row, every column a stop."""
        grid = np.asarray(reward, dtype=float)
        require(grid.ndim == 2 and grid.size, "a grid needs a line of rewards for each row")
        require(grid.shape[1] >= 2, "a grid needs at least two columns: the row ends")
        require(second is None or np.shape(second) == grid.shape, "the two grids differ in size")
        graph = AisleGraph.grid(*grid.shape)
        is_vine = np.ones(graph.stops, dtype=bool)
        is_vine[graph.end_stops] = False
        return cls(
            graph=graph,
            depot=RowEnd(0, NEAR),
            reward=grid.ravel(),
            too_wet=np.zeros(graph.stops, dtype=bool),
            is_vine=is_vine,
            second=None if second is None else np.asarray(second, dtype=float).ravel(),
        )

    @property
    def vines(self) -> int:
        return int(self.is_vine.sum())

    @property
    def total_reward(self) -> float:
        return float(self.reward.sum())

    @property
    def quantity(self) -> Quantity:
        """What the moisture, the rewards and the robots' readings are measured in."""
        return WATER_CONTENT if self.moisture is None else self.moisture.quantity

    @property
    def doubtful(self) -> BoolArray | None:
        """[stop]: vines to adjust whose 90% interval spans the target, so that the emitter may be
        turned the wrong way. None where the map holds no uncertainty."""
        if self.moisture is None or self.moisture.uncertainty is None:
            return None
        return (self.reward > 0) & (self.reward < INTERVAL_90 * self.moisture.uncertainty)
