"""The moisture half of `vineyard map`: from today's samples, history and images to one survey."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from vineyard_planner.model.arrays import FloatArray
from vineyard_planner.model.drift import COVARIATE, HISTORY, Drift
from vineyard_planner.model.errors import require
from vineyard_planner.survey.coverage import place_samples
from vineyard_planner.survey.geometry.lines import hull
from vineyard_planner.survey.geometry.site import Site
from vineyard_planner.survey.interpolation.places import average_by_place
from vineyard_planner.survey.limits import MAX_SAMPLES
from vineyard_planner.survey.options import SampleOptions
from vineyard_planner.survey.readers.raster import is_raster
from vineyard_planner.survey.readers.sample_lines import too_many
from vineyard_planner.survey.readers.samples import read_samples, require_few_samples
from vineyard_planner.survey.rewards import Survey
from vineyard_planner.survey.targets import Target
from vineyard_planner.survey.wording import listed

File = str | Path
MOST_COVARIATES = 8


class MoistureSources:
    """Today's files of samples are read at once. The rest are read when the site is known."""

    def __init__(
        self,
        samples: Sequence[File],
        earlier: Sequence[File],
        covariates: Sequence[File],
        options: SampleOptions,
        target: Target,
        interpolation: str | None,
    ) -> None:
        self._options, self._target = options, target
        self._earlier, self._covariates = earlier, covariates
        self._images = [file for file in samples if is_raster(file)]
        tables = _tables(samples)
        has_drift = bool(earlier or covariates or (tables and self._images))
        self._interpolation = interpolation or ("kriging" if has_drift else "linear")
        require(
            not has_drift or self._interpolation != "linear",
            "--earlier, --covariate and an image beside samples need kriging. Leave out "
            "--interpolation linear.",
        )
        require(len(covariates) <= MOST_COVARIATES, f"give at most {MOST_COVARIATES} covariates.")
        require_few_samples(tables)
        require_few_samples(_tables(earlier))
        self.today = [
            read_samples(file, options, target.unit, own_history=_is_among(file, earlier))
            for file in tables
        ]
        self._as_read = [samples.lon_lat[0].tolist() for samples in self.today]

    @property
    def dropped(self) -> int:
        return sum(len(lines) for samples in self.today for lines in samples.dropped.values())

    def survey(self, site: Site, notes: list[str]) -> Survey:
        from vineyard_planner.survey.interpolation.fitting import (
            can_fit,  # scipy is slow to import.
        )

        # The layout swaps today's coordinates back if it was the field's file that was swapped.
        if self._as_read != [samples.lon_lat[0].tolist() for samples in self.today]:
            self._options = replace(self._options, swap_coordinates=False)
        parts = [self._image_samples(file, site, notes) for file in self._images]
        probed = [self._probed(site, notes)] if self.today else []
        images = [
            (file, COVARIATE) for file in (*self._covariates, *filter(is_raster, self._earlier))
        ]
        if probed and can_fit(average_by_place(*probed[0])[1]):
            # Enough probe readings set the level, and an image of moisture gives the pattern.
            parts, images = [], [*((file, HISTORY) for file in self._images), *images]
        elif parts:
            notes.append(
                "the image is taken as true, so the uncertainty leaves out its own error. With "
                "8 probe readings or more in --samples, it is calibrated by them."
            )
        xy, values = (np.concatenate(part) for part in zip(*parts, *probed, strict=True))
        drifts = self._drifts(site, (xy, values), images, notes)
        return Survey(xy, values, self._interpolation, drifts, self._target.quantity)

    def _probed(self, site: Site, notes: list[str]) -> tuple[FloatArray, FloatArray]:
        area = hull(np.concatenate(site.layout.trellises))
        xy, days = [], set()
        for samples in self.today:
            xy.append(place_samples(samples, site.layout.datum, area))
            if sum(map(len, xy)) > MAX_SAMPLES:
                raise too_many(samples.source)
            notes.extend(f"{samples.source}: dropped {fault}." for fault in samples.faults())
            days |= set(samples.days) - {""}
        if len(days) > 1 and self._options.date is None:
            notes.append(
                f"the files are of different dates, which are mixed: {listed(sorted(days))}. Give "
                "the older ones with --earlier."
            )
        return np.concatenate(xy), np.concatenate([samples.percent for samples in self.today])

    def _image_samples(
        self, file: File, site: Site, notes: list[str]
    ) -> tuple[FloatArray, FloatArray]:
        from vineyard_planner.survey.readers.moisture_raster import read_moisture_raster

        vine_xy = site.layout.vine_xy[site.is_vine]
        return read_moisture_raster(
            file, site.layout.datum, vine_xy, self._options, self._target, notes
        )

    def _drifts(
        self,
        site: Site,
        today: tuple[FloatArray, FloatArray],
        images: list[tuple[File, str]],
        notes: list[str],
    ) -> list[Drift]:
        if not (images or self._earlier):
            return []
        from vineyard_planner.survey.drift.earlier import read_earlier
        from vineyard_planner.survey.drift.history import history_drift
        from vineyard_planner.survey.drift.imagery import image_drift

        layout, options = site.layout, self._options
        area = hull(np.concatenate(layout.trellises))
        surveys = read_earlier(
            _tables(self._earlier), options, self._target, today, layout.datum, area, notes
        )
        drifts = [history_drift(surveys, layout.vine_xy, notes)] if surveys else []
        found = (
            image_drift(file, layout.datum, layout.vine_xy, options.crs, notes, kind)
            for file, kind in images
        )
        return [*drifts, *filter(None, found)]


def _tables(files: Sequence[File]) -> list[File]:
    return [file for file in files if not is_raster(file)]


def _is_among(file: File, others: Sequence[File]) -> bool:
    return Path(file).resolve() in {Path(other).resolve() for other in others}
