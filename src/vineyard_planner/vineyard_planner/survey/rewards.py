"""From moisture samples to what each vine is worth (sections 3.4.1 and 5.3.1)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.progress import Progress, quiet
from vineyard_planner.model.vineyard_map import Moisture, VineyardMap
from vineyard_planner.survey.geometry.site import Site
from vineyard_planner.survey.interpolation.method import interpolator

_SAME_PLACE_M = 0.01


class Survey:
    """Readings, averaged where they share a position, and the interpolation between them."""

    def __init__(self, xy: ArrayLike, percent: ArrayLike, interpolation: str) -> None:
        self.reading_xy = np.asarray(xy, dtype=float).reshape(-1, 2)
        self.reading_percent = np.asarray(percent, dtype=float).ravel()
        self.interpolation = interpolation
        require(
            0 < len(self.reading_xy) == len(self.reading_percent)
            and np.isfinite(self.reading_xy).all()
            and ((self.reading_percent >= 0) & (self.reading_percent <= 100)).all(),
            "each reading needs a position, and a moisture from 0 to 100 percent",
        )
        cells = np.round(self.reading_xy / _SAME_PLACE_M) @ (1, 1j)
        _, first, place = np.unique(cells, return_index=True, return_inverse=True)
        self.xy = self.reading_xy[first]
        self.percent = np.bincount(place, self.reading_percent) / np.bincount(place)
        self.method = interpolator(interpolation, self.xy, self.percent)

    def figures(self) -> dict[str, Any]:
        return {
            "interpolation": self.interpolation,
            "leave_one_out_rmse": self.leave_one_out_error(),
            **self.method.figures(),
        }

    def leave_one_out_error(self) -> float | None:
        """The root mean square, in percent. One sample alone has none."""
        if len(self.xy) < 2:
            return None
        return float(np.sqrt(np.mean(self.method.leave_one_out() ** 2)))


def reward_map(
    site: Site, survey: Survey, target_percent: FloatArray, progress: Progress = quiet
) -> VineyardMap:
    estimate, variance = survey.method.predict(site.layout.vine_xy, progress)
    estimate = estimate.clip(0, 100)  # Kriging weights may be negative.
    excess = np.where(site.is_vine, estimate - target_percent, 0.0).round(9)
    return VineyardMap(
        graph=site.graph,
        depot=site.depot,
        reward=np.abs(excess),
        too_wet=excess > 0,
        is_vine=site.is_vine,
        second=None if variance is None else variance * site.is_vine,
        layout=site.layout,
        moisture=Moisture(
            survey.reading_xy,
            survey.reading_percent,
            survey.interpolation,
            estimate,
            target_percent,
        ),
    )


def with_readings(
    vineyard_map: VineyardMap,
    xy: ArrayLike,
    percent: ArrayLike,
    interpolation: str | None = None,
    progress: Progress = quiet,
) -> VineyardMap:
    """The map as it would be had its survey also held these readings, at `xy` in metres."""
    moisture, layout = vineyard_map.moisture, vineyard_map.layout
    if moisture is None or layout is None:
        raise InputError("a map made from a grid has no survey to add readings to")
    survey = Survey(
        np.append(moisture.sample_xy, xy),
        np.append(moisture.sample_percent, percent),
        interpolation or moisture.interpolation,
    )
    site = Site(vineyard_map.graph, layout, vineyard_map.is_vine, vineyard_map.depot, 0)
    return reward_map(site, survey, moisture.target_percent, progress)


def leave_one_out_error(moisture: Moisture) -> float | None:
    survey = Survey(moisture.sample_xy, moisture.sample_percent, moisture.interpolation)
    return survey.leave_one_out_error()
