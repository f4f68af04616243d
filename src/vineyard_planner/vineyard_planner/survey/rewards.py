"""From moisture samples to what each vine is worth (sections 3.4.1 and 5.3.1)."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.drift import Drift
from vineyard_planner.model.errors import InputError, require
from vineyard_planner.model.moisture_units import WATER_CONTENT, Quantity
from vineyard_planner.model.progress import Progress, quiet
from vineyard_planner.model.vineyard_map import Moisture, VineyardMap
from vineyard_planner.survey.geometry.site import Site
from vineyard_planner.survey.interpolation.method import interpolator
from vineyard_planner.survey.interpolation.places import average_by_place, thinned

_MOST_KRIGED_FOR_LINEAR = 5000
_MOST_SAMPLES_FOR_LINEAR = 30_000


class Survey:
    """Readings, averaged where they share a position, and the interpolation between them."""

    def __init__(
        self,
        xy: ArrayLike,
        percent: ArrayLike,
        interpolation: str,
        drifts: Sequence[Drift] = (),
        quantity: Quantity = WATER_CONTENT,
    ) -> None:
        self.reading_xy = np.asarray(xy, dtype=float).reshape(-1, 2)
        self.reading_percent = np.asarray(percent, dtype=float).ravel()
        self.interpolation, self.drifts, self.quantity = interpolation, tuple(drifts), quantity
        require(
            0 < len(self.reading_xy) == len(self.reading_percent)
            and np.isfinite(self.reading_xy).all()
            and quantity.is_possible(self.reading_percent).all(),
            f"each reading needs a position, and a {quantity.name} from 0 to {quantity.most:g} "
            f"{quantity.unit}",
        )
        self.xy, self.percent = average_by_place(self.reading_xy, self.reading_percent)
        self.method = interpolator(interpolation, self.xy, self.percent, drifts)

    def predict(self, xy: FloatArray, progress: Progress = quiet) -> tuple[FloatArray, FloatArray]:
        """The estimate, and its mean squared error."""
        estimate, variance = self.method.predict(xy, progress)
        estimate = estimate.clip(0, self.quantity.most)  # Kriging weights may be negative.
        if variance is None:
            # Any other estimate errs as kriging does, and by its distance from kriging's besides.
            centres, group = thinned(xy, _MOST_KRIGED_FOR_LINEAR)
            some = slice(None, None, 1 + len(self.xy) // _MOST_SAMPLES_FOR_LINEAR)
            kriging = interpolator("kriging", self.xy[some], self.percent[some])
            kriged, variance = kriging.predict(centres, quiet)
            assert variance is not None
            variance = variance[group] + (estimate - kriged[group]) ** 2
        return estimate, variance

    def figures(self) -> dict[str, Any]:
        return {
            "interpolation": self.interpolation,
            "leave_one_out_rmse": self.leave_one_out_error(),
            **self.method.figures(),
        }

    def leave_one_out_error(self) -> float | None:
        """The root mean square. One sample alone has none."""
        if len(self.xy) < 2:
            return None
        return float(np.sqrt(np.mean(self.method.leave_one_out() ** 2)))


def reward_map(
    site: Site | VineyardMap,
    survey: Survey,
    target_percent: FloatArray,
    progress: Progress = quiet,
    tolerance: float = 0.0,
) -> VineyardMap:
    """The map of a site, or an earlier map's field with this survey's moisture."""
    assert site.layout is not None
    estimate, variance = survey.predict(site.layout.vine_xy, progress)
    excess = survey.quantity.wet_sign * (estimate - target_percent).round(9)
    excess = np.where(site.is_vine & (np.abs(excess) > tolerance), excess, 0.0)
    return VineyardMap(
        graph=site.graph,
        depot=site.depot,
        reward=np.abs(excess),
        too_wet=excess > 0,
        is_vine=site.is_vine,
        second=variance * site.is_vine if survey.interpolation == "kriging" else None,
        layout=site.layout,
        moisture=Moisture(
            survey.reading_xy,
            survey.reading_percent,
            survey.interpolation,
            estimate,
            target_percent,
            survey.quantity.unit,
            tolerance,
            np.sqrt(variance).astype(np.float16).astype(float),  # Short, for a smaller file.
            survey.drifts,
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
    moisture = vineyard_map.moisture
    if moisture is None or vineyard_map.layout is None:
        raise InputError("a map made from a grid has no survey to add readings to")
    interpolation = interpolation or moisture.interpolation
    survey = Survey(
        np.append(moisture.sample_xy, xy),
        np.append(moisture.sample_percent, percent),
        interpolation,
        moisture.drifts if interpolation == "kriging" else (),
        moisture.quantity,
    )
    return reward_map(vineyard_map, survey, moisture.target_percent, progress, moisture.tolerance)


def with_uncertainty(vineyard_map: VineyardMap) -> VineyardMap:
    """A map of version 1 holds no uncertainty, so it is worked out from the map's samples."""
    moisture = vineyard_map.moisture
    if moisture is None or vineyard_map.layout is None or moisture.uncertainty is not None:
        return vineyard_map
    _, variance = _survey_of(moisture).predict(vineyard_map.layout.vine_xy)
    return replace(vineyard_map, moisture=replace(moisture, uncertainty=np.sqrt(variance)))


def leave_one_out_error(moisture: Moisture) -> float | None:
    return _survey_of(moisture).leave_one_out_error()


def _survey_of(moisture: Moisture) -> Survey:
    return Survey(
        moisture.sample_xy,
        moisture.sample_percent,
        moisture.interpolation,
        moisture.drifts,
        moisture.quantity,
    )
